"""Simulated trials of any size, for timing. They support no claim about accuracy on EEG."""

import numpy as np
from scipy import signal

SFREQ = 250


def simulated_trials(
    n_trials: int,
    n_channels: int = 22,
    dtype: type = np.float64,
    n_times: int = 3 * SFREQ,
    sfreq: float = SFREQ,
) -> tuple[np.ndarray, np.ndarray]:
    """Return mixed 8-32 Hz sources whose power varies; class c weakens source c."""
    rng = np.random.default_rng(0)
    labels = rng.permutation(n_trials) % 4
    mixing = np.linalg.qr(rng.normal(size=(n_channels, n_channels))).Q @ np.diag(
        np.geomspace(10, 1, n_channels)
    )
    band = signal.butter(4, (8, 32), "bandpass", fs=sfreq, output="sos")
    X = np.empty((n_trials, n_channels, n_times), dtype)
    for trial, label in zip(X, labels, strict=True):
        amplitudes = np.exp(0.2 * rng.normal(size=n_channels))
        amplitudes[label] *= 0.7
        trial[:] = mixing * amplitudes @ signal.sosfilt(band, rng.normal(size=trial.shape))
    return X, labels
