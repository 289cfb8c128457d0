"""Figures of what a fitted decoder has learned."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from moabb_mmi.density import KDEClassifier
from moabb_mmi.report.decoder_parts import Floats, Reliance, Stage, reliance, stages
from moabb_mmi.report.style import BLUE, MUTED, ORANGE, WIDTH, labels, report_style, wrapped

_COLOURS = (BLUE, ORANGE, "#2e8b57", "#8c4fa8", "#b3261e", "#1b9aaa", "#7a5c3a", "#d36ba6")
# Colour only the scalp near electrodes: beyond a central cap, extrapolation invents peaks.
_MAP_LOOK = {"cmap": "RdBu_r", "vlim": (-1, 1), "contours": 4, "extrapolate": "local"}
_PANELS_IN_A_ROW = 3
_GRID = 120
_MASSES = (0.9, 0.5)


def plot_learning_curves(decoder: Any, *, class_names: Mapping[Any, str] | None = None) -> Figure:
    """Plot the mutual information on the training trials, epoch by epoch, for each level.

    Parameters
    ----------
    decoder : estimator
        A fitted MMI transform, or a fitted decoder that holds one.
    class_names : dict, optional
        A name for each label.

    Returns
    -------
    matplotlib.figure.Figure
        One line for each level.
    """
    found = stages(decoder, class_names)
    curves = [step.mi_curve_ for s in found for step in s.steps if hasattr(step, "mi_curve_")]
    if len(curves) != len(found):
        raise ValueError(
            "A learning curve needs one MMI transform in each level, as MMI-LinT and MMI-NonLinT "
            f"have. This decoder has {found[0].describe()}."
        )
    with report_style():
        figure = _figure(6, 3.6)
        axes = figure.subplots()
        for k, (curve, name) in enumerate(
            zip(curves, labels((s.name for s in found), 60), strict=True)
        ):
            epochs = np.arange(1, len(curve) + 1)
            axes.plot(epochs, curve, "o-", markersize=3, color=_colour(k), label=name)
        axes.set(xlabel="epoch", ylabel="mutual information in training (nats)")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.grid(axis="y")
        axes.legend()
    return figure


def plot_embeddings(
    decoder: Any,
    X: Any = None,
    y: ArrayLike | None = None,
    *,
    class_names: Mapping[Any, str] | None = None,
) -> Figure:
    """Plot each level's training trials in its two dimensions, with the classes' densities.

    The contours hold 50% and 90% of each density. Training trials look better separated than new
    ones will, so pass held-out trials to see both.

    Parameters
    ----------
    decoder : estimator
        A fitted decoder whose levels end in a ``KDEClassifier`` on two dimensions.
    X : Epochs or array, optional
        Held-out trials, in the form that the decoder takes.
    y : array-like, optional
        Their labels.
    class_names : dict, optional
        A name for each label.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each level.
    """
    found = stages(decoder, class_names)
    for stage in found:
        _check_embedding(stage)
    if (X is None) != (y is None) or (y is not None and len(np.asarray(y)) != len(X)):
        raise ValueError("Give the held-out trials X with one label each in y, or neither.")
    known = {label for group in found[0].groups for label in group}
    if unknown := set([] if y is None else np.asarray(y).tolist()) - known:
        raise ValueError(f"y has the label {unknown.pop()!r}. The decoder knows {sorted(known)}.")
    with report_style():
        figure, panels = _panels(len(found), 3.9)
        for axes, stage in zip(panels, found, strict=True):
            held_out = None if X is None else np.asarray(stage.transform(X))
            _draw_embedding(axes, stage, held_out, np.asarray(y))
        key = "Dots: training trials. " + ("" if X is None else "Crosses: the given trials. ")
        figure.supxlabel(f"{key}Contours: 50% and 90% of each density.", size=8.5, color=MUTED)
    return figure


def plot_band_weights(
    decoder: Any, X: Any, *, class_names: Mapping[Any, str] | None = None
) -> Figure:
    """Plot how much each level's decisions depend on each frequency band.

    A band's weight is the mean absolute change in the log odds when its features are held at
    their means, as a share of the sum over bands.

    Parameters
    ----------
    decoder : estimator
        A fitted decoder that holds a ``FilterBankCSP``.
    X : Epochs or array
        Trials in the form that the decoder takes, usually those of its training.
    class_names : dict, optional
        A name for each label.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each level.
    """
    found = stages(decoder, class_names)
    uses = [reliance(stage, X) for stage in found]
    with report_style():
        figure, panels = _panels(len(found), 1.2 + 0.3 * len(uses[0].bands))
        longest = max(1, 100 * max(use.band_weights.max() for use in uses))
        for axes, stage, use in zip(panels, found, uses, strict=True):
            bars = axes.barh(use.bands, 100 * use.band_weights, height=0.65, color=BLUE)
            axes.bar_label(bars, fmt="%.0f", padding=3)
            axes.set(title=wrapped(stage.name, 36), xlabel="weight, %", xlim=(0, 1.15 * longest))
            axes.invert_yaxis()
            axes.tick_params(left=False)
    return figure


def plot_scalp_maps(
    decoder: Any,
    X: Any,
    *,
    info: mne.Info | Sequence[str] | None = None,
    n_maps: int = 4,
    class_names: Mapping[Any, str] | None = None,
) -> Figure:
    """Plot the activation patterns of the CSP sources that each level depends on most.

    A pattern shows where a source reaches the scalp; its sign and scale mean nothing. The sources
    are weighted as in :func:`plot_band_weights`, one at a time.

    Parameters
    ----------
    decoder : estimator
        A fitted decoder that holds a ``FilterBankCSP``.
    X : Epochs or array
        Trials in the form that the decoder takes, usually those of its training.
    info : mne.Info or list of str, optional
        The channels of an array, in its order. Channels without positions are placed by their
        10-05 names.
    n_maps : int, default=4
        The most maps for each level.
    class_names : dict, optional
        A name for each label.

    Returns
    -------
    matplotlib.figure.Figure
        One row for each level.
    """
    if n_maps < 1:
        raise ValueError(f"n_maps is {n_maps}. Ask for at least one map.")
    found = stages(decoder, class_names)
    uses = [reliance(stage, X) for stage in found]
    sensors = _sensors(getattr(X, "info", None) if info is None else info, uses[0])
    n_maps = min(n_maps, uses[0].source_weights.size)
    with report_style():
        figure = _figure(max(4, 2 * n_maps), 0.2 + 2.65 * len(found))
        rows = figure.subfigures(len(found), squeeze=False)[:, 0]
        for row, stage, use in zip(rows, found, uses, strict=True):
            row.suptitle(wrapped(stage.name, 22 * max(2, n_maps)), x=0.01, ha="left", size=10.5)
            order = np.argsort(-use.source_weights, axis=None, kind="stable")[:n_maps]
            for k, index in enumerate(order):
                source = np.unravel_index(index, use.source_weights.shape)
                if weight := use.source_weights[source]:
                    axes = row.add_subplot(1, n_maps, k + 1)
                    pattern = use.patterns[source] / np.abs(use.patterns[source]).max()
                    mne.viz.plot_topomap(pattern, sensors, axes=axes, show=False, **_MAP_LOOK)
                    axes.set_title(f"{use.bands[source[0]]}, weight {weight:.0%}")
                    side = stage.sides[use.favours[source]]
                    axes.set_xlabel(wrapped(f"stronger in {side}", 28), size=8, color=MUTED)
    return figure


def _figure(width: float, height: float) -> Figure:
    import matplotlib.pyplot as plt  # so that plt.show() and notebooks show the figure

    return plt.figure(figsize=(width, height))


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    rows, columns = math.ceil(count / _PANELS_IN_A_ROW), min(count, _PANELS_IN_A_ROW)
    figure = _figure(max(0.75 * WIDTH, 3.2 * columns), height * rows)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _check_embedding(stage: Stage) -> None:
    last = stage.steps[-1]
    if not isinstance(last, KDEClassifier):
        problem = f"This decoder has {stage.describe()}."
    elif last.samples_.shape[1] != 2:
        problem = f"This decoder's has {last.samples_.shape[1]}: use plot_scalp_maps instead."
    else:
        return
    raise ValueError(
        "An embedding needs a KDEClassifier on two dimensions, as MMI-LinT and MMI-NonLinT have. "
        + problem
    )


def _draw_embedding(axes: Axes, stage: Stage, held_out: Floats | None, y: Any) -> None:
    kde = stage.steps[-1]
    low, high = kde.samples_.min(axis=0), kde.samples_.max(axis=0)
    margin = np.where(high > low, 0.3 * (high - low), 1)
    grid = np.meshgrid(*np.linspace(low - margin, high + margin, _GRID).T)
    log_densities = kde.log_likelihood(np.column_stack([side.ravel() for side in grid]))
    for k, name in enumerate(labels(stage.sides)):
        colour = _colour(k)
        density = np.exp(log_densities[:, k] - log_densities[:, k].max()).reshape(_GRID, _GRID)
        heights = [*_heights_holding(density), np.nextafter(1, 2)]
        fills = [to_rgba(colour, 0.1), to_rgba(colour, 0.25)]
        axes.contourf(*grid, density, np.unique(heights), colors=fills)
        axes.contour(*grid, density, np.unique(heights[:-1]), colors=colour, linewidths=0.7)
        points = kde.samples_[kde.sample_classes_ == k]
        axes.scatter(points[:, 0], points[:, 1], s=11, color=colour, linewidths=0, label=name)
        if held_out is not None:
            points = held_out[np.isin(y, stage.groups[k])]
            axes.scatter(
                points[:, 0], points[:, 1], s=30, color=colour, marker="x", linewidths=1.3, zorder=3
            )
    axes.set(xlabel="dimension 1", ylabel="dimension 2")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, handletextpad=0.1)


def _heights_holding(density: Floats) -> Floats:
    falling = np.sort(density, axis=None)[::-1]
    return falling[np.searchsorted(np.cumsum(falling) / falling.sum(), _MASSES)]


def _sensors(info: Any, use: Reliance) -> mne.Info:
    """Return the decoder's channels, in its order, with positions."""
    if not isinstance(info, mne.Info):
        if (names := use.channels if info is None else info) is None:
            raise ValueError(
                "An array has no channel names. Pass info=epochs.info, or the names in its order."
            )
        info = mne.create_info(list(names), 1.0, "eeg")
    count = use.patterns.shape[-1]
    names = use.channels or info.ch_names
    if len(names) != count or not set(names) <= set(info.ch_names):
        raise ValueError(
            f"The decoder was fitted on {count} channels, which are not the {len(info.ch_names)} "
            "of info. Pass the channels that it was fitted on."
        )
    sensors = mne.pick_info(info, [info.ch_names.index(name) for name in names])
    if _unplaced(sensors):
        # MNE 1.13 renamed the montage.
        montage = min({"colin27_1005", "standard_1005"} & set(mne.channels.get_builtin_montages()))
        sensors.set_montage(montage, match_case=False, on_missing="ignore")
    if unplaced := _unplaced(sensors):
        raise ValueError(
            f"The channel {unplaced[0]!r} has no position and no 10-05 name. Call set_montage on "
            "the Epochs or info."
        )
    return sensors


def _unplaced(info: mne.Info) -> list[str]:
    return [ch["ch_name"] for ch in info["chs"] if not np.nan_to_num(ch["loc"][:3]).any()]
