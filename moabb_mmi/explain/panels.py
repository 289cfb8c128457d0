"""The panels of the figures of a decoder, each drawn on the axes that it is given."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import FigureBase
from matplotlib.patches import Polygon
from numpy.typing import NDArray
from scipy.spatial import ConvexHull
from scipy.stats import binomtest

from moabb_mmi._validation import Floats
from moabb_mmi.density import KDEClassifier
from moabb_mmi.explain.answers import Answers
from moabb_mmi.explain.stages import Reliance, Stage
from moabb_mmi.names import channel_key
from moabb_mmi.report.figures.style import BLUE, MUTED, ORANGE, labels, wrapped
from moabb_mmi.trials import find_channels

_COLOURS = (BLUE, ORANGE, "#2e8b57", "#8c4fa8", "#b3261e", "#1b9aaa", "#7a5c3a", "#d36ba6")
_MAP_LOOK = {"cmap": "RdBu_r", "vlim": (-1, 1), "contours": 4}
_NEAR = 0.025  # metres around an electrode
_GRID = 120
_MASSES = (0.9, 0.5)
_TRIALS_IN_A_BIN = 15
_MOST_BINS = 8
_DOTS: dict[str, Any] = {"s": 11, "linewidths": 0}
_CROSSES: dict[str, Any] = {"s": 30, "marker": "x", "linewidths": 1.3, "zorder": 3}


def colour(index: int) -> str:
    """Return the colour of a class or level."""
    return _COLOURS[index % len(_COLOURS)]


def draw_band_weights(axes: Axes, bands: Sequence[str], weights: Floats, largest: float) -> None:
    """Draw a bar for each band, on a scale that holds the largest weight."""
    bars = axes.barh(bands, 100 * weights, height=0.65, color=BLUE)
    axes.bar_label(bars, fmt="%.0f", padding=3)
    axes.set(xlabel="weight, %", xlim=(0, max(1, 115 * largest)))
    axes.invert_yaxis()
    axes.tick_params(left=False)


def draw_time_weights(axes: Axes, edges: Floats, weights: Floats, largest: float) -> None:
    """Draw a bar for each time window, and a line where all would weigh the same."""
    centres = (edges[:-1] + edges[1:]) / 2
    bars = axes.bar(centres, 100 * weights, 0.92 * np.diff(edges), color=BLUE)
    axes.bar_label(bars, fmt="%.0f", padding=2, bbox={"color": "white", "pad": 0.5})
    axes.axhline(100 / len(weights), color=MUTED, linewidth=0.7, linestyle=":", zorder=0)
    axes.set(xlabel="time, s", ylabel="weight, %", ylim=(0, max(1, 115 * largest)))


def draw_maps(row: FigureBase, stage: Stage, use: Reliance, sensors: mne.Info, count: int) -> None:
    """Draw the patterns of the components that weigh most, side by side."""
    order = np.argsort(-use.component_weights, axis=None, kind="stable")[:count]
    for k, index in enumerate(order):
        component = np.unravel_index(index, use.component_weights.shape)
        weight = use.component_weights[component]
        if weight:
            axes = row.add_subplot(1, count, k + 1)
            pattern = use.patterns[component] / np.abs(use.patterns[component]).max()
            _draw_map(axes, pattern, sensors)
            axes.set_title(f"{use.bands[component[0]]}, weight {weight:.0%}")
            side = stage.sides[use.favours[component]]
            axes.set_xlabel(wrapped(f"stronger in {side}", 28), size=8, color=MUTED)


def _draw_map(axes: Axes, pattern: Floats, sensors: mne.Info) -> None:
    """Colour only the scalp near electrodes: beyond a central cap, extrapolation invents peaks."""
    places = np.array([channel["loc"][:2] for channel in sensors["chs"]])
    spread = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    is_row = len(places) <= 3 or spread[1] < 0.2 * spread[0]  # which MNE cannot outline
    extent = "head" if is_row else "local"
    drawn = mne.viz.plot_topomap(
        pattern, sensors, axes=axes, show=False, extrapolate=extent, **_MAP_LOOK
    )
    if is_row:
        outline = _around_electrodes(axes)
        for artist in drawn or ():
            if artist is not None:
                artist.set_clip_path(outline)


def _around_electrodes(axes: Axes) -> Polygon:
    """Return the convex outline of a disc about each electrode of a map."""
    dots = next(artist for artist in axes.collections if isinstance(artist, PathCollection))
    angles = 2 * np.pi * np.arange(48) / 48
    ring = _NEAR * np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.concatenate([centre + ring for centre in np.asarray(dots.get_offsets())])
    return Polygon(points[ConvexHull(points).vertices], transform=axes.transData)


def draw_reliability(axes: Axes, answers: Answers) -> None:
    """Draw how often the answers were right against how sure they were, in bins of equal size."""
    n_trials = len(answers.is_right)
    if answers.confidence is None:
        bins = [np.arange(n_trials)]
        stated = np.zeros(1)
    else:
        n_bins = int(np.clip(n_trials // _TRIALS_IN_A_BIN, 1, _MOST_BINS))
        bins = np.array_split(np.argsort(answers.confidence, kind="stable"), n_bins)
        stated = np.array([answers.confidence[trials].mean() for trials in bins])
    if answers.is_probability:
        stated = 100 * stated
    tests = [binomtest(int(answers.is_right[trials].sum()), len(trials)) for trials in bins]
    accuracy = 100 * np.array([test.statistic for test in tests])
    low, high = 100 * np.array([test.proportion_ci(method="wilson") for test in tests]).T
    axes.plot(stated, accuracy, "o-", color=BLUE, markersize=4, clip_on=False)
    axes.vlines(stated, low, high, color=BLUE, linewidth=0.8, clip_on=False)
    axes.set(ylabel="answers that were right, %", ylim=(10 * np.floor(low.min() / 10), 100))
    if answers.is_probability:
        axes.plot([0, 100], [0, 100], color=MUTED, linewidth=0.7, linestyle=":", zorder=0)
        least = 10 * np.floor(min(low.min(), stated.min()) / 10)
        axes.set(xlabel="stated probability, %", xlim=(least, 100), ylim=(least, 100))
    elif answers.confidence is not None:
        axes.set(xlabel="margin (not a probability)", xlim=(0, 1.2 * stated.max() or 1))
    else:
        axes.set(xlabel="all answers (no confidence is stated)", xticks=[])


def has_embedding(stage: Stage) -> bool:
    """Tell whether a stage decides in a space of few dimensions."""
    last = stage.steps[-1]
    is_plane = isinstance(last, KDEClassifier) and last.samples_.shape[1] == 2
    return is_plane or (hasattr(last, "project") and hasattr(last, "training_points_"))


def draw_embedding(axes: Axes, stage: Stage, inputs: Any, y: Any) -> None:
    """Draw the training trials, and any others, given as the classifier's inputs."""
    last = stage.steps[-1]
    if isinstance(last, KDEClassifier):
        points = last.samples_
        classes = last.sample_classes_
        held_out = None if inputs is None else np.asarray(inputs)
    else:
        classes = last.training_classes_
        plane = _widest_plane(last.training_points_, classes)
        points = last.training_points_ @ plane
        held_out = None if inputs is None else last.project(inputs) @ plane
    is_line = points.shape[1] == 1
    for k, name in enumerate(labels(stage.sides)):
        if isinstance(last, KDEClassifier):
            _draw_density(axes, last, k)
        dots = points[classes == k]
        if is_line:
            dots = _in_row(dots, k - 0.2)
        axes.scatter(dots[:, 0], dots[:, 1], color=colour(k), label=name, **_DOTS)
        if held_out is not None:
            crosses = held_out[np.isin(y, stage.groups[k])]
            if is_line:
                crosses = _in_row(crosses, k + 0.2)
            axes.scatter(crosses[:, 0], crosses[:, 1], color=colour(k), **_CROSSES)
    if is_line:
        axes.set(xlabel="projection", yticks=[])
        axes.spines["left"].set_visible(False)
        axes.invert_yaxis()
    else:
        axes.set(xlabel="dimension 1", ylabel="dimension 2")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, handletextpad=0.1)


def _widest_plane(points: Floats, classes: NDArray[np.intp]) -> Floats:
    """Return at most two orthonormal columns, along which the class means spread most."""
    if len(np.unique(classes)) <= points.shape[1]:  # a transfer decoder may lack points of a class
        return np.eye(points.shape[1])[:, :2]
    means = np.array([points[classes == k].mean(axis=0) for k in np.unique(classes)])
    plane = np.linalg.svd(means - means.mean(axis=0)).Vh[: min(2, len(means) - 1)].T
    return plane * np.where((means[-1] - means[0]) @ plane < 0, -1, 1)


def _in_row(points: Floats, height: float) -> Floats:
    """Scatter points on a line about a height, so that they do not hide each other."""
    return np.c_[points, height + np.random.default_rng(0).uniform(-0.13, 0.13, len(points))]


def _draw_density(axes: Axes, kde: KDEClassifier, k: int) -> None:
    low, high = kde.samples_.min(axis=0), kde.samples_.max(axis=0)
    margin = np.where(high > low, 0.3 * (high - low), 1)
    ticks = np.linspace(low - margin, high + margin, _GRID)
    x, y = np.meshgrid(ticks[:, 0], ticks[:, 1])
    logs = kde.log_likelihood(np.column_stack([x.ravel(), y.ravel()]))[:, k]
    density = np.exp(logs - logs.max()).reshape(_GRID, _GRID)
    heights = [*_heights_holding(density), np.nextafter(1, 2)]
    fills = [to_rgba(colour(k), 0.1), to_rgba(colour(k), 0.25)]
    axes.contourf(x, y, density, np.unique(heights), colors=fills)
    axes.contour(x, y, density, np.unique(heights[:-1]), colors=colour(k), linewidths=0.7)


def _heights_holding(density: Floats) -> Floats:
    falling = np.sort(density, axis=None)[::-1]
    return falling[np.searchsorted(np.cumsum(falling) / falling.sum(), _MASSES)]


def placed_sensors(info: Any, use: Reliance) -> mne.Info:
    """Return the decoder's channels, in its order, with positions."""
    if not isinstance(info, mne.Info):
        names = use.channels if info is None else info
        if names is None:
            raise ValueError(
                "An array has no channel names. Pass info=epochs.info, or the names in its order."
            )
        info = mne.create_info(list(names), 1.0, "eeg")
    count = use.patterns.shape[-1]
    names = use.channels or info.ch_names
    keys = [channel_key(name) for name in names]
    known_keys = {channel_key(name) for name in info.ch_names}
    if len(names) != count or not known_keys.issuperset(keys):
        raise ValueError(
            f"The decoder was fitted on {count} channels, which are not the {len(info.ch_names)} "
            "of info. Pass the channels that it was fitted on."
        )
    sensors = mne.pick_info(info, find_channels(tuple(names), tuple(info.ch_names)))
    if _unplaced(sensors):
        # MNE 1.13 renamed the montage.
        montage = min({"colin27_1005", "standard_1005"} & set(mne.channels.get_builtin_montages()))
        if len(set(keys)) == len(names):
            spelled = zip(sensors.ch_names, keys, strict=True)
            sensors.rename_channels({old: key for old, key in spelled if old.casefold() != key})
        sensors.set_montage(montage, match_case=False, on_missing="ignore")
    unplaced = _unplaced(sensors)
    if unplaced:
        raise ValueError(
            f"The channel {unplaced[0]!r} has no position and no 10-05 name. Call set_montage on "
            "the Epochs or info."
        )
    return sensors


def _unplaced(info: mne.Info) -> list[str]:
    return [
        channel["ch_name"] for channel in info["chs"] if not np.nan_to_num(channel["loc"][:3]).any()
    ]
