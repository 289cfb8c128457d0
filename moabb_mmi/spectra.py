"""Band covariances from one Fourier transform per trial, and the checks that bands need."""

import math
import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal import butter, get_window, sosfreqz

from moabb_mmi import _ckde
from moabb_mmi._validation import DataWarning, Floats
from moabb_mmi.limits import check_limit

Bands = tuple[tuple[float, float], ...]

# Samples per pass, so that their spectra stay in the second-level cache.
_CHUNK_VALUES = 150_000
# Seconds over which each end of an epoch fades, so that the bands do not leak into each other.
_FADE = 0.05
# A short epoch has no signal to spare, so its fades take at most this share of it.
_MOST_FADED = 1 / 30
_LEAST_GAIN = 1e-3


def check_bands(bands: Any, sfreq: float) -> Bands:
    """Return the bands as pairs of floats, all below the Nyquist frequency."""
    try:
        edges = np.array(bands, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError):
        edges = np.empty((0, 0))
    if edges.shape[1:] != (2,) or not all(0 < low < high for low, high in edges):
        raise ValueError(
            f"bands={bands!r} cannot be used. Give (low, high) pairs in Hz with 0 < low < high, "
            "such as [(8, 12), (12, 16)]."
        )
    check_limit("bands", len(edges), "Use fewer.")
    for low, high in edges:
        if high >= sfreq / 2:
            raise ValueError(
                f"The band {low:g}-{high:g} Hz reaches the Nyquist frequency, {sfreq / 2:g} Hz at "
                f"sfreq={sfreq:g}. Check sfreq, use a higher rate, or lower the bands."
            )
    return tuple((low, high) for low, high in edges.tolist())


def check_duration(n_times: int, sfreq: float, bands: Bands) -> None:
    """Require two cycles of the lowest frequency, and a resolution of the narrowest band."""
    seconds = max(max(2 / low, 1 / (high - low)) for low, high in bands)
    if n_times < int(seconds * sfreq):
        raise ValueError(
            f"Epochs of {n_times} samples ({n_times / sfreq:.3g} s at sfreq={sfreq:g}) are too "
            f"short for these bands, which need {seconds:.3g} s. Use longer epochs, and check "
            "that the axes are (trials, channels, times)."
        )


def warn_of_wrong_rate(trials: NDArray[Any], sfreq: float, bands: Bands) -> None:
    """Warn if an end of the bands lies in the stop band of a filter that the data went through.

    A wrong rate shifts MOABB's 8-32 Hz pass band. Data that were never filtered give no sign.
    """
    trial_step, channel_step = math.ceil(len(trials) / 8), math.ceil(trials.shape[1] / 8)
    sample = trials[::trial_step, ::channel_step].astype(np.float64)
    sample -= sample.mean(axis=-1, keepdims=True)
    n_fft = fft.next_fast_len(max(sample.shape[-1], int(2 * sfreq)), real=True)
    power = np.abs(fft.rfft(sample * get_window("hann", sample.shape[-1]), n_fft)) ** 2
    power = power.sum(axis=1)
    power = (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0)
    low, high = min(bands)[0], max(high for _, high in bands)
    position = (fft.rfftfreq(n_fft, 1 / sfreq) - low) / (high - low)
    parts = [power[(start <= position) & (position <= stop)] for start, stop in _PARTS]
    if not all(part.size for part in parts):
        return
    bottom, top, lower, upper = parts
    if bottom.mean() < 0.03 * np.median(upper):
        empty, true_rate = low, "lower"
    elif top.mean() < 1e-3 * np.median(lower):
        empty, true_rate = high, "higher"
    else:
        return
    warnings.warn(
        f"At sfreq={sfreq:g} the spectrum has almost no power near {empty:g} Hz, inside the "
        f"decoder's bands. Either the true sampling rate is {true_rate}, and every band is wrong, "
        "or the data were filtered more narrowly than the bands. For the first, set sfreq to the "
        "data set's rate, or pass contexts=contexts_file() to moabb.benchmark. For the second, "
        "set passband=(fmin, fmax).",
        DataWarning,
        stacklevel=5,
    )


# Shares of the bands' whole range: its two ends, and the two halves to compare them with.
_PARTS = ((0, 0.08), (0.82, 1), (0, 0.5), (0.2, 1))


class BandSplit:
    """The spectra of epochs of one length, weighted as a zero-phase band-pass would weight them.

    The filter is MOABB's: a fourth-order Butterworth, run forwards and backwards. The transform
    is taken of the first differences and then divided by their response, because slow drift
    would otherwise leak into the bands through the ends of the epoch. An epoch shorter than
    ``least_seconds`` is padded to that length, so that its ends do not wrap round into each other.
    """

    def __init__(self, n_times: int, sfreq: float, bands: Bands, least_seconds: float = 0) -> None:
        self.n_fft = fft.next_fast_len(max(n_times - 1, int(least_seconds * sfreq)), real=True)
        faded = min(2 * _FADE * sfreq / n_times, _MOST_FADED)
        self.window = get_window(("tukey", faded), n_times + 1, False)[1:-1]
        frequencies = fft.rfftfreq(self.n_fft, 1 / sfreq)
        filters = [butter(4, band, "bandpass", fs=sfreq, output="sos") for band in bands]
        gains = np.array([abs(sosfreqz(sos, frequencies, fs=sfreq)[1]) ** 2 for sos in filters])
        self.bins = _support(gains.max(axis=0))
        self.frequencies = frequencies[self.bins]
        self.supports = [_support(gain) for gain in gains[:, self.bins]]
        # By Parseval's theorem, products of spectra with these gains are covariances.
        scale = np.sqrt(2 / (self.n_fft * (self.window**2).sum()))
        self.gains = scale * gains[:, self.bins] / (2 * np.sin(np.pi * self.frequencies / sfreq))
        self.gains = np.ascontiguousarray(self.gains)
        ramp = fft.rfft(self.window / (n_times - 1), self.n_fft)
        self.ramp_spectrum = ramp[self.bins].view(np.float64)

    def spectra(self, trials: NDArray[Any]) -> Iterator[tuple[slice, Floats]]:
        """Yield a few trials' spectra at a time, with real and imaginary parts in turn."""
        step = min(max(_CHUNK_VALUES // trials[0].size, 1), len(trials))
        for start in range(0, len(trials), step):
            series = np.ascontiguousarray(trials[start : start + step], dtype=np.float64)
            rows = series.reshape(-1, series.shape[2])
            spectra = _ckde.difference_spectra(
                rows, self.window, self.n_fft, self.bins.start, self.ramp_spectrum
            )
            yield slice(start, start + len(series)), spectra.reshape(*series.shape[:2], -1)

    def covariances(self, trials: NDArray[Any], n_bands: int | None = None) -> Floats:
        """Return sample covariances, (trials, bands, channels, channels), of the first bands."""
        n_trials, n_channels, _ = trials.shape
        result = np.empty((n_trials, len(self.gains[:n_bands]), n_channels, n_channels))
        gains = np.repeat(self.gains, 2, axis=1)
        for chunk, spectra in self.spectra(trials):
            for band, support in enumerate(self.supports[:n_bands]):
                columns = slice(2 * support.start, 2 * support.stop)
                filtered = spectra[..., columns] * gains[band, columns]
                np.matmul(filtered, filtered.mT, out=result[chunk, band])
        return result


band_split = lru_cache(maxsize=8)(BandSplit)


def _support(gain: Floats) -> slice:
    passed = np.flatnonzero(gain**2 >= _LEAST_GAIN * gain.max() ** 2)
    return slice(int(passed[0]), int(passed[-1]) + 1)
