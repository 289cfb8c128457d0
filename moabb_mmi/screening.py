"""Finds the training trials that are faults, and the new trials that a decoder cannot judge."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf

from moabb_mmi._validation import DataWarning, Floats, Indices, name_some
from moabb_mmi.geometry import mean_shape, signal_subspace, traces

# Power relative to the median trial, beyond which a trial is a fault and not a brain state.
_ODD_POWER = 1e3
# What filtering leaves of a constant; volts beside microvolts are 1e-12.
_ROUNDING = 1e-20
# More trials than this share at another scale are a recording in another unit.
_MOST_OFF_SCALE = 0.25
# Up to a tenth of the training trials, and at most this many, are taken for isolated faults.
# More are a run or a person that differs.
_MOST_FAULTS = 10
# How far past the ordinary training trials a trial may lie, as logs of variance ratios: in its
# weakest direction, and overall. benchmarks/screening.py holds them against real EEG.
_MARGINS = np.array([7.0, 3.0])
# Matrices that typically fall this far short in some direction have too few samples behind them.
_TOO_FEW_SAMPLES = 5.0
# A channel with less of the power than this was empty in training already.
_EMPTY_SHARE = 1e-9
# Every session has a few artefacts, so fewer far trials than this share go unmentioned.
_LEAST_FAR_SHARE = 0.1


@dataclass(frozen=True)
class TrainingRange:
    """The spatial structure of the training trials, and how far from it a trial may lie.

    No measure depends on a trial's scale. Each costs one Cholesky factorisation, whose pivots are
    the variances that each channel has beyond those before it.
    """

    basis: Floats | None  # (channels, rank), unless the rank is full
    precision: Floats
    log_pivots: Floats
    n_pooled: int  # the trials that it takes to fill the rank
    limits: Floats
    least_shares: Floats  # of the power, for each channel and for their sum

    def distances(self, matrices: Floats) -> Floats:
        """Return how much each matrix lacks in its weakest direction, and how far off it is."""
        if self.basis is not None:
            matrices = self.basis.T @ matrices @ self.basis
        return self._distances(matrices, _log_pivots(matrices))

    def _distances(self, matrices: Floats, log_pivots: Floats) -> Floats:
        gains = log_pivots - self.log_pivots
        volume = gains.sum(axis=1) / gains.shape[1]
        whitened = matrices.reshape(len(matrices), -1) @ self.precision.ravel()
        distances = np.empty((len(matrices), 2))
        distances[:, 0] = volume - gains.min(axis=1)
        # Whitened power, against the volume (an uneven spectrum) or the plain power (noise).
        with np.errstate(divide="ignore", invalid="ignore"):
            distances[:, 1] = np.log(whitened) - np.minimum(volume, np.log(traces(matrices)))
        distances[np.isnan(distances)] = np.inf
        return distances

    def _holds(self, matrix: Floats) -> bool:
        """Tell whether one matrix is within the limits, in a fraction of the time of a stack."""
        if self.basis is not None:
            matrix = self.basis.T @ matrix @ self.basis
        factor, is_singular = dpotrf(matrix.T, lower=True, clean=False)
        if is_singular:
            return False
        gains = (2 * np.log(factor.diagonal()) - self.log_pivots).tolist()
        volume = sum(gains) / len(gains)
        least_power = min(volume, math.log(sum(matrix.diagonal().tolist())))
        most_lost, farthest = self.limits.tolist()
        whitened = math.log(np.vdot(matrix, self.precision))
        return volume - min(gains) <= most_lost and whitened - least_power <= farthest

    @classmethod
    def fit(cls, matrices: Floats, n_pooled: int = 1) -> tuple[Self | None, NDArray[np.bool_]]:
        """Return the range of covariances, (trials, channels, channels), and the isolated faults.

        There is no range if the trials are too few to tell their spread.
        """
        no_faults = np.zeros(len(matrices), dtype=bool)
        if len(matrices) < 4 * n_pooled:
            return None, no_faults
        basis = signal_subspace(mean_shape(matrices))
        is_full = basis.shape[1] == len(basis)
        pooled = _pool(matrices if is_full else basis.T @ matrices @ basis, n_pooled)
        log_pivots = _log_pivots(pooled)
        n_faults = min(len(pooled) // 10, _MOST_FAULTS)
        # One fault would bend the mean towards itself, so the likeliest ones stay out of it.
        typical = mean_shape(pooled[_by_unevenness(log_pivots)[: len(pooled) - n_faults]])
        reference = _log_pivots(typical[None])[0]
        if np.isnan(reference).any():
            return cls.fit(matrices, 2 * n_pooled)
        least_shares = _power_shares(matrices).min(axis=0) / np.exp(_MARGINS[0])
        least_shares[least_shares < _EMPTY_SHARE] = -np.inf
        unlimited = cls(
            basis=None if is_full else basis,
            precision=np.linalg.inv(typical) / len(typical),
            log_pivots=reference,
            n_pooled=n_pooled,
            limits=np.full(2, np.inf),
            least_shares=least_shares,
        )
        distances = unlimited._distances(pooled, log_pivots)
        ranked = np.sort(distances, axis=0)
        if ranked[len(ranked) // 2, 0] >= _TOO_FEW_SAMPLES:
            return cls.fit(matrices, 2 * n_pooled)
        limits = ranked[-1 - n_faults] + _MARGINS
        faults = np.asarray((distances > limits).any(axis=1)) if n_pooled == 1 else no_faults
        return replace(unlimited, limits=limits), faults

    def warn_of_strangers(self, matrices: Floats) -> None:
        """Warn of new trials that are flat, have lost rank, or lie far outside the range."""
        if len(matrices) == self.n_pooled == 1 and self._holds(matrices[0]):
            return
        lost, far = np.zeros((2, len(matrices)), dtype=bool)
        if len(matrices) >= self.n_pooled:
            is_beyond = self.distances(_pool(matrices, self.n_pooled)) > self.limits
            lost, far = is_beyond[_groups(len(matrices), self.n_pooled)].T
        if self.n_pooled > 1:  # a trial too short for its rank still shows the commonest losses
            lost |= (_power_shares(matrices) < self.least_shares).any(axis=1)
        flat = traces(matrices) <= 0
        if flat.any() and not (lost & ~flat).any():
            _warn(flat, "no signal", "Look for a gap in the recording.")
        elif lost.any():
            _warn(
                lost,
                "fewer independent channels than the training trials (lost rank)",
                "The likely causes are another reference, such as the average; a flat, bridged or "
                "interpolated channel; removed ICA components; or much shorter epochs. Prepare "
                "the training trials in the same way, and fit again.",
            )
        elif far.mean() >= _LEAST_FAR_SHARE:
            _warn(
                far,
                "a covariance far outside the training distribution",
                "The likely causes are another order of the channels, another reference or filter, "
                "a loose electrode or large artefact, or another person or cap. Prepare all trials "
                "in the same way, or fit on trials like these.",
            )


def _warn(marked: NDArray[np.bool_], fault: str, advice: str) -> None:
    # The text for all trials has no numbers, so that Python shows it once in an online loop.
    who = "Every given trial"
    if not marked.all():
        who = f"Trial {name_some(np.flatnonzero(marked))} (counting from 0) of {len(marked)}"
    message = f"{who} has {fault}, so its prediction may be no better than chance. {advice}"
    warnings.warn(message, DataWarning, stacklevel=5)


def _power_shares(matrices: Floats) -> Floats:
    """Return the variance of each channel and of their sum, over the total; 0 for a flat trial."""
    variances = np.column_stack([matrices.diagonal(axis1=1, axis2=2), matrices.sum(axis=(1, 2))])
    return variances / np.maximum(traces(matrices), np.finfo(float).tiny)[:, None]


def _groups(n_trials: int, size: int) -> Indices:
    return np.minimum(np.arange(n_trials) // size, n_trials // size - 1)


def _pool(matrices: Floats, size: int) -> Floats:
    """Sum consecutive matrices; the last group takes the remainder."""
    if size == 1:
        return matrices
    return np.add.reduceat(matrices, size * np.arange(len(matrices) // size))


def _log_pivots(matrices: Floats) -> Floats:
    """Return the log pivots of each matrix, or NaN for one that is singular."""
    try:
        return 2 * np.log(np.linalg.cholesky(matrices).diagonal(axis1=1, axis2=2))
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(matrices.shape[:2], np.nan)
        return np.vstack([_log_pivots(matrix[None]) for matrix in matrices])


def _by_unevenness(log_pivots: Floats) -> Indices:
    """Order the trials from the most ordinary one; singular ones come last."""
    shapes = log_pivots - log_pivots.mean(axis=1, keepdims=True)
    regular = shapes[~np.isnan(shapes[:, 0])]
    if len(regular):
        shapes = shapes - np.median(regular, axis=0)
    return np.argsort(np.vecdot(shapes, shapes), kind="stable")


def screen(matrices: Floats) -> tuple[Indices, TrainingRange | None]:
    """Return the unusable trials among (trials, channels, channels), and the others' range."""
    power = traces(matrices)
    if not power.any():
        raise ValueError("Every trial is flat in the decoder's bands. Check the recording.")
    live = np.sort(power[power > 0])
    usable = power > _ROUNDING * live[3 * (len(live) - 1) // 4]
    while True:  # until the trials that remain would pass on their own
        kept = np.flatnonzero(usable)
        faults = find_off_scale(power[kept])
        if not 0 < faults.mean() <= _MOST_OFF_SCALE:
            training_range, faults = TrainingRange.fit(matrices if usable.all() else matrices[kept])
            if not faults.any():
                return np.flatnonzero(~usable), training_range
        usable[kept[faults]] = False


def find_unusable(matrices: Floats) -> Indices:
    """Return the trials that are flat, vastly loud or faint, or far from all the others.

    The covariances are unshrunk, (trials, channels, channels) or (trials, bands, channels,
    channels), and usually of one recording.
    """
    return screen(matrices if matrices.ndim == 3 else matrices.sum(axis=1))[0]


def find_off_scale(power: Floats) -> NDArray[np.bool_]:
    """Mark the trials that are vastly louder or fainter than the median trial."""
    typical = np.median(power)
    return (power < typical / _ODD_POWER) | (power / _ODD_POWER > typical)


def warn_of_training_trials(unusable: Indices, power: Floats) -> None:
    """Name the unusable training trials, and say so if the others differ in scale."""
    if len(unusable):
        warnings.warn(
            f"Training trial {name_some(unusable)} (counting from 0) is unusable: it is flat, its "
            f"power is a factor of {_ODD_POWER:g} from the median trial's, or it has a dead or "
            "wild channel. The decoders of make_decoder leave it out; drop it from any other "
            "pipeline.",
            DataWarning,
            stacklevel=3,
        )
    if find_off_scale(np.delete(power, unusable)).any():
        warnings.warn(
            f"Many training trials differ in power by a factor of over {_ODD_POWER:g}. They are "
            "all used. Check that every recording has the same unit and holds a signal.",
            DataWarning,
            stacklevel=3,
        )
