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
_LEAST_CORRELATION = 0.7
# Unrelated trials of real EEG with n frequencies correlate by more than r with a chance of about
# (1 - r²)^(n / 4). One trial may match another with the first chance; where most match, the second.
_CHANCE_ALONE, _CHANCE_AMONG_MANY = 1e-10, 0.02


def spectra_of(
    recording: Recording, samples: Sequence[float], interval: tuple[float, float], seconds: float
) -> tuple[Spectra, Floats]:
    """Return the spectra of ``seconds`` from the start of each whole trial, and its sample."""
    sfreq = recording.sfreq
    length, marks = max(round(seconds * sfreq), 2), np.array(samples, dtype=float)
    starts = marks + interval[0] * sfreq
    is_whole = (starts > -1.5) & (marks + interval[1] * sfreq < recording.n_samples + 1.5)
    starts, first = starts[is_whole], np.round(starts[is_whole]).astype(int)
    frequencies = _frequencies(seconds)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, length) / sfreq, frequencies))
    waves = (tukey(length - 1, 0.4)[:, None] * waves).view(float)
    unusable = {*recording.bads, *recording.flat}
    rows = [recording.names.index(name) for name in recording.eeg if name not in unusable]
    spectra = np.empty((len(starts), len(rows), len(frequencies)), np.complex128)
    for trial, start in zip(spectra, first, strict=True):
        window = recording.data[
            :, np.arange(start, start + length).clip(0, recording.n_samples - 1)
        ]
        steps = np.diff(window[rows])  # or slow drift would leak into the band
        trial[:] = ((steps - steps.mean(axis=1, keepdims=True)) @ waves).view(complex)
    spectra *= np.exp(-2j * np.pi * np.outer((first - starts) / sfreq, frequencies))[:, None]
    # Each trial has the same power, so that no artefact decides.
    spectra /= np.linalg.norm(spectra, axis=(1, 2), keepdims=True) + 1e-300
    return spectra.astype(np.complex64), marks[is_whole]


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
        for part in (products.real, products.imag)[: 1 + bool(lag)]:
            parts.append(part - uniform_filter1d(part, 7, mode="reflect"))
    vectors = np.hstack(parts)
    if len(vectors) > 4:
        vectors -= np.median(vectors, axis=0)
    return (vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12)).astype(np.float32)


def same_trials(
    one: Spectra, other: Spectra, likeness: NDArray[np.float32], seconds: float
) -> Indices:
    """Return the trials of ``other`` whose waveforms are in ``one``.

    ``likeness``, (one, other), comes from the sketches. On its likeliest pairs, canonical
    correlation finds a signal that both files share. A copy has it, from its start to its end.
    """
    gains = _gains(one), _gains(other)
    is_shared = np.minimum(*gains) > _LEAST_GAIN
    one, other = (
        it / np.sqrt(gain + 1e-12) * is_shared for it, gain in zip((one, other), gains, strict=True)
    )
    rows, columns = np.nonzero(
        (likeness == likeness.max(axis=0)) & (likeness.max(axis=1) == likeness.T).T
    )
    order = np.argsort(-likeness[rows, columns])[:_MOST_TRIALS_FITTED]
    found = np.empty(0, np.intp)
    for count in sorted({len(order), min(3, len(order)), 1}, reverse=True):
        pairs, size = (rows[order[:count]], columns[order[:count]]), count * int(is_shared.sum())
        if size >= 20 and not len(found):
            found = _confirmed(one, other, pairs, size, seconds)
    return found


def _confirmed(
    one: Spectra, other: Spectra, pairs: tuple[Indices, Indices], size: int, seconds: float
) -> Indices:
    """``size`` is the number of values behind the fit, which bounds the dimensions that it has."""
    counts = (max(size // 8, 2), int(np.clip(size // 32, 1, 4)))[
        :: 1 if one.shape[1] >= other.shape[1] else -1
    ]
    one, other = (
        _components(it, count, rows)
        for it, count, rows in zip((one, other), counts, pairs, strict=True)
    )
    if not one.size or not other.size:
        return np.empty(0, np.intp)
    delays = np.arange(-_MOST_DELAY, _MOST_DELAY, 0.01)
    turns = np.exp(2j * np.pi * np.outer(_frequencies(seconds), delays))
    cross = np.einsum("tcf,tdf->cdf", one[pairs[0]], other[pairs[1]].conj()) @ turns
    best = (np.abs(cross) ** 2).sum(axis=(0, 1)).argmax()
    left, _, right = np.linalg.svd(cross[..., best])
    ours = np.fft.ifft(left[:, 0].conj() @ one * turns[:, best])
    theirs = np.fft.ifft(right[0] @ other)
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

    many = matches(_CHANCE_AMONG_MANY / len(whole))
    return many if len(many) >= max(5, min(whole.shape) / 2) else matches(_CHANCE_ALONE)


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
