"""The fine views of a trial: covariances in narrow bands and smooth windows of a few components."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from moabb_mmi._validation import Floats
from moabb_mmi.spectra import Bands, BandSplit
from moabb_mmi.tsmmi.sources import varying_sources
from moabb_mmi.tsmmi.stacks import with_fine_views
from moabb_mmi.tsmmi.views import ViewCovariances, whole_band, windowed_covariances

_N_BANDS = 5
_N_WINDOWS = 3
# Seconds of zeros after the epoch, so that a narrow band's ringing does not wrap round.
_PADDING = 0.25
_CHUNK_VALUES = 100_000


class FineSplit:
    """Overlapping bands within ``whole``, and Gaussian windows, for epochs of one length.

    The bands' centres are evenly spaced in log frequency. Each band's power gain is a raised
    cosine that ends at its neighbours' centres, so the gains add up to one.
    """

    def __init__(self, n_times: int, sfreq: float, whole: tuple[float, float]) -> None:
        low, high = whole
        step = np.log(high / low) / (_N_BANDS + 0.5)
        # The narrowest band must hold a few frequencies, however short the epoch.
        seconds = max(n_times / sfreq + _PADDING, 2 / (low * step))
        self._split = BandSplit(n_times, sfreq, (whole,), seconds)
        position = np.log(self._split.frequencies / low) / step - 0.5
        position = position.clip(0, _N_BANDS - 1)
        self.bands = low * np.exp(step * (np.arange(_N_BANDS)[:, None] + [0, 1]))
        self.bands[-1, 1] = high
        self._parts = []
        for band in range(_N_BANDS):
            inside = np.flatnonzero(np.abs(position - band) < 1)
            gains = np.cos(np.pi / 2 * (position[inside] - band)) * self._split.gains[0, inside]
            n_moments = fft.next_fast_len(len(inside) + 2)
            windows = _windows(np.arange(n_moments) / n_moments, (n_times - 1) / self._split.n_fft)
            self._parts.append((slice(2 * inside[0], 2 * inside[-1] + 2), gains, windows))

    def covariances(self, trials: NDArray[Any], components: Floats) -> Floats:
        """Return (trials, bands x windows, components, components); windows run fastest."""
        size = len(components)
        views = np.empty((len(trials), _N_BANDS, _N_WINDOWS, size, size))
        step = max(_CHUNK_VALUES // (size * trials.shape[2]), 1)
        for start in range(0, len(trials), step):
            sources = components @ trials[start : start + step]
            spectra = np.concatenate([part for _, part in self._split.spectra(sources)])
            for band, (columns, gains, windows) in enumerate(self._parts):
                part = windowed_covariances(spectra[..., columns], gains, windows)
                views[start : start + step, band] = part
        return views.reshape(len(trials), -1, size, size)


def _windows(moments: Floats, length: float) -> Floats:
    """Return each window's weight, with mean one over the epoch, which fills ``length`` of 0-1."""
    # The second half of the padding comes before the epoch.
    times = np.where(moments > (1 + length) / 2, moments - 1, moments) / length
    centres = (np.arange(_N_WINDOWS)[:, None] + 0.5) / _N_WINDOWS
    weights = np.exp(-2 * (_N_WINDOWS * (times.clip(0, 1) - centres)) ** 2)
    return weights / weights[:, moments <= length].mean(axis=1, keepdims=True)


_fine_split = lru_cache(maxsize=8)(FineSplit)


class DetailedCovariances(ViewCovariances):
    """The broad views of :class:`ViewCovariances`, carrying fine views in time and frequency.

    The fine views are the plain covariances of at most 12 spatial components, in five
    bands and three windows; :func:`fine_views` reads them from the output. No labels are used.
    Input that arrives split into bands, or as covariances, has none.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_channels), or None
        The spatial filters of the fine views: orthonormal rows that span the sources whose power
        varies most between trials.
    view_bands_ : ndarray of shape (n_views, 2), or None
        The band in Hz of each broad view, then of each fine one. None if the input arrived split.
    view_windows_ : ndarray of shape (n_views, 2), or None
        Their windows, as shares of the epoch. Fine bands and windows overlap their neighbours.
    """

    components_: Floats | None
    view_bands_: Floats | None
    view_windows_: Floats | None

    def _split(self, trials: NDArray[Any], sfreq: float, bands: Bands, fitting: bool) -> Floats:
        views = super()._split(trials, sfreq, bands, fitting)
        if fitting:
            self._whole = whole_band(bands, sfreq)
            fine_bands = _fine_split(trials.shape[2], sfreq, self._whole).bands
            n_parts = views.shape[1] - 1 - len(bands)
            broad_bands = [self._whole, *bands] + [self._whole] * n_parts
            self.view_bands_ = np.r_[broad_bands, np.repeat(fine_bands, _N_WINDOWS, axis=0)]
            self.view_windows_ = np.r_[
                [(0, 1)] * (1 + len(bands)),
                _equal_parts(n_parts),
                np.tile(_equal_parts(_N_WINDOWS), (_N_BANDS, 1)),
            ]
        return views

    def _sample_covariances(self, trials: NDArray[Any], fitting: bool = False) -> Floats:
        matrices = super()._sample_covariances(trials, fitting)
        if fitting and self.bands_:
            self.components_ = varying_sources(matrices[:, 0])
        elif fitting:
            self.components_ = self.view_bands_ = self.view_windows_ = None
        return matrices

    def _shrink(self, matrices: Floats, trials: NDArray[Any]) -> Floats:
        broad = super()._shrink(matrices, trials)
        if self.components_ is None:
            return broad
        split = _fine_split(trials.shape[2], self._layout.sfreq, self._whole)
        return with_fine_views(broad, split.covariances(trials, self.components_))


def _equal_parts(count: int) -> Floats:
    return (np.arange(count)[:, None] + [0, 1]) / count
