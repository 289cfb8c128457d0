"""Reduces trials to a few white components, in which independent trials are least alike.

Spectra and waveforms are complex and have the shape (trials, components, frequencies or times).
They cover one band at its critical rate, so each value is about one independent sample.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import hann, tukey

from moabb_mmi._validation import Indices

# In Hz. The band ends below the mains. Of a wider band, the part from the mu rhythm up is used.
_HIGHEST, _WIDEST, _BEST_START = 45, 28, 7
# Frequencies and directions with less than this share of the power hold leakage or rounding.
_LEAST_GAIN, _LEAST_DIRECTION = 3e-3, 1e-6
_MOST_COMPONENTS, _MOST_CHANNELS = 16, 16
_LEAST_FREQUENCIES = 8
_TAPER = 0.12


def steps(trial: np.ndarray) -> np.ndarray:
    """Return the differences of successive samples, which lack the drift. Gaps are zeros."""
    with np.errstate(invalid="ignore"):
        differences = np.subtract(trial[:, 1:], trial[:, :-1], dtype=np.float64)
    differences[~np.isfinite(differences)] = 0
    return differences


def power(values: np.ndarray) -> np.ndarray:
    return np.square(np.abs(values))


def band_spectra(
    trials: Sequence[np.ndarray], sfreq: float, sample: Indices
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the spectra of the strongest components and of some channels, if there is a band.

    The trials of the sample tell the band and the components, and are white on average.
    """
    n_steps = trials[0].shape[1] - 1
    size = fft.next_fast_len(n_steps, real=True)
    seconds = size / sfreq
    window, searched = hann(n_steps, sym=False), slice(1, int(_HIGHEST * seconds))
    powers = np.array([power(_spectrum(trials[row], window, size)[:, searched]) for row in sample])
    channel_powers = np.median(powers.sum(axis=2), axis=0)
    live = np.flatnonzero(channel_powers > 1e-18 * channel_powers.max())
    if not len(live):
        return None
    density = np.median((1 / channel_powers[live]) @ powers[:, live], axis=0)
    band, gains = _band(np.r_[0, density], seconds)
    if len(gains) < _LEAST_FREQUENCIES:
        return None
    gains = (gains / np.sqrt(channel_powers[live, None])).astype(np.float32)
    window = tukey(n_steps, _TAPER)

    def flat_spectrum(trial: np.ndarray) -> np.ndarray:
        spectrum = _spectrum(trial, window, size)[live, band] * gains
        return spectrum / (np.linalg.norm(spectrum) or 1)  # so that no artefact decides

    filters = _spatial_filters(np.hstack([flat_spectrum(trials[row]) for row in sample]))
    filters = filters[: gains.shape[1] // 2]  # or a trial could not be whitened alone
    spread = np.linspace(0, len(live) - 1, min(len(live), _MOST_CHANNELS)).astype(int)
    components = np.empty((len(trials), len(filters), gains.shape[1]), np.complex64)
    channels = np.empty((len(trials), len(spread), gains.shape[1]), np.float32)
    for row, trial in enumerate(trials):
        spectrum = flat_spectrum(trial)
        components[row], channels[row] = filters @ spectrum, np.abs(spectrum[spread])
    return (components, channels) if components.size else None


def _spectrum(trial: np.ndarray, window: np.ndarray, size: int) -> np.ndarray:
    differences = steps(trial)
    differences -= differences.mean(axis=1, keepdims=True)
    differences *= window / (np.abs(differences).max() or 1)  # any unit fits single precision
    return fft.rfft(differences.astype(np.float32), size)


def _band(density: np.ndarray, seconds: float) -> tuple[slice, np.ndarray]:
    """Return the frequencies that hold a signal, and the gains that flatten their spectrum."""
    # The level that 2 Hz of the spectrum reach, since a single line may tower above the rest.
    level = np.sort(density)[::-1][min(int(2 * seconds), len(density) - 2)]
    floor = max(_LEAST_GAIN * level, 1e-12 * density.max(), 1e-30)
    passed = np.flatnonzero(density >= min(floor, density.max()))
    start, stop, width = passed[0], passed[-1] + 1, max(round(_WIDEST * seconds), 1)
    if stop - start > width:
        start = np.clip(round(_BEST_START * seconds), start, stop - width)
        stop = start + width
    return slice(start, stop), np.maximum(density[start:stop], floor) ** -0.5


def _spatial_filters(spectra: np.ndarray) -> np.ndarray:
    parts = np.hstack([spectra.real, spectra.imag], dtype=np.float64)
    values, vectors = np.linalg.eigh(parts @ parts.T)
    kept = np.flatnonzero(values > _LEAST_DIRECTION * values[-1])[::-1][:_MOST_COMPONENTS]
    return (vectors[:, kept] / np.sqrt(values[kept])).T.astype(np.float32)


def waveforms(spectra: np.ndarray) -> np.ndarray:
    """Return each trial's analytic signals, made white on their own, with a norm of at most 1.

    A rhythm then counts as one frequency, a burst as its few samples, and an artefact or evoked
    response as one component, however strong they are.
    """
    return _evened(fft.ifft(_evened(spectra, width=5)), width=1)


def _evened(values: np.ndarray, width: int) -> np.ndarray:
    """Give every ``width`` neighbours the same power, and every direction in space too.

    The floors keep silence silent: all that it holds is ringing, which is alike in any trial.
    """
    level = uniform_filter1d(power(values).sum(axis=1, keepdims=True), width)
    floor = 0.1 * (np.median(level, axis=2, keepdims=True) + level.mean(axis=2, keepdims=True))
    values = _whitened(values * (np.maximum(level, floor) + 1e-30) ** -0.5)
    level = uniform_filter1d(power(values).sum(axis=1, keepdims=True), width)
    return values * (np.maximum(level, 0.7 * level.mean(axis=2, keepdims=True)) + 1e-30) ** -0.5


def _whitened(values: np.ndarray) -> np.ndarray:
    """Whiten each trial in space, by the symmetric root, which turns the components least."""
    parts = np.ascontiguousarray(values).view(np.float32)
    variances, axes = np.linalg.eigh(parts @ parts.mT)
    ridge = 0.01 * np.median(variances, axis=1, keepdims=True) + 1e-5 * variances[:, -1:]
    gains = (np.abs(variances + ridge) + 1e-30) ** -0.5
    return ((axes * gains[:, None]) @ axes.mT @ parts).view(np.complex64)
