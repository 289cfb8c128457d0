"""A forest plot: differences with their intervals and verdicts, in groups under headings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from moabb_mmi._formatting import p_value
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.figures.style import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    labels,
    new_figure,
    plain,
    wrapped,
)
from moabb_mmi.report.statistics.questions import BETTER, WORSE

_WIDTH = 8.4
_ROW_INCHES = 0.215
_NARROWEST_AXIS = 0.01
_COLOURS = {BETTER: BLUE, WORSE: ORANGE}
# Where each column of text ends or starts, as a share of the table's width.
_COLUMNS = ((0.13, "right"), (0.455, "right"), (0.615, "right"), (0.655, "left"))


def forest_figure(blocks: Sequence[tuple[str, pd.DataFrame]], metric: Metric) -> Figure:
    """Draw tests under the title of their block, if any, and the name of their ``group``.

    Each also has a ``label`` and a ``p_corrected``. One that ``is_combined`` gets a diamond.
    """
    figure = new_figure(_WIDTH, 1)
    names, axes, numbers = figure.subplots(1, 3, width_ratios=[2.45, 2.5, 3.45])
    axes.set_xlim(_limits(pd.concat([tests for _, tests in blocks]), metric))
    row = 0.0
    for title, tests in blocks:
        if title:
            text = wrapped(title, 105)
            lines = text.count("\n") + 1
            _write(names, 0, row + lines / 2, text, size=9.5, color=INK)
            row += lines + 0.6
        for group, rows in tests.groupby("group", sort=False):
            _write(names, 0, row, labels([group], 90)[0], color=MUTED, size=8.5)
            placed = rows.set_axis(row + 1 + np.arange(len(rows)))
            _draw_intervals(axes, placed, metric)
            _write_rows(names, numbers, placed, metric)
            _stripe(names, axes, numbers, placed.index[::2])
            row += len(rows) + 1.35
    for (x, side), heading in zip(
        _COLUMNS, (metric.points or "difference", "95% interval", "p", "verdict"), strict=True
    ):
        _write(numbers, x, -1 if blocks[0][0] else 0, heading, ha=side, color=MUTED)

    figure.set_figheight(1.1 + _ROW_INCHES * row)
    for panel in (names, axes, numbers):
        panel.set_ylim(row - 0.6, -1.5 if blocks[0][0] else -0.5)
    for panel in (names, numbers):
        panel.set(xticks=[], yticks=[])  # even hidden ticks take time
        panel.set_axis_off()
    axes.set_zorder(-1)  # headings run on above the plot
    axes.set(
        yticks=[],
        xlabel=f"difference{metric.in_points} (first minus second)",
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(_signed))
    axes.spines["left"].set_visible(False)
    return figure


def _limits(tests: pd.DataFrame, metric: Metric) -> tuple[float, float]:
    """Show zero, every point and every interval, but for combined ones that dwarf the rest."""
    ends = tests[["ci_low", "ci_high"]]
    values = np.concatenate([[0], tests["difference"], ends[~tests["is_combined"]].stack()])
    low, high = np.nanmin(values), np.nanmax(values)
    span = max(high - low, _NARROWEST_AXIS)
    combined = ends[tests["is_combined"]].to_numpy().clip(low - span / 2, high + span / 2)
    values = np.concatenate([values, combined.ravel()])
    margin = 0.07 * span
    return metric.factor * (np.nanmin(values) - margin), metric.factor * (
        np.nanmax(values) + margin
    )


def _draw_intervals(axes: Axes, tests: pd.DataFrame, metric: Metric) -> None:
    """Draw each test at the height of its index. An arrow ends an interval that runs on."""
    rows = tests.index.to_numpy()
    colours = np.array([_COLOURS.get(verdict, MUTED) for verdict in tests["verdict"]])
    fills = np.array([_COLOURS.get(verdict, "white") for verdict in tests["verdict"]])
    low, points, high = (metric.factor * tests[["ci_low", "difference", "ci_high"]].to_numpy()).T
    axes.vlines(0, rows[0] - 0.5, rows[-1] + 0.5, color=INK, linewidth=0.7)
    axes.hlines(rows, low, high, color=colours.tolist(), linewidth=1.5)
    is_combined = tests["is_combined"].to_numpy()
    for chosen, marker, size in [(~is_combined, "o", 30), (is_combined, "D", 38)]:
        if chosen.any():
            axes.scatter(
                points[chosen],
                rows[chosen],
                size,
                fills[chosen],
                marker=marker,
                edgecolors=colours[chosen],
                zorder=3,
            )
    left, right = axes.get_xlim()
    for runs_on, edge, arrow in [(low < left, left, "<"), (high > right, right, ">")]:
        for row, colour in zip(rows[runs_on], colours[runs_on], strict=True):
            axes.plot(edge, row, arrow, color=colour, markersize=5, clip_on=False)


def _write_rows(names: Axes, numbers: Axes, tests: pd.DataFrame, metric: Metric) -> None:
    for test in tests.itertuples():
        _write(names, 0.03, test.Index, test.label, size=9 if len(test.label) < 36 else 8)
        cells = (
            metric.text(test.difference, "+"),
            metric.span(test.ci_low, test.ci_high),
            p_value(test.p_corrected),
            plain(test.verdict),
        )
        colour = _COLOURS.get(test.verdict, MUTED)
        for (x, side), cell in zip(_COLUMNS, cells, strict=True):
            _write(numbers, x, test.Index, cell, ha=side, color=colour, size=8.5)


def _stripe(names: Axes, axes: Axes, numbers: Axes, rows: pd.Index) -> None:
    """Shade rows across the three panels. The middle one lies lowest, and bridges the gaps."""
    for row in rows:
        for panel, start, end in [(names, -0.06, 1), (axes, -0.15, 1.15), (numbers, 0, 1.06)]:
            stripe = panel.axhspan(row - 0.5, row + 0.5, start, end, color="#f3f5f8", lw=0)
            stripe.set(clip_on=False, in_layout=False, zorder=0)


def _write(axes: Axes, x: float, row: float, text: str, **style: Any) -> None:
    place = axes.get_yaxis_transform()
    axes.text(x, row, text, transform=place, va="center_baseline", **style).set_in_layout(False)


def _signed(value: float, _: int) -> str:
    return f"{value:+g}".replace("-", "−") if value else "0"
