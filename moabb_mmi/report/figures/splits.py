"""Each pipeline's score with shuffled folds, and with whole runs left out."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi.report.figures.chance import draw_chance
from moabb_mmi.report.figures.style import (
    BLUE,
    MUTED,
    ORANGE,
    WIDTH,
    labels,
    new_figure,
    score_label,
)
from moabb_mmi.report.results.comparison import Comparison


def splits_figure(comparison: Comparison, ranks: pd.DataFrame) -> Figure:
    """Draw both means of each ranked pipeline, and their chance levels if they were measured."""
    metric, rows = comparison.protocol.scale, np.arange(len(ranks))
    figure = new_figure(WIDTH, 1.7 + 0.5 * len(rows))
    axes = figure.subplots()
    for suffix, offset, colour, label in (
        ("_shuffled", -0.18, MUTED, "shuffled folds"),
        ("", 0.18, BLUE, "by run: believe this"),
    ):
        means = ranks["mean" + suffix]
        bars = axes.barh(rows + offset, metric.factor * means, 0.33, color=colour, label=label)
        axes.bar_label(bars, [metric.text(mean) for mean in means], padding=3)
        if "chance" + suffix in ranks:
            axes.vlines(
                metric.factor * ranks["chance" + suffix],
                rows + offset - 0.2,
                rows + offset + 0.2,
                color=ORANGE,
                linewidth=2,
                label="chance, measured" if suffix else "",  # once in the legend
            )
    if "chance" not in ranks:
        draw_chance(axes, comparison, None)
    axes.set_yticks(rows, labels(ranks["pipeline"]))
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"mean {score_label(comparison)}")
    axes.margins(x=0.08)
    axes.tick_params(left=False)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
