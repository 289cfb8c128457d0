"""The figure of score against the length of the calibration."""

from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from moabb_mmi.report.figures.style import (
    MUTED,
    WIDTH,
    labels,
    line_styles,
    new_figure,
    score_label,
    wrapped,
)
from moabb_mmi.report.statistics.chance import baseline
from moabb_mmi.report.statistics.curves import Curves

# With more pipelines, the bands of the intervals would hide the curves.
MOST_WITH_BANDS = 3


def curves_figure(curves: Curves) -> Figure:
    """Draw all pipelines together, in a panel for each kind of training data."""
    names = list(dict.fromkeys(curves.points["pipeline"]))
    trainings = list(dict.fromkeys(curves.points["training"]))
    figure = new_figure(WIDTH, max(4.0, 1.2 + 0.22 * len(names)))
    grid = figure.subplots(1, len(trainings), sharex=True, sharey=True, squeeze=False)[0]
    panels = dict(zip(trainings, grid, strict=True))
    styles = dict(zip(names, line_styles(), strict=False))
    protocol = curves.comparison.protocol
    for curve in curves.lines():
        axes, style = panels[curve.training], styles[curve.pipeline]
        sizes = curve.points["calibration_trials"]
        scores = protocol.scale.factor * curve.points[["ci_low", "mean", "ci_high"]].astype(float)
        axes.plot(sizes, scores["mean"], **style)
        if len(names) <= MOST_WITH_BANDS:
            band = {"color": style["color"], "alpha": 0.1, "linewidth": 0}
            axes.fill_between(sizes, scores["ci_low"], scores["ci_high"], **band)

    handles = [Line2D([], [], **styles[name]) for name in names]
    texts = labels(map(curves.marks.label, names), 24)
    guess = baseline(curves.comparison)
    if guess:
        for axes in grid:
            level = axes.axhline(
                protocol.scale.factor * guess.score, color=MUTED, linestyle=":", linewidth=1
            )
        handles.append(level)
        texts.append(wrapped(guess.label, 20))
    for training, axes in panels.items():
        _mark_sizes(axes, sorted(set(curves.points["calibration_trials"])), len(panels))
        axes.set(title=training, xlabel=f"labelled trials of {protocol.target}")
        axes.grid()
    grid[0].set_ylabel(score_label(curves.comparison))
    figure.legend(handles, texts, loc="outside right center")
    return figure


def _mark_sizes(axes: Axes, sizes: list[int], n_panels: int) -> None:
    """Put a tick at each size, if their numbers have room."""
    closest = min((later - earlier for earlier, later in pairwise(sizes)), default=1)
    if closest >= 0.035 * n_panels * (sizes[-1] - sizes[0]):
        axes.set_xticks(sizes)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
