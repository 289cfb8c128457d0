"""Each pipeline's mean, over its subjects' scores."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi.report.figures.chance import draw_chance
from moabb_mmi.report.figures.style import (
    BLUE,
    INK,
    PALE_BLUE,
    WIDTH,
    labels,
    new_figure,
    score_label,
)
from moabb_mmi.report.results.comparison import Comparison


def ranking_figure(comparison: Comparison, ranks: pd.DataFrame) -> Figure:
    """Draw each pipeline's mean and interval over its subjects' scores."""
    metric = comparison.protocol.scale
    scores, factor = metric.factor * comparison.scores, metric.factor
    ranks = ranks.dropna(subset="rank")
    rows = np.arange(len(ranks))
    figure = new_figure(WIDTH, 1.4 + 0.32 * len(rows))
    axes = figure.subplots()
    # A subject has the same offset in every row.
    offsets = np.linspace(-0.27, 0.27, len(scores) + 2)[1:-1, None]
    size = 16 if len(scores) < 30 else 7
    axes.scatter(scores, rows + offsets, s=size, color=PALE_BLUE, linewidths=0)
    axes.hlines(rows, factor * ranks["ci_low"], factor * ranks["ci_high"], color=INK, linewidth=1.6)
    axes.scatter(factor * ranks["mean"], rows, s=48, color=BLUE, edgecolors="white", zorder=3)
    draw_chance(axes, comparison, ranks.get("chance"))
    for row, mean in enumerate(ranks["mean"]):
        place = axes.get_yaxis_transform()
        axes.text(1.06, row, metric.text(mean), transform=place, ha="right", va="center")
    axes.set_yticks(rows, labels(scores.columns))
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=score_label(comparison))
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    return figure
