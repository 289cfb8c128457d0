"""What any decoder relies on, found by swapping parts of the signal between trials.

Only the decoder's predictions are used. If its log odds are a sum over the parts, a part's weight
is the share of their variance that it supplies.
"""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from moabb_mmi._validation import DataWarning, Floats, Indices
from moabb_mmi.covariances import BandCovariances
from moabb_mmi.explain.stages import Reliance, Stage
from moabb_mmi.geometry import map_eigenvalues, mean_shape, traces
from moabb_mmi.trials import as_epochs

# In Hz: slow waves and the eyes; the mu rhythm; low and high beta; muscles.
_BAND_EDGES = (8, 13, 20, 30)
# Below this, in Hz, lie offsets and drift, which would leave steps at the ends of a window.
_DRIFT = 2
_WINDOW_SECONDS = 0.5
_FEWEST_WINDOWS, _MOST_WINDOWS = 3, 10
_FADE_SECONDS = 0.1
_N_PAIRS = 60
_MOST_TRIALS = 200
_COMPONENTS_IN_A_BAND = 3
_LEAST_BAND_WEIGHT = 0.03
# A share of the mean variance; without it, sampling noise in the faintest directions wins.
_RIDGE = 0.02


class Swaps:
    """Trials, paired at random, and a stage's decisions on them."""

    def __init__(self, stage: Stage, X: Any) -> None:
        front = stage.front()
        if not isinstance(front, BandCovariances) or not hasattr(
            stage.steps[-1], "predict_log_proba"
        ):
            raise ValueError(
                "Weights and scalp maps need FilterBankCSP or BandCovariances as the first step, "
                "and a classifier with probabilities, as the decoders of make_decoder have. This "
                f"one has {stage.describe()}."
            )
        trials, self._layout = front.read(X)
        if len(trials) < 2:
            raise ValueError(
                "Weights are measured over trials. Give at least two, such as all of X."
            )
        rng = np.random.default_rng(0)
        chosen = np.sort(rng.permutation(len(trials))[:_MOST_TRIALS])
        self._stage, self._channels = stage, front.ch_names_
        self._trials = np.asarray(trials[chosen], dtype=np.float64)
        epochs = as_epochs(X)
        self._start = 0.0 if epochs is None else float(epochs.tmin)
        self._decisions = self._decide(self._trials)
        # Each round moves every trial on by one place in a random circle.
        circles = [rng.permutation(len(chosen)) for _ in range(-(-_N_PAIRS // len(chosen)))]
        self._donors = [np.roll(circle, 1)[np.argsort(circle)] for circle in circles]

    def _decide(self, trials: Floats) -> Floats:
        log_proba = self._stage.steps[-1].predict_log_proba(self._stage.transform(trials))
        log_proba = np.nan_to_num(log_proba, neginf=np.log(np.finfo(float).tiny))
        # Compressed, so that a few very sure trials, or one easy class, do not decide the weights.
        evidence = np.arcsinh(log_proba - log_proba.max(axis=1, keepdims=True))
        return evidence - evidence.mean(axis=1, keepdims=True)

    def _weight(self, swapped: Callable[[Indices], Floats]) -> float:
        """Return how far the decisions move towards those of the donors, from 0 to about 1."""
        moved = apart = 0.0
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            for donors in self._donors:
                gap = self._decisions[donors] - self._decisions
                moved += np.vdot(self._decide(swapped(donors)) - self._decisions, gap)
                apart += np.vdot(gap, gap)
        return max(moved / apart, 0) if apart else 0.0

    def band_names(self) -> list[str]:
        """Name the bands: fixed ones of time series, or else those that arrived split."""
        if self._layout.form != "time series":
            return [f"band {k + 1}" for k in range(self._layout.n_bands)]
        inner = [f"{low}–{high} Hz" for low, high in pairwise(_BAND_EDGES)]
        return [f"below {_BAND_EDGES[0]} Hz", *inner, f"above {_BAND_EDGES[-1]} Hz"]

    def _filtered(self, low: float, high: float) -> Floats:
        n_times = self._trials.shape[2]
        frequencies = np.arange(n_times) * self._sfreq / (2 * n_times)
        return fft.idct(fft.dct(self._trials) * ((low <= frequencies) & (frequencies < high)))

    @property
    def has_time(self) -> bool:
        """Whether the trials have a time axis with a known rate."""
        return self._layout.sfreq is not None

    @property
    def _sfreq(self) -> float:
        if self._layout.sfreq is None:
            raise ValueError(
                "Time windows need time series and their rate. Fit the decoder on Epochs, or on "
                "an array with sfreq."
            )
        return self._layout.sfreq

    def _band(self, index: int) -> Floats:
        """Return one band's signals, or its covariances if the trials are covariances."""
        if self._layout.form == "time series":
            edges = (_DRIFT, *_BAND_EDGES, np.inf)
            return self._filtered(edges[index], edges[index + 1])
        return (
            self._trials[:, index]
            if self._layout.form == "covariances"
            else self._trials[..., index]
        )

    def _changed(self, index: int, change: Floats) -> Floats:
        if self._layout.form == "time series":
            return self._trials + change
        trials = self._trials.copy()
        np.moveaxis(trials, 1 if self._layout.form == "covariances" else 3, 0)[index] += change
        return trials

    def band_weights(self) -> Floats:
        """Return the weight of each band; they sum to 1, or are all 0."""

        def weight(index: int) -> float:
            band = self._band(index)
            return self._weight(lambda donors: self._changed(index, band[donors] - band))

        return _shares([weight(index) for index in range(len(self.band_names()))])

    def time_weights(self) -> tuple[Floats, Floats]:
        """Return the edges of the windows in seconds, and their weights, as for the bands."""
        n_times, sfreq = self._trials.shape[2], self._sfreq
        seconds = n_times / sfreq
        count = np.clip(round(seconds / _WINDOW_SECONDS), _FEWEST_WINDOWS, _MOST_WINDOWS)
        edges = np.linspace(0, seconds, count + 1)
        is_split = self._layout.form != "time series"
        signals = self._trials if is_split else self._filtered(_DRIFT, np.inf)
        times = np.arange(n_times).reshape(-1, *[1] * is_split) / sfreq
        fade = min(_FADE_SECONDS, edges[1] / 2)

        def weight(start: float, stop: float) -> float:
            inside = (0.5 + np.minimum(times - start, stop - times) / fade).clip(0, 1)
            # Sine and cosine keep the power constant while one trial fades into the other.
            own, given = np.cos(np.pi / 2 * inside), np.sin(np.pi / 2 * inside)
            rest = self._trials + (own - 1) * signals
            return self._weight(lambda donors: rest + given * signals[donors])

        weights = [weight(*window) for window in pairwise([-np.inf, *edges[1:-1], np.inf])]
        return self._start + edges, _shares(weights)

    def reliance(self) -> Reliance:
        """Find the components whose power follows the decisions, and weigh each by swapping it."""
        band_weights = self.band_weights()
        shape = (len(band_weights), min(_COMPONENTS_IN_A_BAND, self._layout.n_channels))
        patterns = np.zeros((*shape, self._layout.n_channels))
        weights, favours = np.zeros(shape), np.zeros(shape, dtype=np.intp)
        for index in np.flatnonzero(band_weights >= _LEAST_BAND_WEIGHT).tolist():
            band = self._band(index)
            matrices = band
            if self._layout.form != "covariances":
                band = band - band.mean(axis=2, keepdims=True)
                matrices = band @ band.mT
            filters, patterns[index], favours[index] = _components(
                matrices, self._decisions, shape[1]
            )
            for k, pattern in enumerate(patterns[index]):
                weights[index, k] = self._component_weight(index, band, filters[k], pattern)
        return Reliance(self.band_names(), self._channels, patterns, band_weights, weights, favours)

    def _component_weight(self, index: int, band: Floats, filter: Floats, pattern: Floats) -> float:
        component = filter @ band

        def swapped(donors: Indices) -> Floats:
            if self._layout.form != "covariances":
                return self._changed(
                    index, pattern[:, None] * (component[donors] - component)[:, None]
                )
            # A covariance has no signal to swap, so the component takes on the donor's power.
            power = np.maximum(component @ filter, np.finfo(float).tiny)
            gain = np.sqrt(power[donors]) / np.sqrt(power) - 1
            mix = np.eye(len(filter)) + gain[:, None, None] * np.outer(pattern, filter)
            return self._changed(index, mix @ band @ mix.mT - band)

        return self._weight(swapped)


def _shares(weights: list[float]) -> Floats:
    return np.array(weights) / (sum(weights) or 1)


def _components(
    matrices: Floats, decisions: Floats, count: int
) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """Return filters and patterns as rows, and the outcome that goes with each component's power.

    This is source power comodulation (Dähne et al. 2014) with the decisions as its target, on
    matrix logarithms, so that loud trials count no more than others.
    """
    mean = mean_shape(matrices)
    identity = np.eye(len(mean))
    ridge = _RIDGE * identity / len(mean)
    white = map_eigenvalues(mean + ridge, lambda values: values**-0.5)
    padded = matrices / np.median(traces(matrices)) + ridge
    logs = map_eigenvalues(white @ padded @ white, np.log)
    contrasts = np.tensordot((decisions - decisions.mean(axis=0)).T, logs, 1)
    directions, rest = [], identity
    for _ in range(count):
        values, vectors = np.linalg.eigh(rest.T @ contrasts @ rest)
        outcome, best = np.unravel_index(np.abs(values).argmax(), values.shape)
        directions.append(rest @ vectors[outcome, :, best])
        rest = rest @ np.delete(vectors[outcome], best, axis=1)
    found = np.array(directions)
    favours = np.einsum("sc,ocd,sd->so", found, contrasts, found).argmax(axis=1)
    filters = found @ white
    patterns = filters @ mean
    patterns /= np.maximum(np.vecdot(patterns, filters), np.finfo(float).eps)[:, None]
    signs = np.sign(np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1))
    return signs * filters, signs * patterns, favours
