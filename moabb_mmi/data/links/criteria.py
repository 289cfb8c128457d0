"""The ways in which a copy stays like its original, each with the likeness that chance lacks."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtri

from moabb_mmi._validation import Indices
from moabb_mmi.data.links.signals import band_spectra, power, waveforms

Likeness = Callable[[slice, slice | Indices], np.ndarray]  # of some trials to some others

# Independent trials of white noise give this much evidence with a chance of exp(-30).
_LEAST_EVIDENCE = 30
# The usual evidence is about 6 for the best of all lags, and 2 for a single comparison.
_MARGIN_OVER_LAGS, _MARGIN = 4.5, 13
_WAVEFORM_COMPONENTS = 12
_LEAST_OVERLAP = 0.2
_COLUMNS_AT_ONCE = 16


class Criterion(NamedTuple):
    """A link needs a likeness above ``least``, and above ``margin`` times the usual likeness."""

    likeness: Likeness
    least: float | np.ndarray  # infinite for a trial that this criterion cannot judge
    margin: float


def criteria(trials: Sequence[np.ndarray], sfreq: float, sample: Indices) -> Iterator[Criterion]:
    """Yield, one by one, the criteria for which the trials have enough independent samples."""
    yield _same_samples(trials)
    spectra = band_spectra(trials, sfreq, sample)
    if spectra is None:
        return
    components, amplitudes = spectra
    _, n_components, n_frequencies = components.shape
    if n_frequencies >= 20:  # or one spectral line and its side lobes could fill them
        yield _same_periodograms(amplitudes)
    if n_components >= 4:
        yield _same_covariance(components)
    components = components[:, :_WAVEFORM_COMPONENTS]
    waves = waveforms(components)
    yield _same_waveform(waves)
    if n_components >= 3 and n_components * n_frequencies >= 150:
        yield _nearly_equal(waves)
    if n_components >= 2:
        yield _same_angles(waves)
    yield from _same_segments(waves, power(fft.ifft(components)).sum(axis=1))


def _same_samples(trials: Sequence[np.ndarray]) -> Criterion:
    """Equal but for gain and offset. That needs no statistics, however many trials are so."""
    n_channels, n_times = trials[0].shape
    times = np.linspace(1, n_times - 1, 256).astype(int)
    channels = np.arange(len(times)) % n_channels
    before = np.array([trial[channels, times - 1] for trial in trials], np.float64)
    after = np.array([trial[channels, times] for trial in trials], np.float64)
    is_known = np.isfinite(before) & np.isfinite(after)
    steps = np.subtract(after, before, where=is_known, out=np.zeros_like(after))
    steps /= np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300
    return Criterion(lambda rows, columns: np.abs(steps[rows] @ steps[columns].T), 1 - 1e-10, 0)


def _same_periodograms(amplitudes: np.ndarray) -> Criterion:
    """The same ripple on each channel's spectrum: reversed or phase-randomised copies."""
    _, n_channels, n_frequencies = amplitudes.shape
    ripple = _ripple(amplitudes / (uniform_filter1d(amplitudes, 5) + 1e-30), least=0.35)
    # Channels are much alike, and so count as three at most.
    return _correlated(ripple, 0.4 * min(n_channels, 3) * n_frequencies)


def _same_covariance(spectra: np.ndarray) -> Criterion:
    """Closer than two samples of one distribution come: stretched, warped or reordered copies.

    The distance, tr(A⁻¹B) tr(B⁻¹A) / n_components² - 1, ignores gain and any common mixing.
    Between samples of white noise it is about a scaled chi-square. A change of state, or a
    spectrum that is not white, only adds to it.
    """
    n_trials, n_components, n_frequencies = spectra.shape
    parts = spectra.view(np.float32)
    variances, axes = np.linalg.eigh((parts @ parts.mT).astype(np.float64))
    has_full_rank = variances[:, 0] > 1e-4 * variances[:, -1]
    variances = np.maximum(variances, 1e-4 * variances[:, -1:]) + 1e-30
    matrices = ((axes * variances[:, None]) @ axes.mT).reshape(n_trials, -1)
    inverses = ((axes / variances[:, None]) @ axes.mT).reshape(n_trials, -1)

    def closeness(rows: slice, columns: slice | Indices) -> np.ndarray:
        traces = (matrices[rows] @ inverses[columns].T) * (inverses[rows] @ matrices[columns].T)
        return 1 / np.maximum(traces / n_components**2 - 1, 1e-9)

    freedom = n_components * (n_components + 1) // 2 - 1
    rare, usual = chdtri(freedom, [1 - 1e-9, 0.87]) * 2 / (n_components * n_frequencies)
    return Criterion(closeness, np.where(has_full_rank, 1 / rare, np.inf), usual / rare)


def _same_waveform(waves: np.ndarray) -> Criterion:
    """Correlated at some lag: overlapping windows, noisy, filtered or masked copies, mixup."""
    _, n_components, n_times = waves.shape
    size = fft.next_fast_len(int((2 - _LEAST_OVERLAP) * n_times) + 1, real=True)
    n_lags = fft.next_fast_len(int(1.5 * size), real=True)  # a shift may fall between samples
    spectra = np.ascontiguousarray(fft.fft(waves, size).transpose(2, 0, 1))
    overlaps = n_times - np.abs(fft.fftfreq(n_lags, 1 / size), dtype=np.float32)[:, None, None]
    is_tried = overlaps >= max(_LEAST_OVERLAP * n_times, 4, 16 / n_components)
    scales = np.divide(1 / size, overlaps, where=is_tried, out=np.zeros_like(overlaps))
    # Levelling has used up part of one component, and the ends of an overlap are tapered.
    n_samples = (n_components - 0.5) * (overlaps - 1)

    def evidence(rows: slice, columns: slice | Indices) -> np.ndarray:
        ours, theirs, blocks = spectra[:, rows].conj().mT, spectra[:, columns], []
        for start in range(0, theirs.shape[1], _COLUMNS_AT_ONCE):
            cross = theirs[:, start : start + _COLUMNS_AT_ONCE] @ ours
            sums = np.abs(fft.ifft(cross, n_lags, axis=0, norm="forward"))
            blocks.append(_evidence(sums * scales, n_samples).max(axis=0))
        return np.vstack(blocks).T

    return Criterion(evidence, _LEAST_EVIDENCE, _MARGIN_OVER_LAGS)


def _nearly_equal(waves: np.ndarray) -> Criterion:
    """Alike in every component throughout, as no response is: many noisy copies of few trials."""
    vectors = waves.reshape(len(waves), -1) / waves.shape[2] ** 0.5
    return Criterion(
        lambda rows, columns: np.abs(vectors[rows].conj() @ vectors[columns].T), 0.7, 0
    )


def _same_angles(waves: np.ndarray) -> Criterion:
    """The same angles between nearby moments' topographies: mirrored or detuned copies."""
    _, n_components, n_times = waves.shape
    delays = range(1, min(n_components, 6) + 1)
    cosines = [np.abs((waves.conj() * np.roll(waves, delay, 2)).sum(axis=1)) for delay in delays]
    ripple = _ripple(np.stack(cosines, axis=1), least=0.3 / n_components**0.5)
    return _correlated(ripple, 0.45 * min(n_components - 1, len(delays)) * n_times)


def _same_segments(waves: np.ndarray, loudness: np.ndarray) -> Iterator[Criterion]:
    """Correlated for a tenth of the time: trials that are recombined from segments."""
    n_trials, n_components, n_times = waves.shape
    length = max(n_times // 10, 24 // n_components)
    # A loud segment holds one transient, such as the amplifier's start, that others may have too.
    loudest = 2.5 * np.median(loudness, axis=1)
    for start in range(0, n_times - length + 1, length // 2):
        segment = slice(start, start + length)
        is_quiet = loudness[:, segment].mean(axis=1) < loudest
        vectors = waves[..., segment].reshape(n_trials, -1) / length**0.5
        criterion = _correlated(vectors, n_components * length)
        yield criterion._replace(least=np.where(is_quiet, criterion.least, np.inf))


def _correlated(vectors: np.ndarray, n_samples: float) -> Criterion:
    """``vectors`` have a norm of at most 1. A real value is half a sample, or less if smoothed."""

    def evidence(rows: slice, columns: slice | Indices) -> np.ndarray:
        return _evidence(np.abs(vectors[rows].conj() @ vectors[columns].T), n_samples)

    return Criterion(evidence, _LEAST_EVIDENCE, _MARGIN)


def _evidence(correlations: np.ndarray, n_samples: float | np.ndarray) -> np.ndarray:
    """Return minus the log of the chance that independent complex samples correlate as much."""
    return -n_samples * np.log(np.maximum(1 - np.square(correlations), 1e-3))


def _ripple(values: np.ndarray, least: float) -> np.ndarray:
    """Return unit vectors without the smooth part, which a trial's state explains.

    A ripple whose root mean square is below ``least`` is not that of noise, and stays short.
    """
    ripple = (values - uniform_filter1d(values, 5)).reshape(len(values), -1)
    norms = np.linalg.norm(ripple, axis=1, keepdims=True)
    return ripple / np.maximum(norms, least * ripple.shape[1] ** 0.5)
