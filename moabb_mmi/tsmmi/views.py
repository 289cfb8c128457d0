"""The views of a trial: its covariances in several bands and windows."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from moabb_mmi import _ckde
from moabb_mmi._validation import Floats, check_finite
from moabb_mmi.covariances import BandCovariances
from moabb_mmi.geometry import lower_triangular, mean_shape, shrink_oas, whitener
from moabb_mmi.passband import DefaultBands, Passband
from moabb_mmi.spectra import Bands, BandSplit, band_split
from moabb_mmi.trials import Rate
from moabb_mmi.tsmmi.components import varying_components
from moabb_mmi.tsmmi.fine_split import FineSplit, fine_split
from moabb_mmi.tsmmi.stacks import with_fine_views

_BANDS = DefaultBands([(7, 14), (14, 30)])
# Shrinkage counts the samples at this rate, so that resampling does not change the model.
_NOMINAL_RATE = 160
_N_TRIALS_FOR_ENVELOPE = 64
# Added to the power of each moment, relative to the mean, so that no weight is unbounded.
_LEAST_POWER = 0.1
N_THIRDS = 3
# Each fine band lies a tenth above the last, which is about 1 Hz in the mu rhythm.
_FINE_STEP = 0.1
_FEWEST_FINE_BANDS = 3
_N_FINE_WINDOWS = 2


class DetailedCovariances(BandCovariances):
    """The broad views of each trial, carrying its fine views. No labels are used.

    The broad views are covariances of all channels: in the whole signal, each band, and each third
    of the epoch. Each moment is weighted by the inverse of its power, so that bursts do not decide
    them. The fine views are plain covariances of at most 12 spatial components, in narrow bands
    (16 by default) and two windows; :func:`fine_views` reads them from the output. Input that
    arrives split into bands gives their sum and the bands themselves, and no fine views. The other
    parameters and attributes are those of :class:`~moabb_mmi.BandCovariances`.

    Parameters
    ----------
    bands : sequence of (low, high), default=((7, 14), (14, 30))
        In Hz. The whole signal spans them all, and a little beyond the highest.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_channels), or None
        The spatial filters of the fine views: orthonormal rows that span the components whose
        power varies most between trials.
    view_bands_ : ndarray of shape (n_views, 2), or None
        The band in Hz of each broad view, then of each fine one. None if the input arrived split.
    view_windows_ : ndarray of shape (n_views, 2), or None
        Their windows, as shares of the epoch. Fine bands and windows overlap their neighbours.
    """

    components_: Floats | None
    view_bands_: Floats | None
    view_windows_: Floats | None
    _top_margin = 1.0  # the whole signal has a margin of its own
    _fine_counts = (5, 3)  # the bands and windows of models saved up to 0.3.0

    def __init__(
        self,
        bands: ArrayLike = _BANDS,
        sfreq: Rate = None,
        estimator: str = "oas",
        precomputed: bool = False,
        passband: Passband | None = None,
    ) -> None:
        super().__init__(bands, sfreq, estimator, precomputed, passband)

    def _split(self, trials: NDArray[Any], sfreq: float, bands: Bands, fitting: bool) -> Floats:
        # Not padded, because thirds of the transform's length must be thirds of the epoch.
        split = band_split(trials.shape[2], sfreq, (whole_band(bands, sfreq), *bands))
        if fitting:
            step = math.ceil(len(trials) / _N_TRIALS_FOR_ENVELOPE)
            some = split.covariances(trials[::step], n_bands=1)[:, 0]
            if not np.isfinite(some).all():
                check_finite(trials)
            typical = np.nan_to_num(mean_shape(some)) + 1e-12 * np.eye(trials.shape[1])
            self._whitener = lower_triangular(whitener(shrink_oas(typical, 3 * _NOMINAL_RATE)))
        n_channels = trials.shape[1]
        views = np.empty((len(trials), 1 + len(bands) + N_THIRDS, n_channels, n_channels))
        for chunk, spectra in split.spectra(trials):
            fill_views(views[chunk], spectra, split, self._whitener)
        return views

    def _fit_to(self, matrices: Floats, n_times: int) -> None:
        self.components_ = self.view_bands_ = self.view_windows_ = None
        bands, sfreq = self.bands_, self._layout.sfreq
        if not bands or not sfreq:
            return
        self.components_ = varying_components(matrices[:, 0])
        self._whole = whole_band(bands, sfreq)
        self._fine_counts = self._count_fine_views()
        split = self._fine_split(n_times)
        views = [(band, (0.0, 1.0)) for band in (self._whole, *bands)]
        views += [(self._whole, third) for third in _equal_parts(N_THIRDS)]
        for band in split.bands:
            views += [(band, window) for window in _equal_parts(split.n_windows)]
        self.view_bands_ = np.array([band for band, _ in views])
        self.view_windows_ = np.array([window for _, window in views])

    def _count_fine_views(self) -> tuple[int, int]:
        """Return how many fine bands divide the whole signal, and how many windows the epoch."""
        low, high = self._whole
        n_bands = round(math.log(high / low) / _FINE_STEP)
        return max(n_bands, _FEWEST_FINE_BANDS), _N_FINE_WINDOWS

    def _fine_split(self, n_times: int) -> FineSplit:
        n_bands, n_windows = self._fine_counts
        return fine_split(n_times, self._layout.sfreq, self._whole, n_bands, n_windows)

    def _regroup(self, matrices: Floats) -> Floats:
        if matrices.shape[1] == 1:
            return matrices
        return np.concatenate([matrices.sum(axis=1, keepdims=True), matrices], axis=1)

    def _sample_counts(self, n_times: int) -> Floats | int:
        if not (self.bands_ and self._layout.sfreq):
            return n_times
        shares = [1.0] * (1 + len(self.bands_)) + [1 / N_THIRDS] * N_THIRDS
        return np.array(shares) * _NOMINAL_RATE * n_times / self._layout.sfreq

    def _shrink(self, matrices: Floats, trials: NDArray[Any]) -> Floats:
        if not self.precomputed and self.estimator != "scm":
            shrink_oas(matrices, self._sample_counts(trials.shape[2]), self._basis, matrices)
        if self.components_ is None:
            return matrices
        split = self._fine_split(trials.shape[2])
        return with_fine_views(matrices, split.covariances(trials, self.components_))


def _equal_parts(count: int) -> list[tuple[float, float]]:
    return list(pairwise(np.arange(count + 1) / count))


def whole_band(bands: Bands, sfreq: float) -> tuple[float, float]:
    """Return the band of the whole signal: all bands, and a little beyond the highest."""
    top = max(high for _, high in bands)
    return min(bands)[0], min(1.2 * top, (top + sfreq / 2) / 2)


def fill_views(views: Floats, spectra: Floats, split: BandSplit, whitening: Floats) -> Floats:
    """Write the covariance of each band into ``views``, then those of equal parts of the first.

    The signals are analytic, at the lowest rate that holds the bands. Each moment is weighted by
    the inverse root of its whitened power in the first band; these weights are returned.
    """
    n_moments = fft.next_fast_len(len(split.frequencies))
    return _ckde.view_covariances(spectra, split.gains, whitening, n_moments, _LEAST_POWER, views)
