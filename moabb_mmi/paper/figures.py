"""The paper's box plots, and our means against its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from moabb_mmi.paper.comparison import MEAN, mean_rows, significance_mark
from moabb_mmi.paper.published import EXPERIMENTS, PROPOSED
from moabb_mmi.report.figures.style import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    ORANGE,
    PALE_BLUE,
    WIDTH,
    new_figure,
)


class _BoxStyle(NamedTuple):
    label: str
    offset: float  # from the method's row
    edge: str
    fill: str


_BOX_STYLES = {
    "accuracy": _BoxStyle("ours", -0.19, BLUE, PALE_BLUE),
    "published": _BoxStyle("paper", 0.19, MUTED, FAINT),
}
_MARK_COLOURS = dict(zip(PROPOSED, (INK, ORANGE), strict=True))


def means_figure(accuracies: pd.DataFrame) -> Figure:
    """Draw our mean and the published mean of each method, a panel per experiment."""
    means = mean_rows(accuracies)
    methods = means["method"].unique()
    figure = new_figure(WIDTH, 2.5 + 0.42 * len(methods))
    panels = figure.subplots(2, 3, sharex="row", sharey=True)
    rows = np.arange(len(methods))
    for axes, experiment in zip(panels.flat, EXPERIMENTS, strict=True):
        shown = means[means["experiment"] == experiment].set_index("method").loc[methods]
        axes.hlines(rows, shown["accuracy"], shown["published"], color=PALE_BLUE, zorder=1)
        axes.scatter(shown["published"], rows, s=34, color="white", edgecolors=MUTED)
        axes.scatter(shown["accuracy"], rows, s=22, color=BLUE)
        axes.margins(x=0.1)
        _label_rows(axes, methods, experiment)
    figure.supxlabel("Mean accuracy (%)", fontsize="medium")
    handles = [
        Line2D([], [], linestyle="", marker="o", color=BLUE, label="ours"),
        Line2D([], [], linestyle="", marker="o", color=MUTED, mfc="white", label="paper"),
    ]
    panels[0, -1].legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def box_figure(accuracies: pd.DataFrame, tests: pd.DataFrame, experiments: Sequence[str]) -> Figure:
    """Draw the spread over subjects, ours over the paper's, with the stars of our t-tests."""
    cells = accuracies[accuracies["subject"] != MEAN]
    methods = cells["method"].unique()
    figure = new_figure(WIDTH + 1, 1.9 + 0.42 * len(methods))
    panels = figure.subplots(1, len(experiments), sharex=True, sharey=True)
    for axes, experiment in zip(panels, experiments, strict=True):
        by_method = cells[cells["experiment"] == experiment].groupby("method")
        for column, style in _BOX_STYLES.items():
            quartiles = by_method[column].quantile(np.linspace(0, 1, 5)).unstack().loc[methods]
            _draw_boxes(axes, quartiles.reset_index(drop=True).dropna(), style)
        _draw_marks(axes, tests[tests["experiment"] == experiment], list(methods))
        _label_rows(axes, methods, experiment)
        axes.set_xlabel("Accuracy (%)")
    handles: list[Patch | Line2D] = [
        Patch(edgecolor=style.edge, facecolor=style.fill, label=style.label)
        for style in _BOX_STYLES.values()
    ]
    handles += [
        Line2D([], [], linestyle="", marker=(6, 2, 0), color=colour, label=f"ours against {name}")
        for name, colour in _MARK_COLOURS.items()
        if (tests["reference"] == name).any()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _draw_boxes(axes: Axes, quartiles: pd.DataFrame, style: _BoxStyle) -> None:
    """Draw a box for each row of minimum, three quartiles and maximum, at the row's index."""
    low, first, median, third, high = quartiles.to_numpy().T
    rows = quartiles.index.to_numpy() + style.offset
    edge = style.edge
    axes.use_sticky_edges = False
    axes.hlines(rows, low, high, color=edge, linewidth=0.8, zorder=1)
    axes.barh(
        rows, third - first, height=0.3, left=first, color=style.fill, edgecolor=edge, linewidth=0.8
    )
    for whisker_end in (low, high):
        axes.vlines(whisker_end, rows - 0.08, rows + 0.08, color=edge, linewidth=0.8, zorder=3)
    axes.vlines(median, rows - 0.15, rows + 0.15, color=edge, linewidth=1.6, zorder=3)


def _draw_marks(axes: Axes, tests: pd.DataFrame, methods: list[str]) -> None:
    for test in tests[tests["p"] < 0.05].itertuples():
        axes.annotate(
            significance_mark(test.p),
            (1, methods.index(test.method)),
            xycoords=axes.get_yaxis_transform(),
            xytext=(17 * PROPOSED.index(test.reference), 0),
            textcoords="offset points",
            color=_MARK_COLOURS[test.reference],
        )


def _label_rows(axes: Axes, methods: Sequence[str], title: str) -> None:
    axes.set_yticks(range(len(methods)), methods)
    axes.set(title=title, ylim=(len(methods) - 0.4, -0.6))
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
