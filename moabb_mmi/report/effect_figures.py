"""Figures of paired tests, on one data set or across several."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from moabb_mmi.report.statistics import ALPHA, both_ways
from moabb_mmi.report.style import BLUE, FAINT, INK, MUTED, WIDTH, labels, new_figure
from moabb_mmi.report.tables import number, p_value

_STRONGEST_EFFECT = 2.0
_MARKERS = "osv^<>pPXh*"


def effects_figure(tests: pd.DataFrame, order: list[str]) -> Figure:
    """Draw the effect of each row's pipeline over each column's, with its significance."""
    rows, columns = order[:-1], order[1:]
    names = labels(order, 26)
    side = len(rows)
    margin = 0.065 * max(map(len, names))
    width = max(5.5, min(WIDTH, 2 + margin + 0.6 * side), 2 + 0.38 * side)
    figure = new_figure(width, 1.6 + 0.7 * margin + 0.33 * side)
    axes = figure.subplots()
    effects = np.full((side, side), np.nan)
    for test in tests.itertuples():
        row, column = rows.index(test.pipeline), columns.index(test.versus)
        effects[row, column] = np.clip(test.effect, -_STRONGEST_EFFECT, _STRONGEST_EFFECT)
        stars = "*" * (test.better != "")
        axes.text(
            column + 0.5,
            row + 0.5,
            number(test.effect, 2 if side < 9 else 1) + stars,
            ha="center",
            va="center",
            size=8.5 if side < 9 else 7,
            color="white" if abs(test.effect) > 0.6 * _STRONGEST_EFFECT else INK,
        ).set_in_layout(False)
    norm = CenteredNorm(halfrange=_STRONGEST_EFFECT)
    mesh = axes.pcolormesh(effects, cmap="RdBu", edgecolors="white", linewidth=1, norm=norm)
    centres = np.arange(side) + 0.5
    axes.set_xticks(centres, names[1:], rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticks(centres, names[:-1])
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.grid(color=FAINT, linestyle=":")
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(mesh, ax=axes, label="effect", pad=0.02, aspect=25, extend="both")
    bar.outline.set_visible(False)
    key = f"Row minus column.   * p < {ALPHA}, corrected for all pairs (max-T)"
    figure.supxlabel(key, fontsize=8.5, color=MUTED)
    return figure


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
    axes.set_xlabel(f"standardised mean difference, in favour of {labels([reference])[0]}")
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8.5)
    return figure
