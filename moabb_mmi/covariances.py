"""From any form of trials to one covariance matrix per trial and band."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import Floats, check_choice, check_finite, check_fitted
from moabb_mmi.geometry import mean_shape, shrink_oas, signal_subspace, traces
from moabb_mmi.limits import check_array_size
from moabb_mmi.passband import (
    MARGIN,
    DefaultBands,
    Passband,
    fitted_bands,
    is_narrow,
    warn_of_bands_outside,
)
from moabb_mmi.screening import TrainingRange, screen, warn_of_training_trials
from moabb_mmi.spectra import Bands, band_split, check_bands, check_duration, warn_of_wrong_rate
from moabb_mmi.trials import Layout, Rate, as_epochs, check_positive, read_trials

PAPER_BANDS = DefaultBands([(8, 12), (12, 16), (16, 22), (22, 30)])
# Time for a band of 4 Hz to ring out after a short epoch.
_LEAST_FFT_SECONDS = 2


class BandCovariances(StackTransformer):
    """The covariance of each trial in each frequency band.

    It takes MNE Epochs, an array (trials, channels, times), MOABB's filter-bank array (trials,
    channels, times, bands), or covariances (trials, [bands,] channels, channels). Bands that
    arrive split are kept, or summed if only one band is asked for. Fitting records the channels,
    the rate and the directions that carry no signal; it uses no labels. A ``DataWarning`` names
    unusable training trials, and later trials that have lost rank or lie far from the training.

    Parameters
    ----------
    bands : sequence of (low, high), default=((8, 12), (12, 16), (16, 22), (22, 30))
        In Hz.
    sfreq : float, dict or None, default=None
        The sampling rate in Hz, which an array of time series needs. Epochs must agree with a
        number; ``{"arrays": 250}`` lets them keep their own rate.
    estimator : {"oas", "scm"}, default="oas"
        Oracle approximating shrinkage, or the plain sample covariance. Precomputed covariances
        are used as they are.
    precomputed : bool, default=False
        Whether X holds covariances.
    passband : (fmin, fmax) or None, default=None
        The band in Hz that the trials were filtered to, with None for an open side. If it leaves
        out a part of 8-30 Hz, the default bands are fitted into it.

    Attributes
    ----------
    bands_ : tuple of (low, high) or None
        The bands in use, or None if they arrived split.
    ch_names_ : list of str or None
        The channels in use, if X was Epochs.
    rank_ : int
        The number of independent channels.
    unusable_trials_ : ndarray of int
        The training trials that are flat, vastly loud or faint, or far from all the others. The
        decoders leave them out.
    """

    screens_trials = True
    _range: TrainingRange | None = None  # models saved by 0.1.0 have none
    passband: Passband | None = None  # nor have those up to 0.3.0 this
    _top_margin = MARGIN

    def __init__(
        self,
        bands: ArrayLike = PAPER_BANDS,
        sfreq: Rate = None,
        estimator: str = "oas",
        precomputed: bool = False,
        passband: Passband | None = None,
    ) -> None:
        self.bands = bands
        self.sfreq = sfreq
        self.estimator = estimator
        self.precomputed = precomputed
        self.passband = passband

    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """Record the layout of the trials, and return their covariances."""
        trials = self._read_layout(X)
        matrices = self._learn(trials)
        warn_of_training_trials(self.unusable_trials_, traces(matrices).sum(axis=1))
        self.warn_of_empty_bands(X, trials)
        return matrices

    def warn_of_empty_bands(self, X: Any, trials: NDArray[Any]) -> None:
        """Warn if a filter took the signal out of some bands. ``trials`` is X as an array."""
        if not self.bands_ or not self._layout.sfreq:
            return
        is_default, has_moved = isinstance(self.bands, DefaultBands), is_narrow(self.passband)
        epochs = as_epochs(X)
        if self.passband is not None and not is_default:
            cure = "Widen fmin and fmax, or leave bands at its default, which follows them."
            if warn_of_bands_outside(self.bands_, self.passband, cure):
                return
        if epochs is None and not has_moved:
            warn_of_wrong_rate(trials, self._layout.sfreq, self.bands_)
        elif epochs is not None and self.passband is None:
            # A file's header may misstate the filter, so it moves no band by itself.
            stated = (epochs.info["highpass"], epochs.info["lowpass"])
            if stated[0] < stated[1] and (is_narrow(stated) or not is_default):
                cure = f"Set passband=({stated[0]:g}, {stated[1]:g}), which default bands follow."
                warn_of_bands_outside(self.bands_, stated, cure)

    def _read_layout(self, X: Any) -> NDArray[Any]:
        """Check the parameters and the training trials, and return those as an array."""
        check_choice("estimator", self.estimator, ("oas", "scm"))
        trials, self._layout = read_trials(X, self.sfreq, self.precomputed)
        names, sfreq = self._layout.ch_names, self._layout.sfreq
        is_split = self._layout.form != "time series"
        wanted: Any = self.bands
        if is_narrow(self.passband) and isinstance(wanted, DefaultBands) and sfreq and not is_split:
            seconds = trials.shape[2] / sfreq
            wanted = fitted_bands(len(wanted), self.passband, sfreq, seconds, self._top_margin)
        bands = check_bands(wanted, np.inf if is_split or sfreq is None else sfreq)
        self.bands_: Bands | None = None if is_split else bands
        self.ch_names_ = list(names) if names else None
        self._sums_bands = len(bands) == 1
        return trials

    def _learn(self, trials: NDArray[Any]) -> Floats:
        """Record the rank, range and faults of the trials, and return their covariances."""
        matrices = self._sample_covariances(trials, fitting=True)
        self._fit_to(matrices, trials.shape[2])
        self.unusable_trials_, self._range = screen(self._overall(matrices))
        self._basis = signal_subspace(mean_shape(matrices).sum(axis=0))
        self.rank_ = self._basis.shape[1]
        return self._shrink(matrices, trials)

    def transform(self, X: Any) -> Floats:
        """Return covariances of shape (trials, bands, channels, channels)."""
        trials, _ = self.read(X)
        matrices = self._sample_covariances(trials)
        self._warn_of_strangers(matrices)
        return self._shrink(matrices, trials)

    def read(self, X: Any) -> tuple[NDArray[Any], Layout]:
        """Return X as an array with the channels of the training data, and its layout."""
        check_fitted(self, "rank_")
        return read_trials(X, self.sfreq, self.precomputed, self._layout)

    def _overall(self, matrices: Floats) -> Floats:
        """Return one covariance for each trial, by which it is screened."""
        return matrices.sum(axis=1)

    def _warn_of_strangers(self, matrices: Floats) -> None:
        if self._range is not None:
            self._range.warn_of_strangers(self._overall(matrices))

    def _sample_covariances(self, trials: NDArray[Any], fitting: bool = False) -> Floats:
        layout = self._layout
        n_bands = len(self.bands_) if self.bands_ else layout.n_bands
        check_array_size(len(trials), n_bands, layout.n_channels, layout.n_channels)
        with np.errstate(invalid="ignore", over="ignore"):
            if self.bands_ and layout.sfreq:
                check_duration(trials.shape[2], layout.sfreq, self.bands_)
                matrices = self._split(trials, layout.sfreq, self.bands_, fitting)
            elif layout.form == "filter-bank array":
                matrices = self._regroup(np.array([_covariances_of_bands(t) for t in trials]))
            else:
                check_positive(trials)
                matrices = self._regroup(trials)
        _check_power(traces(matrices), trials)
        return matrices

    def _split(self, trials: NDArray[Any], sfreq: float, bands: Bands, fitting: bool) -> Floats:
        return band_split(trials.shape[2], sfreq, bands, _LEAST_FFT_SECONDS).covariances(trials)

    def _fit_to(self, matrices: Floats, n_times: int) -> None:
        """Learn whatever else a subclass needs from the unshrunk training covariances."""

    def _regroup(self, matrices: Floats) -> Floats:
        """Adapt bands that arrived split."""
        return matrices.sum(axis=1, keepdims=True) if self._sums_bands else matrices

    def _sample_counts(self, n_times: int) -> Floats | int:
        """Return how many samples lie behind each band's matrix, for the shrinkage."""
        return n_times

    def _shrink(self, matrices: Floats, trials: NDArray[Any]) -> Floats:
        if self.precomputed or self.estimator == "scm":
            return matrices
        return shrink_oas(matrices, self._sample_counts(trials.shape[2]), self._basis)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Return the names of the channels, which label the rows and columns of each matrix."""
        check_fitted(self, "rank_")
        names = self.ch_names_ or [f"channel{index}" for index in range(self._layout.n_channels)]
        return np.array(names, dtype=object)


def _covariances_of_bands(trial: NDArray[Any]) -> Floats:
    series = np.array(np.moveaxis(trial, 2, 0), dtype=np.float64, order="C")
    series -= series.mean(axis=2, keepdims=True)
    return series @ series.mT / series.shape[2]


def _check_power(power: Floats, trials: NDArray[Any]) -> None:
    """Explain power that is out of range; checking it first spares a pass over the trials."""
    if not (power.max() == 0 or 1e-120 < power.max() < 1e120):
        check_finite(trials)
        raise ValueError(
            "The variance of X is beyond 1e-120 to 1e120, where its square cannot be computed. "
            "Rescale X to volts or microvolts."
        )
