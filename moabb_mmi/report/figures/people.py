"""Each person's score with its interval, beside the chance level."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi._formatting import p_statement
from moabb_mmi.report.figures.chance import draw_chance
from moabb_mmi.report.figures.style import BLUE, INK, MUTED, WIDTH, labels, new_figure, score_label
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.paired import ALPHA


def people_figure(comparison: Comparison, table: pd.DataFrame) -> Figure:
    """Draw rows of ``people``. A filled dot is above chance."""
    metric, rows = comparison.protocol.scale, np.arange(len(table))
    figure = new_figure(WIDTH, 1.4 + 0.27 * len(rows))
    axes = figure.subplots()
    low, scores, high = (metric.factor * table[name] for name in ("ci_low", "score", "ci_high"))
    axes.hlines(rows, low, high, color=INK, linewidth=1.4)
    fills = np.where(table["p_chance"] < ALPHA, BLUE, "white")
    axes.scatter(scores, rows, s=40, c=fills, edgecolors=BLUE, zorder=5)
    draw_chance(axes, comparison, table["chance"])
    for row, person in enumerate(table.itertuples()):
        place = axes.get_yaxis_transform()
        axes.text(1.08, row, metric.text(person.score), transform=place, ha="right", va="center")
        if pd.notna(person.p_chance):
            p = p_statement(person.p_chance)
            axes.text(1.11, row, p, transform=place, va="center", color=MUTED)
    names = (f"subject {person.subject}, {person.pipeline}" for person in table.itertuples())
    axes.set_yticks(rows, labels(names, 40))
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=score_label(comparison))
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    return figure
