"""The effect of each pipeline over each other one."""

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from moabb_mmi._formatting import number
from moabb_mmi.report.figures.style import FAINT, INK, MUTED, WIDTH, labels, new_figure
from moabb_mmi.report.statistics.paired import ALPHA

_STRONGEST_EFFECT = 2.0


def effects_figure(tests: pd.DataFrame, order: list[str], sign: int) -> Figure:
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
        stars = "*" if test.better else ""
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
    mesh = axes.pcolormesh(
        effects, cmap="RdBu" if sign > 0 else "RdBu_r", edgecolors="white", linewidth=1, norm=norm
    )
    centres = np.arange(side) + 0.5
    axes.set_xticks(centres, names[1:], rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticks(centres, names[:-1])
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.grid(color=FAINT, linestyle=":")
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(mesh, ax=axes, label="effect", pad=0.02, aspect=25, extend="both")
    bar.outline.set_visible(False)
    key = f"Row minus column.   * p < {ALPHA}, corrected as in the table (max-T)"
    figure.supxlabel(key, fontsize=8.5, color=MUTED)
    return figure
