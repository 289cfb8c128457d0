"""Finds the trials that share samples or are copies of one another."""

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from moabb_mmi._validation import Indices

_BAND = (8, 30)
_COMPONENTS = 8
_BLOCK = 32


def linked_pairs(X: np.ndarray, sfreq: float) -> Indices:
    """Return the rows (i, j), with i < j, of the trials that share samples or are copies."""
    n_trials, _, n_times = X.shape
    frequencies = fft.rfftfreq(n_times, 1 / sfreq)
    band = (frequencies >= _BAND[0]) & (frequencies <= _BAND[1])
    pairs = [np.empty((0, 2), np.intp)]
    if n_trials < 2 or band.sum() < 4:
        return pairs[0]
    taper = tukey(n_times, 0.1)
    spectra = np.empty((n_trials, X.shape[1], band.sum()), np.complex64)
    for row, trial in enumerate(X):
        steps = np.nan_to_num(np.diff(trial, prepend=trial[:, :1]), posinf=0, neginf=0)
        spectrum = fft.rfft(steps * taper)[:, band]
        spectra[row] = spectrum / (np.linalg.norm(spectrum) or 1)
    values, vectors = np.linalg.eigh(np.tensordot(spectra, spectra.conj(), ([0, 2], [0, 2])).real)
    kept = np.flatnonzero(values > 1e-5 * values[-1])[-_COMPONENTS:]
    if not len(kept):
        return pairs[0]
    spectra = (vectors[:, kept] / np.sqrt(values[kept])).T @ spectra
    waves = fft.ifft(spectra / (np.abs(spectra) + 1e-20))
    waves /= np.abs(waves) + 1e-20
    size = waves.shape[2]
    padded = fft.fft(waves, 2 * size).transpose(2, 0, 1).copy()
    lags = np.abs(fft.fftfreq(4 * size, 1 / (2 * size)))
    overlaps = (size - lags) * len(kept)
    is_tried = lags < 0.7 * size
    least = np.sqrt(np.maximum(1 - np.exp(-60 / overlaps[is_tried]), 0.2)) * overlaps[is_tried]
    for start in range(0, n_trials, _BLOCK):
        cross = padded[:, start : start + _BLOCK] @ padded[:, start:].conj().transpose(0, 2, 1)
        sums = 2 * np.abs(fft.ifft(cross, 4 * size, axis=0)[is_tried])
        is_linked = (sums > least[:, None, None]).any(axis=0)
        pairs.append(start + np.argwhere(np.triu(is_linked, 1)))
    return np.concatenate(pairs)
