"""Several covariance matrices of each trial: the whole signal, its bands and its thirds."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from moabb_mmi import _ckde
from moabb_mmi._validation import Floats, check_finite
from moabb_mmi.covariances import BandCovariances
from moabb_mmi.geometry import mean_shape, shrink_oas, whitener
from moabb_mmi.spectra import Bands, BandSplit, band_split

_N_WINDOWS = 3
# Shrinkage counts the samples at this rate, so that resampling does not change the model.
_NOMINAL_RATE = 160
_N_TRIALS_FOR_ENVELOPE = 64
# Added to the power of each moment, relative to the mean, so that no weight is unbounded.
_LEAST_POWER = 0.1


class ViewCovariances(BandCovariances):
    """Covariances of the whole signal, of each band, and of each third of the epoch.

    Each moment of a trial is weighted by the inverse of its power, so that bursts do not decide
    the matrices. Input that arrives split into bands gives their sum and the bands themselves.
    The other parameters and the attributes are those of :class:`~moabb_mmi.BandCovariances`.

    Parameters
    ----------
    bands : sequence of (low, high), default=((7, 14), (14, 30))
        In Hz. The whole signal spans them all, and a little beyond the highest.
    """

    def __init__(
        self,
        bands: ArrayLike = ((7, 14), (14, 30)),
        sfreq: float | None = None,
        estimator: str = "oas",
        precomputed: bool = False,
    ) -> None:
        super().__init__(bands, sfreq, estimator, precomputed)

    def _split(self, trials: NDArray[Any], sfreq: float, bands: Bands, fitting: bool) -> Floats:
        # Not padded, because thirds of the transform's length must be thirds of the epoch.
        split = band_split(trials.shape[2], sfreq, (whole_band(bands, sfreq), *bands))
        if fitting:
            some = split.covariances(trials[:: -(-len(trials) // _N_TRIALS_FOR_ENVELOPE)], 1)[:, 0]
            if not np.isfinite(some).all():
                check_finite(trials)
            typical = np.nan_to_num(mean_shape(some)) + 1e-12 * np.eye(trials.shape[1])
            self._whitener = whitener(shrink_oas(typical, 3 * _NOMINAL_RATE))
        n_channels = trials.shape[1]
        views = np.empty((len(trials), 1 + len(bands) + _N_WINDOWS, n_channels, n_channels))
        for chunk, spectra in split.spectra(trials):
            fill_views(views[chunk], spectra, split, self._whitener)
        return views

    def _regroup(self, matrices: Floats) -> Floats:
        if matrices.shape[1] == 1:
            return matrices
        return np.concatenate([matrices.sum(axis=1, keepdims=True), matrices], axis=1)

    def _sample_counts(self, n_times: int) -> Floats | int:
        if not (self.bands_ and self._layout.sfreq):
            return n_times
        shares = [1.0] * (1 + len(self.bands_)) + [1 / _N_WINDOWS] * _N_WINDOWS
        return np.array(shares) * _NOMINAL_RATE * n_times / self._layout.sfreq

    def _shrink(self, matrices: Floats, trials: NDArray[Any]) -> Floats:
        if self.precomputed or self.estimator == "scm":
            return matrices
        return shrink_oas(matrices, self._sample_counts(trials.shape[2]), self._basis, matrices)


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
    whitening = np.ascontiguousarray(whitening)
    return _ckde.view_covariances(spectra, split.gains, whitening, n_moments, _LEAST_POWER, views)


def windowed_covariances(spectra: Floats, gains: Floats, windows: Floats) -> Floats:
    """Return one band's covariances under some windows, (trials, windows, channels, channels).

    ``spectra`` holds the bins of ``gains``, with real and imaginary parts in turn. The analytic
    signal has as many moments as ``windows``, (windows, moments), which weight its products.
    """
    return _ckde.windowed_covariances(*map(np.ascontiguousarray, (spectra, gains, windows)))
