"""One pipeline against each other one, subject by subject."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from moabb_mmi.report.figures.style import (
    BLUE,
    FAINT,
    MUTED,
    ORANGE,
    WIDTH,
    labels,
    new_figure,
    score_label,
)
from moabb_mmi.report.results.comparison import TIE, Comparison

_PANELS_IN_A_ROW = 5


def paired_figure(comparison: Comparison, reference: str) -> Figure:
    """Draw each other pipeline against the reference, a point for each subject."""
    metric = comparison.protocol.scale
    scores, margin = metric.factor * comparison.scores, 0.03 * metric.factor
    names = dict(zip(scores, labels(scores.columns, 20), strict=True))
    others = [name for name in scores if name != reference]
    rows = math.ceil(len(others) / _PANELS_IN_A_ROW)
    columns = math.ceil(len(others) / rows)
    side = min(2.8, (WIDTH - 0.4) / columns)
    figure = new_figure(max(5.5, 0.4 + side * columns), 0.8 + (side + 0.4) * rows)
    low, high = scores.min(axis=None) - margin, scores.max(axis=None) + margin
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    for position, name in enumerate(others):
        axes = figure.add_subplot(rows, columns, position + 1)
        lead = metric.sign * (scores[reference] - scores[name]) / metric.factor
        colours = np.select([lead > TIE, lead < -TIE], [BLUE, ORANGE], MUTED)
        axes.fill([low, high, low], [low, high, high], color=FAINT, alpha=0.5, linewidth=0)
        axes.plot([low, high], [low, high], color=MUTED, linewidth=0.7)
        size = 20 if len(scores) < 30 else 8
        axes.scatter(scores[name], scores[reference], s=size, c=colours, alpha=0.8, linewidths=0)
        corners = [(0.04, 0.9, "left"), (0.96, 0.04, "right")]
        if metric.sign < 0:
            corners.reverse()
        for colour, (x, y, align) in zip((BLUE, ORANGE), corners, strict=True):
            count = str((colours == colour).sum())
            axes.text(x, y, count, transform=axes.transAxes, ha=align, color=colour)
        axes.set(xticks=ticks, xlim=(low, high), yticks=[], ylim=(low, high), aspect="equal")
        axes.set_xlabel(names[name], size=8.5)
        if position % columns == 0:
            axes.set(yticks=ticks, ylim=(low, high))
            axes.set_ylabel(names[reference], size=8.5)
    figure.supxlabel(f"{score_label(comparison)} on both axes", fontsize=9, color=MUTED)
    return figure
