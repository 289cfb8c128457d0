"""A simulated motor-imagery data set, so that the benchmark can be tried offline."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import BaseDataset

_SFREQ = 128
_TRIAL_SECONDS = 3
_PAUSE_SECONDS = 1
_N_BACKGROUND = 24
_EVENTS = {"left_hand": 1, "right_hand": 2, "feet": 3, "tongue": 4}

# Positions seen from above, in steps of the 10-10 grid: right and front are positive.
_CHANNELS = {
    "FC3": (-2, 1), "FCz": (0, 1), "FC4": (2, 1),
    "C5": (-3, 0), "C3": (-2, 0), "Cz": (0, 0), "C4": (2, 0), "C6": (3, 0),
    "CP3": (-2, -1), "CPz": (0, -1), "CP4": (2, -1), "Pz": (0, -2),
}  # fmt: skip

# The class that weakens a rhythm, the rhythm's position, and its band in Hz.
_RHYTHMS = (
    ("left_hand", (2, 0), (9, 13)),
    ("left_hand", (1.8, 0.5), (17, 22)),
    ("right_hand", (-2, 0), (9, 13)),
    ("right_hand", (-1.8, 0.5), (17, 22)),
    ("feet", (0, 0), (21, 28)),
    ("tongue", (-3, 0.3), (12, 16)),
    ("tongue", (3, 0.3), (12, 16)),
    (None, (0, -2.5), (8, 12)),
)


class SimulatedImagery(BaseDataset):
    """Simulated four-class motor imagery: 2 sessions of 12 channels at 128 Hz.

    Each class weakens rhythms at its own positions and in its own bands. The rhythms are mixed
    with 1/f activity and sensor noise. Subjects differ in the rhythms' positions, frequencies and
    depth of desynchronisation; between sessions the cap shifts and the gains drift.

    Scores on these data say nothing about accuracy on EEG.

    Parameters
    ----------
    subjects : sequence of int, optional
        The subjects to use, from 1 to ``n_subjects``. The default is all of them.
    n_trials : int, default=12
        Trials of each class in a session.
    seed : int, default=0
        The same seed gives the same recordings.
    n_subjects : int, default=3
        How many subjects there are. A subject's recordings do not depend on it.
    """

    simulated = True

    def __init__(
        self,
        subjects: Sequence[int] | None = None,
        n_trials: int = 12,
        seed: int = 0,
        n_subjects: int = 3,
    ) -> None:
        if n_trials < 1:
            raise ValueError(f"n_trials is {n_trials}. Use at least one trial of each class.")
        if n_subjects < 1:
            raise ValueError(f"n_subjects is {n_subjects}. Use at least one subject.")
        super().__init__(
            subjects=list(range(1, n_subjects + 1)),
            sessions_per_subject=2,
            events=dict(_EVENTS),
            code="SimulatedImagery",
            interval=[0, _TRIAL_SECONDS],
            paradigm="imagery",
            selected_subjects=subjects,
        )
        self.n_trials = n_trials
        self.seed = seed

    def data_path(self, subject: int, *args: Any, **kwargs: Any) -> list[str]:
        """Return no paths, since nothing is stored."""
        return []

    def _get_single_subject_data(self, subject: int) -> dict[str, dict[str, mne.io.RawArray]]:
        rng = np.random.default_rng([self.seed, subject])
        rhythms = np.array([position for _, position, _ in _RHYTHMS], dtype=float)
        rhythms += rng.normal(0, 0.3, rhythms.shape)
        positions = np.vstack([rhythms, rng.uniform((-4, -3), (4, 2), (_N_BACKGROUND, 2))])
        bands = np.array([band for _, _, band in _RHYTHMS]) + rng.uniform(-1, 1)
        depth = rng.uniform(0.28, 0.42)
        return {
            str(session): {"0": self._record(positions, bands, depth, rng)}
            for session in range(self.n_sessions)
        }

    def _record(
        self, positions: np.ndarray, bands: np.ndarray, depth: float, rng: np.random.Generator
    ) -> mne.io.RawArray:
        labels = rng.permutation(np.repeat(list(_EVENTS), self.n_trials))
        period = (_TRIAL_SECONDS + _PAUSE_SECONDS) * _SFREQ
        onsets = _PAUSE_SECONDS * _SFREQ + period * np.arange(len(labels))
        n_times = onsets[-1] + period
        frequencies = np.fft.rfftfreq(n_times, 1 / _SFREQ)

        rhythms = _noise((frequencies >= bands[:, :1]) & (frequencies <= bands[:, 1:]), rng)
        for onset, label in zip(onsets, labels, strict=True):
            weakened = np.array([owner == label for owner, _, _ in _RHYTHMS])
            gains = rng.lognormal(0, 0.15, len(_RHYTHMS)) * (1 - depth * weakened)
            rhythms[:, onset : onset + _TRIAL_SECONDS * _SFREQ] *= gains[:, None]
        pink = np.maximum(frequencies, 1) ** -0.5
        components = np.vstack([rhythms, 1.5 * _noise(np.tile(pink, (_N_BACKGROUND, 1)), rng)])

        eeg = _mixing(positions, rng) @ components
        eeg += rng.normal(0, 0.5, eeg.shape)
        stim = np.zeros(n_times)
        stim[onsets] = [_EVENTS[label] for label in labels]
        info = mne.create_info([*_CHANNELS, "STI"], _SFREQ, ["eeg"] * len(_CHANNELS) + ["stim"])
        raw = mne.io.RawArray(np.vstack([5e-6 * eeg, stim]), info, verbose=False)
        return raw.set_montage("easycap-M1")


def _noise(spectra: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return Gaussian noise of unit variance, one row for each amplitude spectrum."""
    signals = np.fft.irfft(spectra * (rng.normal(size=(*spectra.shape, 2)) @ [1, 1j]))
    return signals / signals.std(axis=1, keepdims=True)


def _mixing(components: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return one session's lead field, with its own cap position and channel gains."""
    channels = np.array(list(_CHANNELS.values())) + rng.normal(0, 0.08, 2)
    squared_distances = ((channels[:, None] - components) ** 2).sum(axis=2)
    return rng.lognormal(0, 0.03, (len(channels), 1)) / (1 + squared_distances) ** 1.5
