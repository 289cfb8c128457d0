"""Figures with every pipeline in one panel: under each control, and as a setting varies."""

from contextlib import suppress

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moabb_mmi.protocol.controls import CONTROLS, WHOLE
from moabb_mmi.protocol.variants import SEED
from moabb_mmi.report.figures.style import (
    BLUE,
    FAINT,
    MUTED,
    ORANGE,
    PALE_BLUE,
    WIDTH,
    labels,
    new_figure,
    score_label,
)
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.chance import baseline
from moabb_mmi.report.statistics.controls import ControlScores
from moabb_mmi.report.statistics.paired import mean_intervals
from moabb_mmi.report.statistics.variants import Sweep

_PALETTE = (BLUE, ORANGE, *colormaps["tab10"](range(2, 10)))
_MARKERS = "osD^v"
_FEWEST_FOR_INTERVALS = 3


def controls_figure(study: ControlScores) -> Figure:
    """Draw each decoder's mean under each control; a lone decoder's subjects too."""
    metric, marks = study.metric, study.comparison.marks
    names = list(dict.fromkeys(name for scores in study.scores.values() for name in scores))
    height = max(0.42, 0.075 * len(study.scores[WHOLE.name].columns))
    figure = new_figure(WIDTH, 1.6 + height * len(study.scores) + 0.05 * len(names))
    axes, keys = figure.subplots(), {}
    for row, scores in enumerate(study.scores.values()):
        for name, offset in zip(scores, _offsets(scores.shape[1], 0.36), strict=True):
            column, (colour, marker) = scores[[name]].dropna(), _look(names.index(name))
            mean, low, high = metric.factor * mean_intervals(column, metric).iloc[0, :3]
            if len(names) == 1:
                places = row + _offsets(len(column), 0.3)
                axes.scatter(metric.factor * column[name], places, 12, PALE_BLUE, linewidths=0)
            if len(column) >= _FEWEST_FOR_INTERVALS:
                axes.hlines(row + offset, low, high, color=colour, linewidth=1.2)
            (keys[marks.label(name)],) = axes.plot(mean, row + offset, marker, color=colour, ms=5)
        if row % 2 == 0:
            axes.axhspan(row - 0.5, row + 0.5, color=FAINT, alpha=0.4, linewidth=0, zorder=0)
    controls = CONTROLS | {WHOLE.name: WHOLE}
    axes.set_yticks(range(len(study.scores)), [controls[name].description for name in study.scores])
    unit = metric.suffix.strip()
    axes.set_xlabel(f"{metric.label} in {unit}" if unit else metric.label)
    axes.set_ylim(len(study.scores) - 0.5, -0.5)
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    if study.metric_name == study.comparison.protocol.metric:
        _draw_guess(axes, study.comparison, keys, is_vertical=True)
    figure.legend(keys.values(), labels(keys, 24), loc="outside lower center", ncols=4)
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    """Draw each pipeline's mean against the values of a setting."""
    comparison, means = sweep.comparison, sweep.means()
    factor = comparison.protocol.scale.factor
    figure = new_figure(WIDTH, 3.6 + 0.05 * len(comparison.scores.columns))
    axes, keys, places = figure.subplots(), {}, _places(sweep)
    step = np.diff(sorted(places.values())).min() if len(places) > 1 else 1
    offsets = _offsets(len(sweep.pipelines), 0.1 * step)
    for number, name in enumerate(comparison.scores):
        colour, marker = _look(number)
        if name not in sweep.pipelines:  # the setting is another pipeline's own
            level = factor * comparison.scores[name].mean()
            line = axes.axhline(level, color=colour, linestyle="--", linewidth=1)
        else:
            points = means[means["pipeline"] == name]
            x = points["value"].map(places) + offsets[sweep.pipelines.index(name)]
            joined = "none" if sweep.factor in (SEED, "channels") else "-"
            (line,) = axes.plot(x, factor * points["mean"], marker, ls=joined, color=colour, ms=5)
            if len(sweep.scores) >= _FEWEST_FOR_INTERVALS and len(sweep.pipelines) <= 6:
                ends = factor * points["ci_low"], factor * points["ci_high"]
                axes.vlines(x, *ends, color=colour, linewidth=0.9, alpha=0.55)
        keys[comparison.marks.label(name)] = line
    ticks = [
        f"{label}\n(as given)" if value == sweep.given != "as given" else label
        for value, label in zip(places, labels(places, 18), strict=True)
    ]
    axes.set_xticks(list(places.values()), ticks)
    axes.set(xlabel=labels([sweep.factor], 60)[0], ylabel=f"mean {score_label(comparison)}")
    axes.set_xlim(min(places.values()) - 0.3 * step, max(places.values()) + 0.3 * step)
    axes.grid(axis="y")
    _draw_guess(axes, comparison, keys, is_vertical=False)
    figure.legend(keys.values(), labels(keys, 24), loc="outside lower center", ncols=4)
    return figure


def _places(sweep: Sweep) -> dict[str, float]:
    """Put numbers on their own scale if that keeps them apart, and else the values in a row."""
    with suppress(ValueError):
        numbers = np.array(sweep.values, float)
        if sweep.factor != SEED and np.diff(numbers).min() > 0.1 * np.ptp(numbers):
            return dict(zip(sweep.values, numbers, strict=True))
    return {value: place for place, value in enumerate(sweep.values)}


def _draw_guess(axes: Axes, comparison: Comparison, keys: dict, is_vertical: bool) -> None:
    if guess := baseline(comparison):
        draw = axes.axvline if is_vertical else axes.axhline
        level = comparison.protocol.scale.factor * guess.score
        keys[guess.label] = draw(level, color=MUTED, linestyle=":", linewidth=1)


def _look(number: int) -> tuple[object, str]:
    return _PALETTE[number % len(_PALETTE)], _MARKERS[number // len(_PALETTE) % len(_MARKERS)]


def _offsets(count: int, reach: float) -> np.ndarray:
    return np.linspace(-reach, reach, count + 2)[1:-1]
