"""The effects of a meta-analysis, by data set."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi._formatting import number, p_value
from moabb_mmi.report.figures.style import BLUE, FAINT, INK, MUTED, WIDTH, labels, new_figure
from moabb_mmi.report.statistics.paired import ALPHA, both_ways

_MARKERS = "osv^<>pPXh*"


def forest_figure(
    tests: Mapping[str, pd.DataFrame], combined: pd.DataFrame, reference: str
) -> Figure:
    """Draw the effect of the reference over each other pipeline, by data set and combined."""
    overall = both_ways(combined).loc[reference]
    rows = np.arange(len(overall))
    figure = new_figure(WIDTH, 1.7 + 0.36 * len(rows) + 0.07 * len(tests))
    axes = figure.subplots()
    offsets = np.linspace(-0.3, 0.3, len(tests) + 2)[1:-1]
    pairs = [(reference, versus) for versus in overall.index]
    for k, (label, table) in enumerate(zip(labels(tests), tests.values(), strict=True)):
        effects = both_ways(table)["effect"].reindex(pairs).to_numpy(dtype=float)
        if np.isfinite(effects).any():
            marker = _MARKERS[k % len(_MARKERS)]
            axes.plot(effects, rows + offsets[k], marker, markersize=4.5, label=label)
    effects = overall["effect"].to_numpy()
    axes.plot(effects, rows, "D", color=INK, fillstyle="none", markersize=8, label="combined")
    place = axes.get_yaxis_transform()
    axes.text(1.19, 1, "effect  max-T p", transform=axes.transAxes, ha="right", va="bottom")
    for row, test in enumerate(overall.itertuples()):
        colour = BLUE if test.p_maxt < ALPHA else MUTED
        for x, text in [(1.08, number(test.effect, 2, "+")), (1.19, p_value(test.p_maxt))]:
            axes.text(x, row, text, transform=place, ha="right", va="center", size=8, color=colour)
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color=FAINT, alpha=0.45, linewidth=0, zorder=0)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set_yticks(rows, labels(overall.index))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.set_xlabel(f"standardised mean difference, {labels([reference])[0]} minus each")
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8.5)
    return figure
