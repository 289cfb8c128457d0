"""Covariances as matrix logarithms around a reference, with optional re-centring."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import Floats, check_choice, check_fitted
from moabb_mmi.geometry import map_eigenvalues, mean_shape, traces, unit_trace, whitener

# Relative to a matrix's mean eigenvalue; keeps the logarithm of a singular matrix in bounds.
_LEAST_EIGENVALUE = 1e-4
# A new session's reference starts as the training one, with the weight of this many trials.
_PRIOR_TRIALS = 4
_LOG_UNIT_STEP = np.log(1e6)  # in power, between volts, millivolts and microvolts
_MOST_DEVIATIONS = 4


class TangentMatrices(StackTransformer):
    """Map covariances, (trials, views, channels, channels), to the tangent space of each view.

    The output is (trials, views, rank, rank). Its trace, the trial's log power, is limited to the
    range seen in training, and a change between volts and microvolts has no effect on it.

    Parameters
    ----------
    recenter : {None, "batch", "causal"}, default=None
        None treats every trial alone. The others **use unlabelled test trials**, which should
        come from one session with the classes in about their training proportions. "batch" moves
        the reference to the mean of all trials in X; "causal" to that of the trials up to each
        one, in the order of the rows. Both also count the trials given to :meth:`observe`.

    Attributes
    ----------
    whiteners_ : ndarray of shape (n_views, rank, n_channels)
        Each turns its view's mean training covariance into a multiple of the identity.
    """

    _seen_shapes: Floats
    _seen_power: Floats

    def __init__(self, recenter: str | None = None) -> None:
        self.recenter = recenter

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the reference to the mean of the training trials, and return their matrices."""
        check_choice("recenter", self.recenter, (None, "batch", "causal"))
        white = whitener(mean_shape(X).sum(axis=0))
        # The mean depends on how each trial's power is measured, and settles in two rounds.
        self.whiteners_ = np.repeat(white[None], X.shape[1], axis=0)
        for _ in range(2):
            mean = unit_trace(self._whiten(X)).mean(axis=0)
            self.whiteners_ = _inverse_root(mean) @ self.whiteners_
        shapes, power = _logarithms(self._whiten(X))
        self._typical_power = np.median(power, axis=0)
        self._power_spread = 1.5 * np.median(np.abs(power - self._typical_power), axis=0)
        self.forget()
        return self._join(shapes, self._relative(power))

    def _whiten(self, X: Floats) -> Floats:
        return self.whiteners_ @ X @ self.whiteners_.mT

    def _relative(self, power: Floats) -> Floats:
        power = power - self._typical_power
        return power - _LOG_UNIT_STEP * np.round(power[:, :1] / _LOG_UNIT_STEP)

    def _join(self, shapes: Floats, power: Floats) -> Floats:
        limit = _MOST_DEVIATIONS * self._power_spread
        diagonal = np.arange(shapes.shape[-1])
        shapes[..., diagonal, diagonal] += power.clip(-limit, limit)[..., None]
        return shapes

    def _running_mean(self, seen: Floats, new: Floats) -> Floats:
        if self.recenter == "batch":
            return (seen + new.sum(axis=0)) / (self._n_seen + len(new))
        counts = self._n_seen + np.arange(1, len(new) + 1)
        return (seen + new.cumsum(axis=0)) / counts.reshape(-1, *[1] * seen.ndim)

    def transform(self, X: Floats) -> Floats:
        """Return the tangent matrices. The estimator does not change, even when it re-centres."""
        check_fitted(self, "whiteners_")
        check_choice("recenter", self.recenter, (None, "batch", "causal"))
        matrices = self._whiten(X)
        shapes, power = _logarithms(matrices)
        power = self._relative(power)
        if self.recenter:
            shift = _inverse_root(self._running_mean(self._seen_shapes, unit_trace(matrices)))
            shapes, _ = _logarithms(shift @ matrices @ shift)
            power = power - self._running_mean(self._seen_power, power)
        return self._join(shapes, power)

    def observe(self, X: Floats) -> Self:
        """Add unlabelled trials to the reference of later calls, for re-centring online."""
        check_fitted(self, "whiteners_")
        if not self.recenter:
            raise ValueError("observe has no effect with recenter=None. Set recenter='causal'.")
        matrices = self._whiten(X)
        self._seen_shapes = self._seen_shapes + unit_trace(matrices).sum(axis=0)
        self._seen_power = self._seen_power + self._relative(_logarithms(matrices)[1]).sum(axis=0)
        self._n_seen += len(X)
        return self

    def forget(self) -> Self:
        """Drop the observed trials, before another session."""
        check_fitted(self, "whiteners_")
        n_views, rank, _ = self.whiteners_.shape
        self._n_seen = _PRIOR_TRIALS
        self._seen_shapes = np.tile(np.eye(rank) * _PRIOR_TRIALS / rank, (n_views, 1, 1))
        self._seen_power = np.zeros(n_views)
        return self


def _floored(values: Floats) -> Floats:
    return np.maximum(values, _LEAST_EIGENVALUE * values.mean(axis=-1, keepdims=True) + 1e-300)


def _inverse_root(matrices: Floats) -> Floats:
    return map_eigenvalues(matrices, lambda values: _floored(values) ** -0.5)


def _logarithms(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the matrix logarithms without their traces, and the mean log eigenvalues."""
    logs = map_eigenvalues(matrices, lambda values: np.log(_floored(values)))
    diagonal = np.arange(logs.shape[-1])
    power = traces(logs) / len(diagonal)
    logs[..., diagonal, diagonal] -= power[..., None]
    return logs, power
