"""Figures of what a fitted decoder has learned."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats
from moabb_mmi.csp import FilterBankCSP
from moabb_mmi.density import KDEClassifier
from moabb_mmi.explain import panels as panel
from moabb_mmi.explain.answers import Answers, held_out_answers
from moabb_mmi.explain.sample import check_stated_rate
from moabb_mmi.explain.stages import Reliance, Stage, check_decoder, reliance, stages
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
    levels = stages(decoder, class_names)
    curves = []
    for stage in levels:
        curves += [step.mi_curve_ for step in stage.steps if hasattr(step, "mi_curve_")]
    if len(curves) != len(levels):
        raise ValueError(
            "A learning curve needs one MMI transform in each level, as MMI-LinT and MMI-NonLinT "
            f"have. This decoder has {levels[0].describe()}."
        )
    with report_style():
        figure = _figure(6, 3.6)
        axes = figure.subplots()
        names = labels((stage.name for stage in levels), 60)
        for k, (curve, name) in enumerate(zip(curves, names, strict=True)):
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
    levels = stages(decoder, class_names)
    for stage in levels:
        _check_embedding(stage)
    if X is not None or y is not None:
        _check_held_out(decoder, X, y)
    with report_style():
        figure, panels = _panels(len(levels), 3.9)
        for axes, stage in zip(panels, levels, strict=True):
            inputs = None if X is None else stage.transform(X)
            panel.draw_embedding(axes, stage, inputs, np.asarray(y))
        key = "Dots: training trials. "
        if X is not None:
            key += "Crosses: the given trials. "
        if isinstance(levels[0].steps[-1], KDEClassifier):
            key += "Contours: 50% and 90% of each density."
        figure.supxlabel(key, size=8.5, color=MUTED)
    return figure


def plot_band_weights(
    decoder: Any,
    X: Any,
    *,
    class_names: Mapping[Any, str] | None = None,
    sfreq: float | None = None,
) -> Figure:
    """Plot how much each level's decisions depend on each frequency band.

    With the features of ``FilterBankCSP``, a band's weight is the mean absolute change in the log
    odds when they are held at their means. For any other decoder, it is how far a trial's log odds
    move towards another trial's when it is given that trial's band. The weights sum to 100%.

    Parameters
    ----------
    decoder : estimator
        Any fitted classifier, pipeline or search.
    X : Epochs or array
        Trials in the form that the decoder takes, usually those of its training.
    class_names : dict, optional
        A name for each label.
    sfreq : float, optional
        The rate of an array in Hz, which the decoders of ``make_decoder`` know themselves.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each level.
    """
    levels = stages(decoder, class_names, X)
    bands = [_band_weights(stage, X, sfreq) for stage in levels]
    largest = max(weights.max() for _, weights in bands)
    with report_style():
        figure, panels = _panels(len(levels), 1.2 + 0.3 * len(bands[0][0]))
        for axes, stage, (names, weights) in zip(panels, levels, bands, strict=True):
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
    sfreq: float | None = None,
) -> Figure:
    """Plot the activation patterns of the components that each level depends on most.

    A pattern shows where a component reaches the scalp; its sign and scale mean nothing. They
    are those of the decoder's ``FilterBankCSP`` or, if it has none, those whose power in a band
    best follows its decisions on X. They are weighted as in :func:`plot_band_weights`, one at a
    time.

    Parameters
    ----------
    decoder : estimator
        Any fitted classifier, pipeline or search.
    X : Epochs or array
        Trials in the form that the decoder takes, usually those of its training.
    info : mne.Info or list of str, optional
        The channels of an array, in its order. Channels without positions are placed by their
        10-05 names.
    n_maps : int, default=4
        The most maps for each level.
    class_names : dict, optional
        A name for each label.
    sfreq : float, optional
        The rate of an array in Hz. By default, the one that the decoder knows, or that of info.

    Returns
    -------
    matplotlib.figure.Figure
        One row for each level.
    """
    if n_maps < 1:
        raise ValueError(f"n_maps is {n_maps}. Ask for at least one map.")
    levels = stages(decoder, class_names, X)
    uses = [_reliance(stage, X, sfreq, info) for stage in levels]
    sensors = panel.placed_sensors(_info(X, info), uses[0])
    n_maps = min(n_maps, uses[0].component_weights.size)
    with report_style():
        figure = _figure(max(4, 2 * n_maps), 0.2 + 2.65 * len(levels))
        rows = figure.subfigures(len(levels), squeeze=False)[:, 0]
        for row, stage, use in zip(rows, levels, uses, strict=True):
            row.suptitle(wrapped(stage.name, 22 * max(2, n_maps)), x=0.01, ha="left", size=10.5)
            panel.draw_maps(row, stage, use, sensors, n_maps)
    return figure


def plot_time_weights(
    decoder: Any,
    X: Any,
    *,
    class_names: Mapping[Any, str] | None = None,
    sfreq: float | None = None,
) -> Figure:
    """Plot how much each level's decisions depend on each half second of the epoch.

    A window's weight is how far a trial's log odds move towards another trial's when it is given
    that trial's signal in the window, as a share of the sum over windows. Weight that is
    concentrated just after the cue suggests a response to the cue, not imagery.

    Parameters
    ----------
    decoder : estimator
        Any fitted classifier, pipeline or search.
    X : Epochs or array
        Time series of all classes, in the form that the decoder takes. An array starts at 0 s.
    class_names : dict, optional
        A name for each label.
    sfreq : float, optional
        The rate of an array in Hz, which the decoders of ``make_decoder`` know themselves.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each level.
    """
    levels = stages(decoder, class_names, X)
    windows = [Swaps(stage, X, sfreq).time_weights() for stage in levels]
    largest = max(weights.max() for _, weights in windows)
    with report_style():
        figure, panels = _panels(len(levels), 2.8)
        for axes, stage, (edges, weights) in zip(panels, levels, windows, strict=True):
            panel.draw_time_weights(axes, edges, weights, largest)
            axes.set_title(wrapped(stage.name, 36))
    return figure


def plot_reliability(decoder: Any, X: Any, y: ArrayLike) -> Figure:
    """Plot how often a decoder is right against the probability that it gives its answer.

    Points below the diagonal are overconfident. Each holds the same number of trials, and has a
    95% Wilson interval. A classifier without probabilities is drawn against the margin of its
    decisions, and one that only names a class gets a single point.

    Parameters
    ----------
    decoder : estimator
        Any fitted classifier, pipeline or search.
    X : Epochs or array
        Held-out trials, in the form that the decoder takes.
    y : array-like
        Their labels.

    Returns
    -------
    matplotlib.figure.Figure
        One panel.
    """
    check_decoder(decoder)
    _check_held_out(decoder, X, y)
    answers = held_out_answers(decoder, X, y)
    with report_style():
        figure = _figure(4.2, 4.2)
        axes = figure.subplots()
        panel.draw_reliability(axes, answers)
        axes.set_title(_in_words(answers))
    return figure


def plot_decoder(
    decoder: Any,
    X: Any,
    y: ArrayLike,
    *,
    info: mne.Info | Sequence[str] | None = None,
    class_names: Mapping[Any, str] | None = None,
    sfreq: float | None = None,
) -> Figure:
    """Plot scalp maps, weights, the projection and the reliability in one figure.

    What a decoder or its input lacks is left out: time windows for covariances, the projection
    for all but TS+MMI and the paper's transforms.

    Parameters
    ----------
    decoder : estimator
        Any fitted classifier, pipeline or search.
    X : Epochs or array
        Held-out trials, in the form that the decoder takes.
    y : array-like
        Their labels.
    info : mne.Info or list of str, optional
        The channels of an array, as for :func:`plot_scalp_maps`.
    class_names : dict, optional
        A name for each label.
    sfreq : float, optional
        The rate of an array in Hz. By default, the one that the decoder knows, or that of info.

    Returns
    -------
    matplotlib.figure.Figure
        Two rows for each level. The reliability, of the whole decoder, stands with the first.
    """
    levels = stages(decoder, class_names, X)
    _check_held_out(decoder, X, y)
    uses = [_reliance(stage, X, sfreq, info) for stage in levels]
    sensors = panel.placed_sensors(_info(X, info), uses[0])
    windows = [_windows(stage, X, sfreq, info) for stage in levels]
    answers = held_out_answers(decoder, X, y)
    with report_style():
        figure = _figure(10.5, 5.5 * len(levels))
        rows = figure.subfigures(2 * len(levels), squeeze=False).reshape(-1, 2)
        for (top, bottom), stage, use, window in zip(rows, levels, uses, windows, strict=True):
            top.suptitle(wrapped(stage.name, 100), x=0.01, ha="left", size=10.5)
            panel.draw_maps(top, stage, use, sensors, _MAPS_IN_AN_OVERVIEW)
            is_first = stage is levels[0]
            has_embedding = panel.has_embedding(stage)
            n_panels = 1 + sum([window is not None, has_embedding, is_first])
            places = iter(bottom.subplots(1, n_panels, squeeze=False)[0])
            panel.draw_band_weights(
                next(places), use.bands, use.band_weights, use.band_weights.max()
            )
            if window is not None:
                edges, weights = window
                panel.draw_time_weights(next(places), edges, weights, weights.max())
            if has_embedding:
                axes = next(places)
                panel.draw_embedding(axes, stage, stage.transform(X), np.asarray(y))
                axes.set_xlabel(f"{axes.get_xlabel()}\ndots: training; crosses: held out")
            if is_first:
                axes = next(places)
                panel.draw_reliability(axes, answers)
                axes.set_title(_in_words(answers, separator="\n"))
    return figure


def _reliance(stage: Stage, X: Any, sfreq: float | None, info: Any) -> Reliance:
    if stage.position(FilterBankCSP) is not None:
        check_stated_rate(stage, X, sfreq)
        return reliance(stage, X)
    return Swaps(stage, X, sfreq, info).reliance()


def _band_weights(stage: Stage, X: Any, sfreq: float | None) -> tuple[list[str], Floats]:
    if stage.position(FilterBankCSP) is not None:
        use = _reliance(stage, X, sfreq, None)
        return use.bands, use.band_weights
    swaps = Swaps(stage, X, sfreq)
    return swaps.band_names(), swaps.band_weights()


def _windows(stage: Stage, X: Any, sfreq: float | None, info: Any) -> tuple[Floats, Floats] | None:
    swaps = Swaps(stage, X, sfreq, info)
    return swaps.time_weights() if swaps.has_time else None


def _info(X: Any, info: Any) -> Any:
    return getattr(X, "info", None) if info is None else info


def _check_held_out(decoder: Any, X: Any, y: ArrayLike | None) -> None:
    if X is None or y is None or len(np.asarray(y)) != len(getattr(X, "events", X)):
        raise ValueError("Give the held-out trials X with one label each in y.")
    if not hasattr(decoder, "classes_"):
        return
    known = set(np.asarray(decoder.classes_).tolist())
    unknown = set(np.asarray(y).tolist()) - known
    if unknown:
        raise ValueError(f"y has the label {unknown.pop()!r}. The decoder knows {sorted(known)}.")


def _in_words(answers: Answers, separator: str = " ") -> str:
    outcome = f"{answers.is_right.mean():.0%} right"
    if answers.is_probability and answers.confidence is not None:
        outcome = f"{answers.confidence.mean():.0%} sure, {outcome}"
    return f"{len(answers.is_right)} trials:{separator}{outcome}"


def _figure(width: float, height: float) -> Figure:
    import matplotlib.pyplot as plt  # so that plt.show() and notebooks show the figure

    return plt.figure(figsize=(width, height))


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _PANELS_IN_A_ROW)
    columns = min(count, _PANELS_IN_A_ROW)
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
