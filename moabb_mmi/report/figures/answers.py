"""The forest plot that opens the report."""

from collections.abc import Sequence
from typing import Any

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
_COLOURS = {BETTER: BLUE, WORSE: ORANGE}
# Where each column of text ends or starts, as a share of the table's width.
_COLUMNS = ((0.13, "right"), (0.455, "right"), (0.615, "right"), (0.655, "left"))


def answers_figure(blocks: Sequence[tuple[str, pd.DataFrame]], metric: Metric) -> Figure:
    """Draw each pair's difference, interval and verdict, under the title of its block, if any."""
    figure = new_figure(_WIDTH, 1)
    names, axes, numbers = figure.subplots(1, 3, width_ratios=[2.45, 2.5, 3.45])
    row = 0.0
    for title, tests in blocks:
        if title:
            text = wrapped(title, 105)
            lines = text.count("\n") + 1
            _write(names, 0, row + lines / 2, text, size=9.5, color=INK)
            row += lines + 0.6
        for family, rows in tests.groupby("family", sort=False):
            _write(names, 0, row, labels([family], 90)[0], color=MUTED, size=8.5)
            _draw_rows(
                names, axes, numbers, rows.set_axis([row + 1 + k for k in range(len(rows))]), metric
            )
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


def _draw_rows(names: Axes, axes: Axes, numbers: Axes, tests: pd.DataFrame, metric: Metric) -> None:
    """Draw a family's tests, each at the height of its index."""
    rows = tests.index.to_numpy()
    colours = [_COLOURS.get(verdict, MUTED) for verdict in tests["verdict"]]
    fills = [_COLOURS.get(verdict, "white") for verdict in tests["verdict"]]
    axes.vlines(0, rows[0] - 0.5, rows[-1] + 0.5, color=INK, linewidth=0.7)
    axes.hlines(
        rows,
        metric.factor * tests["ci_low"],
        metric.factor * tests["ci_high"],
        color=colours,
        linewidth=1.5,
    )
    axes.scatter(metric.factor * tests["difference"], rows, 30, fills, edgecolors=colours, zorder=3)
    for row in rows[::2]:
        for panel in (names, axes, numbers):
            stripe = panel.axhspan(row - 0.5, row + 0.5, -0.06, 1.06, color="#f3f5f8", lw=0)
            stripe.set(clip_on=False, in_layout=False, zorder=0)

    leads = list(dict.fromkeys(tests["pipeline"]))
    rivals = list(dict.fromkeys(tests["versus"]))
    short_leads = dict(zip(leads, labels(leads, 18), strict=True))
    room = 38 - max(map(len, short_leads.values()))
    short_rivals = dict(zip(rivals, labels(rivals, room), strict=True))
    for test, colour in zip(tests.itertuples(), colours, strict=True):
        pair = f"{short_leads[test.pipeline]} vs {short_rivals[test.versus]}"
        _write(names, 0.03, test.Index, pair, size=9 if len(pair) < 36 else 8)
        cells = (
            metric.text(test.difference, "+"),
            metric.span(test.ci_low, test.ci_high),
            p_value(test.p_maxt),
            plain(test.verdict),
        )
        for (x, side), cell in zip(_COLUMNS, cells, strict=True):
            _write(numbers, x, test.Index, cell, ha=side, color=colour, size=8.5)


def _write(axes: Axes, x: float, row: float, text: str, **style: Any) -> None:
    place = axes.get_yaxis_transform()
    axes.text(x, row, text, transform=place, va="center_baseline", **style).set_in_layout(False)


def _signed(value: float, _: int) -> str:
    return f"{value:+g}".replace("-", "−") if value else "0"
