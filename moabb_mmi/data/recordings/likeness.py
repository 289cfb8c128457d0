"""Tells whether two files hold the same trials, whatever preprocessing did to one of them.

Filtering, resampling, re-referencing, cleaning and dropping channels all leave a trial's spectra
a mixture of the old ones, times a gain at each frequency. Names and cue times are not used.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import tukey

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.data.recordings.recording import Recording

Spectra = NDArray[np.complexfloating]  # (trials, channels, frequencies)

_BAND = (8, 30)
# A sketch relates each frequency to this many neighbours; more would mind a filter's delay.
_LAGS = 5
# Frequencies and directions with less than this share of the power hold only rounding or leakage.
_LEAST_GAIN, _LEAST_DIRECTION = 1e-3, 1e-5
_MOST_DELAY = 0.5
_MOST_TRIALS_FITTED = 12
_FEWEST_VALUES_FITTED = 20
_LEAST_CORRELATION = 0.7
# Unrelated trials of real EEG with n frequencies correlate by more than r with a chance of about
# (1 - r²)^(n / 4). One trial may match another with the first chance; where most match, the second.
_CHANCE_ALONE, _CHANCE_AMONG_MANY = 1e-10, 0.02


def spectra_of(
    recording: Recording, samples: Sequence[float], interval: tuple[float, float], seconds: float
) -> tuple[Spectra, Floats]:
    """Return the spectra of ``seconds`` from the start of each whole trial, and its sample."""
    sfreq, cues = recording.sfreq, np.array(samples, dtype=float)
    starts, ends = cues + interval[0] * sfreq, cues + interval[1] * sfreq
    is_whole = (starts > -1.5) & (ends < recording.n_samples + 1.5)
    starts = starts[is_whole]
    first_samples = np.round(starts).astype(int)
    length, frequencies = max(round(seconds * sfreq), 2), _frequencies(seconds)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, length) / sfreq, frequencies))
    # As pairs of real numbers, they multiply the signals without making those complex.
    waves = (tukey(length - 1, 0.4)[:, None] * waves).view(float)
    rows = [recording.names.index(name) for name in recording.eeg if name not in recording.unusable]
    spectra = np.empty((len(starts), len(rows), len(frequencies)), np.complex128)
    for trial, first in enumerate(first_samples):
        columns = np.arange(first, first + length).clip(0, recording.n_samples - 1)
        steps = np.diff(recording.data[:, columns][rows])  # or slow drift would leak into the band
        spectra[trial] = ((steps - steps.mean(axis=1, keepdims=True)) @ waves).view(complex)
    delays = (first_samples - starts) / sfreq
    spectra *= np.exp(-2j * np.pi * np.outer(delays, frequencies))[:, None]
    # Each trial has the same power, so that no artefact decides.
    spectra /= np.linalg.norm(spectra, axis=(1, 2), keepdims=True) + 1e-300
    return spectra.astype(np.complex64), cues[is_whole]


def sketches(spectra: Spectra) -> NDArray[np.float32]:
    """Return a unit vector for each trial, on which no mixing of the channels has an effect.

    The cosine between a trial and its copy is about the root of the share of the channels kept.
    """
    gains = _gains(spectra)
    white = _components(spectra / np.sqrt(np.maximum(gains, _LEAST_GAIN)), spectra.shape[1])
    size, parts = white.shape[2], []
    level = np.sqrt(uniform_filter1d((np.abs(white) ** 2).sum(axis=1), 7, mode="reflect")) + 1e-12
    white = white / level[:, None] * (gains > _LEAST_GAIN)
    for lag in range(min(_LAGS, size)):
        products = (white[..., lag:] * white[..., : size - lag].conj()).sum(axis=1)
        # What is smooth over frequency, such as a burst or the response to a cue, is common.
        for part in (products.real, products.imag) if lag else (products.real,):
            parts.append(part - uniform_filter1d(part, 7, mode="reflect"))
    vectors = np.hstack(parts)
    if len(vectors) > 4:
        vectors -= np.median(vectors, axis=0)
    return (vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12)).astype(np.float32)


def same_trials(
    first: Spectra, second: Spectra, likeness: NDArray[np.float32], seconds: float
) -> Indices:
    """Return the trials of ``second`` whose waveforms are in ``first``.

    ``likeness``, (first, second), comes from the sketches. On its likeliest pairs, canonical
    correlation finds a signal that both files share. A copy has it, from its start to its end.
    """
    first_gains, second_gains = _gains(first), _gains(second)
    is_shared = np.minimum(first_gains, second_gains) > _LEAST_GAIN
    first = first / np.sqrt(first_gains + 1e-12) * is_shared
    second = second / np.sqrt(second_gains + 1e-12) * is_shared
    is_best_in_column = likeness == likeness.max(axis=0)
    is_best_in_row = likeness == likeness.max(axis=1, keepdims=True)
    rows, columns = np.nonzero(is_best_in_column & is_best_in_row)
    order = np.argsort(-likeness[rows, columns])[:_MOST_TRIALS_FITTED]
    # Where the files share few trials, only the very likeliest pairs are true.
    for count in sorted({len(order), min(3, len(order)), 1}, reverse=True):
        pairs, size = (rows[order[:count]], columns[order[:count]]), count * int(is_shared.sum())
        if size >= _FEWEST_VALUES_FITTED:
            same = _confirmed(first, second, pairs, size, seconds)
            if len(same):
                return same
    return np.empty(0, np.intp)


def _confirmed(
    first: Spectra, second: Spectra, pairs: tuple[Indices, Indices], size: int, seconds: float
) -> Indices:
    """``size`` is the number of values behind the fit, which bounds the dimensions that it has."""
    many, few = max(size // 8, 2), int(np.clip(size // 32, 1, 4))
    counts = (many, few) if first.shape[1] >= second.shape[1] else (few, many)
    first = _components(first, counts[0], pairs[0])
    second = _components(second, counts[1], pairs[1])
    if not first.size or not second.size:
        return np.empty(0, np.intp)
    ours, theirs = _shared_signal(first, second, pairs, seconds)
    whole = _correlations(ours, theirs)
    # An amplifier settles alike at the start of every file, so each third must agree.
    thirds = map(_correlations, np.array_split(ours, 3, axis=1), np.array_split(theirs, 3, axis=1))
    weakest = np.min(list(thirds), axis=0)

    def matches(chance: float) -> Indices:
        least = max(_LEAST_CORRELATION, np.sqrt(1 - chance ** (4 * len(pairs[0]) / size)))
        is_same = (whole > least) & (weakest > least / 2)
        # What many trials share is a response to the cue.
        is_same &= (is_same.sum(axis=0) <= 2) & (is_same.sum(axis=1, keepdims=True) <= 2)
        return np.flatnonzero(is_same.any(axis=0))

    likely = matches(_CHANCE_AMONG_MANY / len(whole))
    return likely if len(likely) >= max(5, min(whole.shape) / 2) else matches(_CHANCE_ALONE)


def _shared_signal(
    first: Spectra, second: Spectra, pairs: tuple[Indices, Indices], seconds: float
) -> tuple[Spectra, Spectra]:
    """Return each trial's waveform in the mixture, and at the delay, that fit the pairs best."""
    delays = np.arange(-_MOST_DELAY, _MOST_DELAY, 0.01)
    turns = np.exp(2j * np.pi * np.outer(_frequencies(seconds), delays))
    cross = np.einsum("tcf,tdf->cdf", first[pairs[0]], second[pairs[1]].conj()) @ turns
    best = (np.abs(cross) ** 2).sum(axis=(0, 1)).argmax()
    left, _, right = np.linalg.svd(cross[..., best])
    return np.fft.ifft(left[:, 0].conj() @ first * turns[:, best]), np.fft.ifft(right[0] @ second)


def _frequencies(seconds: float) -> Floats:
    return np.arange(_BAND[0], _BAND[1] + 1e-9, 1 / seconds)


def _gains(spectra: Spectra) -> Floats:
    """Return the power at each frequency, as a share of the largest."""
    power = (np.abs(spectra) ** 2).sum(axis=(0, 1))
    power = uniform_filter1d(power, 3, mode="reflect").clip(min=0)
    return power / (power.max() + 1e-30)


def _components(spectra: Spectra, count: int, fitted: Indices | slice = slice(None)) -> Spectra:
    """Return the strongest spatial components, whitened on the ``fitted`` trials."""
    flat = np.concatenate(spectra[fitted], axis=1).astype(complex)
    values, vectors = np.linalg.eigh((flat @ flat.conj().T).real)
    kept = np.flatnonzero(values > _LEAST_DIRECTION * values[-1])[::-1][:count]
    return (vectors[:, kept] / np.sqrt(values[kept])).T.astype(np.float32) @ spectra


def _correlations(ours: Spectra, theirs: Spectra) -> Floats:
    norms = np.outer(np.linalg.norm(ours, axis=1), np.linalg.norm(theirs, axis=1))
    return np.abs(ours @ theirs.conj().T) / (norms + 1e-30)
