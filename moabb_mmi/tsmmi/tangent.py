"""Covariances as matrix logarithms around a reference, with optional re-centring."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi import _ckde
from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import Floats, check_choice, check_fitted
from moabb_mmi.geometry import cache_blocks, diagonals, mean_shape, traces, unit_trace, whitener
from moabb_mmi.matrix_functions import inverse_roots, logarithms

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
        self.whiteners_ = reference_whiteners(X)
        shapes, power = tangent_map(X, self.whiteners_)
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
        diagonals(shapes)[...] += power.clip(-limit, limit)[..., None]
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
        shapes, power = tangent_map(X, self.whiteners_)
        power = self._relative(power)
        if self.recenter:
            matrices = self._whiten(X)
            means = self._running_mean(self._seen_shapes, unit_trace(matrices))
            shapes, _ = tangent_map(matrices, inverse_roots(means))
            power = power - self._running_mean(self._seen_power, power)
        return self._join(shapes, power)

    def observe(self, X: Floats) -> Self:
        """Add unlabelled trials to the reference of later calls, for re-centring online."""
        check_fitted(self, "whiteners_")
        if not self.recenter:
            raise ValueError("observe has no effect with recenter=None. Set recenter='causal'.")
        _, power = tangent_map(X, self.whiteners_)
        self._seen_shapes = self._seen_shapes + unit_trace(self._whiten(X)).sum(axis=0)
        self._seen_power = self._seen_power + self._relative(power).sum(axis=0)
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


def reference_whiteners(X: Floats) -> Floats:
    """Return the matrices, (views, rank, channels), that whiten each view's mean covariance.

    Every trial of X, (trials, views, channels, channels), counts with the same whitened power.
    """
    n_trials, n_views = X.shape[:2]
    whiteners = np.repeat(whitener(mean_shape(X).sum(axis=0))[None], n_views, axis=0)
    by_view = X.reshape(n_trials, n_views, -1).swapaxes(0, 1)
    # The mean depends on how each trial's power is measured, and settles in two rounds.
    for _ in range(2):
        power = by_view @ (whiteners.mT @ whiteners).reshape(n_views, -1, 1)
        mean = (1 / np.where(power > 0, n_trials * power, np.inf)).mT @ by_view
        whiteners = inverse_roots(whiteners @ mean.reshape(X.shape[1:]) @ whiteners.mT) @ whiteners
    return whiteners


def tangent_map(X: Floats, whiteners: Floats) -> tuple[Floats, Floats]:
    """Return log(W X W') without its trace, and its mean eigenvalue, the log power.

    X is (trials, ..., channels, channels). The whiteners W, (..., rank, channels), are the same
    for every trial, or have the trials as their first axis too.
    """
    rank, size = whiteners.shape[-2:]
    if X.shape[-2:] != (size, size):
        raise ValueError(
            f"X has shape {X.shape}, but the reference was fitted on covariances of {size} "
            "channels. Prepare both in the same way, or fit again."
        )
    shapes, power = np.empty((*X.shape[:-2], rank, rank)), np.empty(X.shape[:-2])
    is_shared = whiteners.ndim < X.ndim
    whiteners = np.broadcast_to(whiteners, (*X.shape[:-2], rank, size))
    for block in cache_blocks(X):
        matrices = np.ascontiguousarray(X[block], np.float64).reshape(-1, size, size)
        if block.start == 0 or not is_shared:
            whitening = _ckde.Whitening(
                whiteners[0 if is_shared else block].reshape(-1, rank, size)
            )
            white = np.empty((len(matrices), rank, rank))
        whitening.apply(matrices, white[: len(matrices)])
        logs = shapes[block]
        logarithms(white[: len(matrices)].reshape(logs.shape), out=logs)
        power[block] = traces(logs) / rank
        diagonals(logs)[...] -= power[block][..., None]
    return shapes, power
