"""The fine views of a trial: covariances in narrow bands and smooth windows of a few components."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from moabb_mmi import _ckde
from moabb_mmi._validation import Floats
from moabb_mmi.spectra import BandSplit

# Seconds of zeros after the epoch, so that a narrow band's ringing does not wrap round.
_PADDING = 0.25
_CHUNK_VALUES = 100_000


class FineSplit:
    """Overlapping bands within ``whole``, and Gaussian windows, for epochs of one length.

    The bands' centres are evenly spaced in log frequency. Each band's power gain is a raised
    cosine that ends at its neighbours' centres, so the gains add up to one.
    """

    def __init__(
        self, n_times: int, sfreq: float, whole: tuple[float, float], n_bands: int, n_windows: int
    ) -> None:
        self.n_windows = n_windows
        low, high = whole
        step = np.log(high / low) / (n_bands + 0.5)
        # The narrowest band must hold a few frequencies, however short the epoch.
        seconds = max(n_times / sfreq + _PADDING, 2 / (low * step))
        self._split = BandSplit(n_times, sfreq, (whole,), seconds)
        position = np.log(self._split.frequencies / low) / step - 0.5
        position = position.clip(0, n_bands - 1)
        self.bands = low * np.exp(step * (np.arange(n_bands)[:, None] + [0, 1]))
        self.bands[-1, 1] = high
        self._parts = []
        for band in range(n_bands):
            inside = np.flatnonzero(np.abs(position - band) < 1)
            gains = np.cos(np.pi / 2 * (position[inside] - band)) * self._split.gains[0, inside]
            n_moments = fft.next_fast_len(len(inside) + 2)
            moments = np.arange(n_moments) / n_moments
            windows = _windows(moments, (n_times - 1) / self._split.n_fft, n_windows)
            self._parts.append((int(inside[0]), gains, windows))

    def covariances(self, trials: NDArray[Any], components: Floats) -> Floats:
        """Return (trials, bands x windows, components, components); windows run fastest."""
        size = len(components)
        views = np.empty((len(trials), len(self.bands), self.n_windows, size, size))
        step = max(_CHUNK_VALUES // (size * trials.shape[2]), 1)
        for start in range(0, len(trials), step):
            signals = components @ trials[start : start + step]
            for chunk, spectra in self._split.spectra(signals):
                _ckde.windowed_covariances(spectra, self._parts, views[start:][chunk])
        return views.reshape(len(trials), -1, size, size)


def _windows(moments: Floats, length: float, n_windows: int) -> Floats:
    """Return each window's weight, with mean one over the epoch, which fills ``length`` of 0-1."""
    # The second half of the padding comes before the epoch.
    times = np.where(moments > (1 + length) / 2, moments - 1, moments) / length
    centres = (np.arange(n_windows)[:, None] + 0.5) / n_windows
    weights = np.exp(-2 * (n_windows * (times.clip(0, 1) - centres)) ** 2)
    return weights / weights[:, moments <= length].mean(axis=1, keepdims=True)


fine_split = lru_cache(maxsize=8)(FineSplit)
