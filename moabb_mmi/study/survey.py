"""Where in a session its classes differ: the quick controls, and power and scores for the page."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from moabb_mmi._validation import Floats
from moabb_mmi.data.joining import Trials
from moabb_mmi.protocol.channel_sets import members
from moabb_mmi.protocol.controls import CUE, IMAGERY, SHORTEST_WINDOW, WHOLE, Control
from moabb_mmi.protocol.metrics import METRICS
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.protocol.scores import as_moabb_stores, score
from moabb_mmi.protocol.settings import Preparation
from moabb_mmi.study.quick import features_of, quick_predictions
from moabb_mmi.study.sessions import Sessions
from moabb_mmi.study.splits import Scheme
from moabb_mmi.study.views import NotPossible, part_of

ALL_CHANNELS, MOTOR_CHANNELS = "all channels", "motor channels"

_RHYTHMS = {"mu": (8, 13), "beta": (13, 30)}
_OPEN_BAND = (4, 40)
_BAND_WIDTH = 4
_MOST_WINDOWS, _MOST_BANDS = 8, 8
# The curves take a dozen fits each, so larger caps are thinned out for them.
_MOST_CHANNELS_IN_CURVES = 32
_FEWEST_TO_AVERAGE = 8


class Survey:
    """Surveys one session on sound folds. Its trials start ``start`` seconds after the cue."""

    def __init__(
        self, sessions: Sessions, scheme: Scheme, preparation: Preparation, start: float
    ) -> None:
        self._sessions, self._start = sessions, start
        self.session = str(scheme.sessions[scheme.tested[0]])
        self._rows = np.sort(sessions.rows[self.session])
        self._folds = [
            (np.searchsorted(self._rows, fold.train), np.searchsorted(self._rows, fold.test))
            for fold in scheme.folds
        ]
        self._trials, self._band = sessions.trials, _band_of(preparation, sessions.trials.sfreq)
        # With more classes, their sizes must not decide what chance is.
        self._metric = "roc_auc" if sessions.n_classes == 2 else "balanced_accuracy"
        self.skipped: dict[str, str] = {}

    def controls(self) -> Iterator[dict[str, Any]]:
        """Yield the scores of the whole trial and of each quick control that is possible."""
        for control in (WHOLE, IMAGERY, CUE):
            try:
                predictions = self._predict(self._covariances(control))
            except NotPossible as reason:
                self.skipped[control.name] = str(reason)
                continue
            scores = {metric: as_moabb_stores(score(predictions, metric)) for metric in METRICS}
            yield {"session": self.session, "control": control.name, "scores": scores}

    def eeg(self) -> dict[str, Any]:
        """Return each class's power by channel, and the score over time and over bands."""
        trials, names = self._trials, list(self._trials.channels.names)
        frequencies, spectra = self._spectra()
        groups = self._sessions.one_of_each_group(self._rows)
        picks = {ALL_CHANNELS: _thinned(names)}
        if 0 < len(motor := members("motor", names)) < len(names):
            picks[MOTOR_CHANNELS] = _thinned(motor)
        rows = {label: [names.index(name) for name in some] for label, some in picks.items()}
        return {
            "session": self.session,
            "metric": self._metric,
            "counts": np.bincount(self._sessions.codes[groups]).tolist(),
            "channels": names,
            "locations": _locations(trials),
            "power": self._power(frequencies, spectra),
            "time": {label: self._over_time(some) for label, some in rows.items()},
            "bands": {
                label: self._over_bands(frequencies, spectra[:, some])
                for label, some in rows.items()
            },
        }

    def _covariances(self, control: Control) -> Floats:
        channels, samples = part_of(self._trials, control, self._start)
        return self._covariances_of(channels, samples)

    def _covariances_of(self, channels: list[int], samples: slice) -> Floats:
        return np.array([_covariance(self._trials.X[row, channels, samples]) for row in self._rows])

    def _predict(self, covariances: Floats) -> Predictions:
        y, n_classes = self._sessions.codes[self._rows], self._sessions.n_classes
        return quick_predictions(features_of(covariances), y, n_classes, self._folds)

    def _score(self, covariances: Floats) -> float:
        return round(score(self._predict(covariances), self._metric), 4)

    def _spectra(self) -> tuple[Floats, np.ndarray]:
        """Return the frequencies within the band, and each trial's spectra there."""
        X = self._trials.X
        frequencies, taper = (
            fft.rfftfreq(X.shape[2], 1 / self._trials.sfreq),
            tukey(X.shape[2], 0.2),
        )
        kept = (frequencies >= self._band[0]) & (frequencies <= self._band[1])
        spectra = [fft.rfft(_centred(X[row]) * taper)[:, kept] for row in self._rows]
        return frequencies[kept], np.array(spectra, np.complex64)

    def _power(self, frequencies: Floats, spectra: np.ndarray) -> dict[str, dict[str, list[float]]]:
        """Return by rhythm and class each channel's mean power in dB."""
        if spectra.shape[1] >= _FEWEST_TO_AVERAGE:
            spectra = spectra - spectra.mean(axis=1, keepdims=True)
        labels, power = self._sessions.labels[self._rows], {}
        for rhythm, (low, high) in _RHYTHMS.items():
            is_inside = (frequencies >= low) & (frequencies < high)
            if is_inside.any():
                mean_square = np.mean(np.abs(spectra[..., is_inside]).astype(float) ** 2, axis=2)
                decibels = 10 * np.log10(mean_square.clip(1e-12 * (mean_square.max() or 1)))
                power[rhythm] = {
                    str(label): decibels[labels == label].mean(axis=0).round(3).tolist()
                    for label in np.unique(labels)
                }
        return power

    def _over_time(self, channels: list[int]) -> list[list[float]]:
        """Return the start, the end and the score of each window."""
        X, sfreq = self._trials.X, self._trials.sfreq
        seconds = X.shape[2] / sfreq
        step = SHORTEST_WINDOW * math.ceil((seconds - 0.1) / SHORTEST_WINDOW / _MOST_WINDOWS)
        points = []
        for number in range(int((seconds + 0.1) // step) if step > 0 else 0):
            samples = slice(round(number * step * sfreq), round((number + 1) * step * sfreq))
            covariances = self._covariances_of(channels, samples)
            start = self._start + number * step
            points.append([round(start, 3), round(start + step, 3), self._score(covariances)])
        return points

    def _over_bands(self, frequencies: Floats, spectra: np.ndarray) -> list[list[float]]:
        """Return the edges and the score of each band."""
        low, high = self._band
        count = int(np.clip(round((high - low) / _BAND_WIDTH), 1, _MOST_BANDS))
        points = []
        for lower, upper in pairwise(np.linspace(low, high, count + 1).round(1).tolist()):
            part = spectra[..., (frequencies >= lower) & (frequencies < upper)]
            if part.size:
                points.append([lower, upper, self._score((part @ part.conj().mT).real)])
        return points


def _band_of(preparation: Preparation, sfreq: float) -> tuple[float, float]:
    high = preparation.fmax or max(_OPEN_BAND[1], 2 * (preparation.fmin or 0))
    return preparation.fmin or min(_OPEN_BAND[0], high / 2), min(high, sfreq / 2)


def _centred(trial: Floats) -> Floats:
    return trial - trial.mean(axis=1, keepdims=True)


def _covariance(trial: Floats) -> Floats:
    centred = _centred(trial)
    return centred @ centred.T


def _thinned(names: list[str]) -> list[str]:
    count = min(len(names), _MOST_CHANNELS_IN_CURVES)
    return [names[place] for place in np.linspace(0, len(names) - 1, count).round().astype(int)]


def _locations(trials: Trials) -> list[list[float]] | None:
    """Return the electrodes' positions in metres, if the recordings give them all."""
    positions = np.array(trials.locations)[:, :3]
    is_known = np.isfinite(positions).all() and positions.any(axis=1).all()
    return positions.round(4).tolist() if is_known else None
