"""The figure of score against the length of the calibration."""

import math
from itertools import pairwise

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from moabb_mmi.report.figures.style import (
    BLUE,
    MUTED,
    ORANGE,
    WIDTH,
    labels,
    new_figure,
    plain,
    score_label,
)
from moabb_mmi.report.statistics.chance import baseline
from moabb_mmi.report.statistics.curves import Curves

_PANELS_IN_A_ROW = 4
_STYLES = {True: (BLUE, "o", "-"), False: (ORANGE, "s", "--"), None: (MUTED, "^", "-")}


def curves_figure(curves: Curves) -> Figure:
    """Draw a panel for each pipeline, with its curves with and without other recordings."""
    names = list(dict.fromkeys(curves.points["pipeline"]))
    rows = math.ceil(len(names) / _PANELS_IN_A_ROW)
    columns = math.ceil(len(names) / rows)
    figure = new_figure(WIDTH, 1.5 + (2.6 if rows == 1 else 1.9) * rows)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    panels = dict(zip(names, grid.flat, strict=False))
    titles = dict(zip(names, labels(map(curves.marks.label, names), 24), strict=True))
    key, factor = {}, curves.comparison.protocol.scale.factor
    for curve in curves.lines():
        name, points = curve.pipeline, curve.points
        colour, marker, dashes = _STYLES[points["with_sources"].iloc[0]]
        sizes = points["calibration_trials"]
        low, mean, high = (
            factor * points[end].astype(float) for end in ("ci_low", "mean", "ci_high")
        )
        panels[name].fill_between(sizes, low, high, color=colour, alpha=0.13, linewidth=0)
        (line,) = panels[name].plot(sizes, mean, color=colour, marker=marker, ls=dashes, ms=4)
        key[curve.training] = line

    guess = baseline(curves.comparison)
    if guess:
        key[plain(guess.label)] = Line2D([], [], color=MUTED, linestyle=":", linewidth=1)
    sizes = sorted(set(curves.points["calibration_trials"]))
    closest = min((b - a for a, b in pairwise(sizes)), default=1)
    for name, axes in panels.items():
        if guess:
            axes.axhline(factor * guess.score, color=MUTED, linestyle=":", linewidth=1)
        if closest >= 0.028 * columns * (sizes[-1] - sizes[0]):
            axes.set_xticks(sizes)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.set_title(titles[name])
        axes.tick_params(labelbottom=True)
        axes.grid()
    for axes in grid.flat[len(names) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel(score_label(curves.comparison))
    # The legend's title stands where a shared label would, which the layout cannot place above it.
    own = f"labelled trials of {curves.comparison.protocol.target}"
    figure.legend(key.values(), key, loc="outside lower center", ncols=len(key), title=own)
    return figure
