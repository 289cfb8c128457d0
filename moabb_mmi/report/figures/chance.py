"""The chance level, on any figure that has a row for each score."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from moabb_mmi.report.figures.style import MUTED, ORANGE, labels
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.chance import baseline


def draw_chance(axes: Axes, comparison: Comparison, measured: pd.Series | None) -> None:
    """Mark each row's measured level, or else draw the score of a guess as a line."""
    factor = comparison.protocol.scale.factor
    if measured is not None and measured.notna().all():
        rows, levels = np.arange(len(measured)), factor * measured.to_numpy()
        axes.vlines(levels, rows - 0.4, rows + 0.4, color=ORANGE, linewidth=1.6, zorder=4)
        level, label, colour = levels[0], "chance, measured", ORANGE
    elif guess := baseline(comparison):
        level, label, colour = factor * guess.score, labels([guess.label], 40)[0], MUTED
        axes.axvline(level, color=MUTED, linestyle=":", linewidth=1)
    else:
        return
    axes.text(
        level,
        1,
        label,
        transform=axes.get_xaxis_transform(),
        ha="center",
        va="bottom",
        color=colour,
    )
