"""The figure of score against the time of a fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from moabb_mmi._formatting import Floats, seconds
from moabb_mmi.report.figures.style import (
    BLUE,
    MUTED,
    PALE_BLUE,
    WIDTH,
    labels,
    new_figure,
    score_label,
)
from moabb_mmi.report.results.comparison import Comparison

_BADGE_POINTS = 13


def time_figure(comparison: Comparison, ranks: pd.DataFrame) -> Figure:
    """Draw the mean score against the time of a fit, for the pipelines that have one."""
    timed, metric = ranks[ranks["time"] > 0], comparison.protocol.scale
    times, means = timed["time"].to_numpy(), metric.factor * timed["mean"].to_numpy()
    figure = new_figure(WIDTH, max(3.6, 1.2 + 0.22 * len(timed)))
    axes, key = figure.subplots(1, 2, width_ratios=[3, 2])
    unbeaten = np.array(
        [
            (metric.sign * (means[times <= time] - mean) <= 0).all()
            for time, mean in zip(times, means, strict=True)
        ]
    )
    colours = np.where(unbeaten, BLUE, MUTED).tolist()
    front = np.flatnonzero(unbeaten)[np.argsort(times[unbeaten])]
    axes.step(times[front], means[front], where="post", color=PALE_BLUE, linewidth=1.2, zorder=1)
    axes.scatter(times, means, s=16, c=colours, linewidths=0, zorder=3)
    axes.set(xscale="log", xlim=(times.min() / 1.7, times.max() * 1.7))
    axes.set(xlabel="median time of a fit (s)", ylabel=f"mean {score_label(comparison)}")
    steps = (1, 2, 5) if times.max() < 50 * times.min() else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(y=0.12)
    axes.grid()

    places = _free_places(axes, np.column_stack([times, means]))
    for row, name in enumerate(labels(timed["pipeline"], 26)):
        leader = np.column_stack([(times[row], means[row]), places[row]])
        axes.plot(*leader, color=colours[row], linewidth=0.6, zorder=2)
        _badge(axes, places[row, 0], places[row, 1], row + 1, colours[row])
        _badge(key, 0.05, row, row + 1, colours[row])
        key.text(0.11, row, name, va="center", size=8.5)
        key.text(1, row, f"{seconds(times[row])} s", ha="right", va="center", color=MUTED, size=8)
    key.set(xticks=[], yticks=[], xlim=(0, 1), ylim=(max(len(timed), 10) - 0.5, -0.5))
    key.set_axis_off()
    return figure


def _free_places(axes: Axes, points: Floats) -> Floats:
    """Return for each point the nearest place where a badge hides no point and no other badge."""
    axes.set_ylim(axes.get_ylim())  # the badges must not move the limits
    size = _BADGE_POINTS * axes.figure.dpi / 72
    box = axes.bbox.padded(-size / 2)
    grid = np.mgrid[box.x0 : box.x1 : size / 5, box.y0 : box.y1 : size / 5].reshape(2, -1).T
    distances = np.linalg.norm(axes.transData.transform(points)[:, None] - grid, axis=2)
    is_taken = distances.min(axis=0) < 0.85 * size
    places = []
    for distance in distances:
        places.append(grid[np.lexsort((distance, is_taken))[0]])
        is_taken |= np.linalg.norm(grid - places[-1], axis=1) < 1.1 * size
    return axes.transData.inverted().transform(places)


def _badge(axes: Axes, x: float, y: float, number: int, colour: str) -> None:
    axes.plot(x, y, "o", markersize=_BADGE_POINTS, color=colour, markeredgecolor="white", zorder=4)
    axes.text(x, y, str(number), ha="center", va="center_baseline", color="white", size=7, zorder=5)
