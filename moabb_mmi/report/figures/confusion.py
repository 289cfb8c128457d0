"""Confusion matrices, side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moabb_mmi._formatting import Floats
from moabb_mmi.report.figures.style import INK, WIDTH, labels, new_figure

_MOST_ANNOTATED = 8


def confusion_figure(matrices: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw the share of each actual class (rows) that got each answer, under each title."""
    figure = new_figure(min(WIDTH, 3 + 2.5 * len(matrices)), 3.6)
    panels = figure.subplots(1, len(matrices), sharey=True, squeeze=False)[0]
    for axes, (title, matrix) in zip(panels, matrices.items(), strict=True):
        shares = matrix.to_numpy()
        axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1)
        if len(shares) <= _MOST_ANNOTATED:
            _annotate(axes, shares)
        names = [name.replace("_", "\n") for name in labels(matrix.index, 20)]
        axes.set_xticks(np.arange(len(names)) + 0.5, names, rotation=90 if len(names) > 5 else 0)
        axes.set_yticks(np.arange(len(names)) + 0.5, names)
        axes.set(
            title="\n".join(labels(title.split("\n"))), xlabel="Predicted", ylim=(len(names), 0)
        )
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    panels[0].set_ylabel("Actual")
    return figure


def _annotate(axes: Axes, shares: Floats) -> None:
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.55 else INK
        text = axes.text(
            column + 0.5, row + 0.5, f"{share:.2f}", ha="center", va="center", color=colour
        )
        text.set_in_layout(False)
