"""What any decoder relies on, found by swapping parts of the signal between trials.

Only the decoder's predictions are used. If its log odds are a sum over the parts, a part's weight
is the share of their variance that it supplies.
"""

import math
import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from moabb_mmi._validation import DataWarning, Floats, Indices
from moabb_mmi.explain.sample import draw_sample
from moabb_mmi.explain.stages import Reliance, Stage
from moabb_mmi.geometry import map_eigenvalues, mean_shape, traces

# In Hz: slow waves and the eyes; the mu rhythm; low and high beta; muscles.
_BAND_EDGES = (8, 13, 20, 30)
_WINDOW_SECONDS = 0.5
_FEWEST_WINDOWS = 3
_MOST_WINDOWS = 10
_FADE_SECONDS = 0.1
_N_PAIRS = 60
_COMPONENTS_IN_A_BAND = 3
_LEAST_BAND_WEIGHT = 0.03
# A share of the mean variance; without it, sampling noise in the faintest directions wins.
_RIDGE = 0.02


class Swaps:
    """Trials, paired at random, and a stage's decisions on them."""

    def __init__(self, stage: Stage, X: Any, sfreq: float | None = None, info: Any = None) -> None:
        rng = np.random.default_rng(0)
        self._stage = stage
        self._sample = draw_sample(stage, X, sfreq, info, rng)
        self._trials = self._sample.trials
        self._form = self._sample.form
        self._decisions = self._decide(self._trials)
        # Each round moves every trial on by one place in a random circle.
        self._donors = []
        for _ in range(math.ceil(_N_PAIRS / len(self._trials))):
            circle = rng.permutation(len(self._trials))
            self._donors.append(np.roll(circle, 1)[np.argsort(circle)])

    def _decide(self, trials: Floats) -> Floats:
        scores = self._stage.scores(self._sample.as_input(trials))
        # Compressed, so that a few very sure trials, or one easy class, do not decide the weights.
        evidence = np.arcsinh(scores - scores.max(axis=1, keepdims=True))
        return evidence - evidence.mean(axis=1, keepdims=True)

    def _weight(self, swapped: Callable[[Indices], Floats]) -> float:
        """Return how far the decisions move towards those of the donors, from 0 to about 1."""
        moved = 0.0
        apart = 0.0
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            for donors in self._donors:
                gap = self._decisions[donors] - self._decisions
                moved += np.vdot(self._decide(swapped(donors)) - self._decisions, gap)
                apart += np.vdot(gap, gap)
        return max(moved / apart, 0) if apart else 0.0

    def band_names(self) -> list[str]:
        """Name the bands: fixed ones of time series, or else those that arrived split."""
        if self._form != "time series":
            return [f"band {k + 1}" for k in range(self._sample.n_bands)]
        inner = [f"{low}–{high} Hz" for low, high in pairwise(_BAND_EDGES)]
        return [f"below {_BAND_EDGES[0]} Hz", *inner, f"above {_BAND_EDGES[-1]} Hz"]

    def _filtered(self, low: float, high: float) -> Floats:
        n_times = self._trials.shape[2]
        frequencies = np.arange(n_times) * self._sfreq / (2 * n_times)
        spectra = fft.dct(self._trials)
        spectra[..., (frequencies < low) | (frequencies >= high)] = 0
        return fft.idct(spectra)

    @property
    def has_time(self) -> bool:
        """Whether the trials have a time axis with a known rate."""
        return self._sample.sfreq is not None

    @property
    def _sfreq(self) -> float:
        if self._form == "covariances":
            raise ValueError(
                "Time windows need time series, but X holds covariances. Give a decoder that "
                "computes its own, and its input."
            )
        if self._sample.sfreq is None:
            raise ValueError(
                "Time windows need time series and their rate, and so do bands. An array has no "
                "rate: give it as sfreq, in Hz."
            )
        return self._sample.sfreq

    def _band(self, index: int) -> Floats:
        """Return one band's signals, or its covariances if the trials are covariances."""
        if self._form == "time series":
            edges = (self._sample.lowest, *_BAND_EDGES, np.inf)
            return self._filtered(edges[index], edges[index + 1])
        if self._form == "covariances":
            return self._trials[:, index]
        return self._trials[..., index]

    def _changed(self, index: int, change: Floats) -> Floats:
        """Return the trials with a change added to one band."""
        trials = self._trials.copy()
        if self._form == "time series":
            trials += change
        elif self._form == "covariances":
            trials[:, index] += change
        else:
            trials[..., index] += change
        return trials

    def band_weights(self) -> Floats:
        """Return the weight of each band; they sum to 1, or are all 0."""

        def weight(index: int) -> float:
            band = self._band(index)
            return self._weight(lambda donors: self._changed(index, band[donors] - band))

        return _shares([weight(index) for index in range(len(self.band_names()))])

    def time_weights(self) -> tuple[Floats, Floats]:
        """Return the edges of the windows in seconds, and their weights, as for the bands."""
        sfreq = self._sfreq
        n_times = self._trials.shape[2]
        seconds = n_times / sfreq
        count = np.clip(round(seconds / _WINDOW_SECONDS), _FEWEST_WINDOWS, _MOST_WINDOWS)
        edges = np.linspace(0, seconds, count + 1)
        times = np.arange(n_times) / sfreq
        if self._form == "time series":
            # Each trial keeps its offset, which would leave steps at the ends of a window.
            above_offset = sfreq / (4 * n_times)
            signals = self._filtered(max(self._sample.lowest, above_offset), np.inf)
        else:
            signals = self._trials
            times = times[:, None]  # the last axis is that of the bands
        fade = min(_FADE_SECONDS, edges[1] / 2)

        def weight(start: float, stop: float) -> float:
            inside = (0.5 + np.minimum(times - start, stop - times) / fade).clip(0, 1)
            # Sine and cosine keep the power constant while one trial fades into the other.
            kept = np.cos(np.pi / 2 * inside)
            given = np.sin(np.pi / 2 * inside)
            rest = self._trials + (kept - 1) * signals
            return self._weight(lambda donors: rest + given * signals[donors])

        # The first and the last window do not fade at the ends of the trial.
        limits = [-np.inf, *edges[1:-1], np.inf]
        weights = [weight(start, stop) for start, stop in pairwise(limits)]
        return self._sample.start + edges, _shares(weights)

    def reliance(self) -> Reliance:
        """Find the components whose power follows the decisions, and weigh each by swapping it."""
        band_weights = self.band_weights()
        scalp = self._sample.scalp
        n_components = min(_COMPONENTS_IN_A_BAND, len(scalp))
        patterns = np.zeros((len(band_weights), n_components, len(scalp)))
        weights = np.zeros((len(band_weights), n_components))
        favours = np.zeros((len(band_weights), n_components), dtype=np.intp)
        for index in np.flatnonzero(band_weights >= _LEAST_BAND_WEIGHT).tolist():
            band = self._band(index)
            if self._form == "covariances":
                matrices = band
            else:
                band = band[:, scalp]
                band = band - band.mean(axis=2, keepdims=True)
                matrices = band @ band.mT
            filters, patterns[index], favours[index] = _components(
                matrices, self._decisions, n_components
            )
            for k, pattern in enumerate(patterns[index]):
                weights[index, k] = self._component_weight(index, band, filters[k], pattern)
        channels = self._sample.scalp_names
        return Reliance(self.band_names(), channels, patterns, band_weights, weights, favours)

    def _component_weight(self, index: int, band: Floats, filter: Floats, pattern: Floats) -> float:
        component = filter @ band

        def with_signal_of(donors: Indices) -> Floats:
            change = np.zeros(self._trials.shape[:3])
            difference = component[donors] - component
            change[:, self._sample.scalp] = pattern[:, None] * difference[:, None]
            return self._changed(index, change)

        def with_power_of(donors: Indices) -> Floats:
            # A covariance has no signal to swap, so the component takes on the donor's power.
            power = np.maximum(component @ filter, np.finfo(float).tiny)
            gain = np.sqrt(power[donors]) / np.sqrt(power) - 1
            mix = np.eye(len(filter)) + gain[:, None, None] * np.outer(pattern, filter)
            return self._changed(index, mix @ band @ mix.mT - band)

        return self._weight(with_power_of if self._form == "covariances" else with_signal_of)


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
    directions = []
    rest = identity
    for _ in range(count):
        values, vectors = np.linalg.eigh(rest.T @ contrasts @ rest)
        outcome, best = np.unravel_index(np.abs(values).argmax(), values.shape)
        directions.append(rest @ vectors[outcome, :, best])
        rest = rest @ np.delete(vectors[outcome], best, axis=1)
    whitened_filters = np.array(directions)
    favours = np.einsum("sc,ocd,sd->so", whitened_filters, contrasts, whitened_filters).argmax(
        axis=1
    )
    filters = whitened_filters @ white
    patterns = filters @ mean
    patterns /= np.maximum(np.vecdot(patterns, filters), np.finfo(float).eps)[:, None]
    peaks = patterns[np.arange(count), np.abs(patterns).argmax(axis=1)]
    signs = np.sign(peaks)[:, None]
    return signs * filters, signs * patterns, favours
