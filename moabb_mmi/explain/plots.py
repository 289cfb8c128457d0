"""Figures of what a fitted decoder has learned."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from moabb_mmi._validation import Floats
from moabb_mmi.csp import FilterBankCSP
from moabb_mmi.density import KDEClassifier
from moabb_mmi.explain import panels as panel
from moabb_mmi.explain.stages import Reliance, Stage, reliance, stages
from moabb_mmi.explain.swaps import Swaps
from moabb_mmi.report.figures.style import MUTED, WIDTH, labels, report_style, wrapped

_PANELS_IN_A_ROW = 3
_MAPS_IN_AN_OVERVIEW = 4


def plot_learning_curves(decoder: Any, *, class_names: Mapping[Any, str] | None = None) -> Figure:
    """Plot the mutual information on the training trials, pass by pass, for each level.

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
            passes = np.arange(1, len(curve) + 1)
            axes.plot(passes, curve, "o-", markersize=3, color=panel.colour(k), label=name)
        axes.set(
            xlabel="pass over the training trials", ylabel="mutual information in training (nats)"
        )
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
    """Plot each level's training trials in the projection where it decides.

    The paper's transforms have two dimensions, with contours that hold 50% and 90% of each class's
    density. TS+MMI has one fewer than the classes; of more than two, the plane is shown in which
    the classes spread most. Training trials look better separated than new ones will, so pass
    held-out trials to see both.

    Parameters
    ----------
    decoder : estimator
        A fitted TS+MMI or TS+MMI-Transfer, or a decoder whose levels end in a ``KDEClassifier``
        on two dimensions.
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
    if X is not None or y is not None:
        _check_held_out(found[0], X, y)
    with report_style():
        figure, panels = _panels(len(found), 3.9)
        for axes, stage in zip(panels, found, strict=True):
            inputs = None if X is None else stage.transform(X)
            panel.draw_embedding(axes, stage, inputs, np.asarray(y))
        key = "Dots: training trials. " + ("" if X is None else "Crosses: the given trials. ")
        if isinstance(found[0].steps[-1], KDEClassifier):
            key += "Contours: 50% and 90% of each density."
        figure.supxlabel(key, size=8.5, color=MUTED)
    return figure


def plot_band_weights(
    decoder: Any, X: Any, *, class_names: Mapping[Any, str] | None = None
) -> Figure:
    """Plot how much each level's decisions depend on each frequency band.

    With CSP features, a band's weight is the mean absolute change in the log odds when they are
    held at their means. For other decoders, such as TS+MMI, it is how far a trial's log odds move
    towards another trial's when it is given that trial's band. The weights sum to 100%.

    Parameters
    ----------
    decoder : estimator
        A fitted decoder.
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
    bands = [_band_weights(stage, X) for stage in found]
    largest = max(weights.max() for _, weights in bands)
    with report_style():
        figure, panels = _panels(len(found), 1.2 + 0.3 * len(bands[0][0]))
        for axes, stage, (names, weights) in zip(panels, found, bands, strict=True):
            panel.draw_band_weights(axes, names, weights, largest)
            axes.set_title(wrapped(stage.name, 36))
    return figure


def plot_scalp_maps(
    decoder: Any,
    X: Any,
    *,
    info: mne.Info | Sequence[str] | None = None,
    n_maps: int = 4,
    class_names: Mapping[Any, str] | None = None,
) -> Figure:
    """Plot the activation patterns of the components that each level depends on most.

    A pattern shows where a component reaches the scalp; its sign and scale mean nothing. They
    are the decoder's CSP filters or, if it has none, those whose power in a band best follows its
    decisions on X. They are weighted as in :func:`plot_band_weights`, one at a time.

    Parameters
    ----------
    decoder : estimator
        A fitted decoder.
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
    uses = [_reliance(stage, X) for stage in found]
    sensors = panel.placed_sensors(_info(X, info), uses[0])
    n_maps = min(n_maps, uses[0].component_weights.size)
    with report_style():
        figure = _figure(max(4, 2 * n_maps), 0.2 + 2.65 * len(found))
        rows = figure.subfigures(len(found), squeeze=False)[:, 0]
        for row, stage, use in zip(rows, found, uses, strict=True):
            row.suptitle(wrapped(stage.name, 22 * max(2, n_maps)), x=0.01, ha="left", size=10.5)
            panel.draw_maps(row, stage, use, sensors, n_maps)
    return figure


def plot_time_weights(
    decoder: Any, X: Any, *, class_names: Mapping[Any, str] | None = None
) -> Figure:
    """Plot how much each level's decisions depend on each half second of the epoch.

    A window's weight is how far a trial's log odds move towards another trial's when it is given
    that trial's signal in the window, as a share of the sum over windows. Weight that is
    concentrated just after the cue suggests a response to the cue, not imagery.

    Parameters
    ----------
    decoder : estimator
        A fitted decoder.
    X : Epochs or array
        Time series of all classes, in the form that the decoder takes. An array starts at 0 s.
    class_names : dict, optional
        A name for each label.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each level.
    """
    found = stages(decoder, class_names)
    windows = [Swaps(stage, X).time_weights() for stage in found]
    largest = max(weights.max() for _, weights in windows)
    with report_style():
        figure, panels = _panels(len(found), 2.8)
        for axes, stage, (edges, weights) in zip(panels, found, windows, strict=True):
            panel.draw_time_weights(axes, edges, weights, largest)
            axes.set_title(wrapped(stage.name, 36))
    return figure


def plot_reliability(decoder: Any, X: Any, y: ArrayLike) -> Figure:
    """Plot how often a decoder is right against the probability that it gives its answer.

    Points below the diagonal are overconfident. Each holds the same number of trials, and has a
    95% Wilson interval.

    Parameters
    ----------
    decoder : estimator
        Any fitted classifier with ``predict_proba``.
    X : Epochs or array
        Held-out trials, in the form that the decoder takes.
    y : array-like
        Their labels.

    Returns
    -------
    matplotlib.figure.Figure
        One panel.
    """
    _check_held_out(stages(decoder)[0], X, y)
    confidence, is_right = _answers(decoder, X, y)
    with report_style():
        figure = _figure(4.2, 4.2)
        axes = figure.subplots()
        panel.draw_reliability(axes, confidence, is_right)
        axes.set_title(_in_words(confidence, is_right))
    return figure


def plot_decoder(
    decoder: Any,
    X: Any,
    y: ArrayLike,
    *,
    info: mne.Info | Sequence[str] | None = None,
    class_names: Mapping[Any, str] | None = None,
) -> Figure:
    """Plot scalp maps, weights, the projection and the reliability in one figure.

    What a decoder or its input lacks is left out: time windows for covariances, the projection
    for methods that select features.

    Parameters
    ----------
    decoder : estimator
        A fitted decoder.
    X : Epochs or array
        Held-out trials, in the form that the decoder takes.
    y : array-like
        Their labels.
    info : mne.Info or list of str, optional
        The channels of an array, as for :func:`plot_scalp_maps`.
    class_names : dict, optional
        A name for each label.

    Returns
    -------
    matplotlib.figure.Figure
        Two rows for each level. The reliability, of the whole decoder, stands with the first.
    """
    found = stages(decoder, class_names)
    _check_held_out(found[0], X, y)
    uses = [_reliance(stage, X) for stage in found]
    sensors = panel.placed_sensors(_info(X, info), uses[0])
    swaps = [Swaps(stage, X) for stage in found]
    windows = [each.time_weights() if each.has_time else None for each in swaps]
    answers = _answers(decoder, X, y)
    with report_style():
        figure = _figure(10.5, 5.5 * len(found))
        rows = figure.subfigures(2 * len(found), squeeze=False).reshape(-1, 2)
        for (top, bottom), stage, use, window in zip(rows, found, uses, windows, strict=True):
            top.suptitle(wrapped(stage.name, 100), x=0.01, ha="left", size=10.5)
            panel.draw_maps(top, stage, use, sensors, _MAPS_IN_AN_OVERVIEW)
            is_first, has_embedding = stage is found[0], panel.has_embedding(stage)
            count = 1 + (window is not None) + has_embedding + is_first
            places = iter(bottom.subplots(1, count, squeeze=False)[0])
            panel.draw_band_weights(
                next(places), use.bands, use.band_weights, use.band_weights.max()
            )
            if window is not None:
                panel.draw_time_weights(next(places), *window, window[1].max())
            if has_embedding:
                panel.draw_embedding(axes := next(places), stage, stage.transform(X), np.asarray(y))
                axes.set_xlabel(f"{axes.get_xlabel()}\ndots: training; crosses: held out")
            if is_first:
                panel.draw_reliability(axes := next(places), *answers)
                axes.set_title(_in_words(*answers).replace(": ", ":\n"))
    return figure


def _reliance(stage: Stage, X: Any) -> Reliance:
    has_csp = stage.position(FilterBankCSP) is not None
    return reliance(stage, X) if has_csp else Swaps(stage, X).reliance()


def _band_weights(stage: Stage, X: Any) -> tuple[list[str], Floats]:
    if stage.position(FilterBankCSP) is not None:
        use = reliance(stage, X)
        return use.bands, use.band_weights
    swaps = Swaps(stage, X)
    return swaps.band_names(), swaps.band_weights()


def _info(X: Any, info: Any) -> Any:
    return getattr(X, "info", None) if info is None else info


def _check_held_out(root: Stage, X: Any, y: ArrayLike | None) -> None:
    if X is None or y is None or len(np.asarray(y)) != len(getattr(X, "events", X)):
        raise ValueError("Give the held-out trials X with one label each in y.")
    known = {label for group in root.groups for label in group}
    if unknown := set(np.asarray(y).tolist()) - known:
        raise ValueError(f"y has the label {unknown.pop()!r}. The decoder knows {sorted(known)}.")


def _answers(decoder: Any, X: Any, y: ArrayLike) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the probability of each trial's answer, and whether it is right."""
    proba = np.asarray(decoder.predict_proba(X))
    return proba.max(axis=1), decoder.classes_[proba.argmax(axis=1)] == np.asarray(y)


def _in_words(confidence: Floats, is_right: NDArray[np.bool_]) -> str:
    return f"{len(is_right)} trials: {confidence.mean():.0%} sure, {is_right.mean():.0%} right"


def _figure(width: float, height: float) -> Figure:
    import matplotlib.pyplot as plt  # so that plt.show() and notebooks show the figure

    return plt.figure(figsize=(width, height))


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    rows, columns = math.ceil(count / _PANELS_IN_A_ROW), min(count, _PANELS_IN_A_ROW)
    figure = _figure(max(0.75 * WIDTH, 3.2 * columns), height * rows)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _check_embedding(stage: Stage) -> None:
    if panel.has_embedding(stage):
        return
    last = stage.steps[-1]
    problem = f"This decoder has {stage.describe()}."
    if isinstance(last, KDEClassifier):
        problem = f"This decoder's has {last.samples_.shape[1]}: use plot_scalp_maps instead."
    raise ValueError(
        "An embedding needs the projection of TS+MMI, or a KDEClassifier on two dimensions, as "
        f"MMI-LinT and MMI-NonLinT have. {problem}"
    )
