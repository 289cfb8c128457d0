"""Covariances as matrix logarithms around a reference, with optional re-centring."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi import _ckde
from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import Floats, check_choice, check_fitted
from moabb_mmi.geometry import (
    cache_blocks,
    diagonals,
    lower_triangular,
    mean_shape,
    traces,
    unit_trace,
    whitener,
)
from moabb_mmi.matrix_functions import inverse_roots, logarithms
from moabb_mmi.tsmmi.stacks import expect_fine_views, fine_views, with_fine_views

# A fine view rests on a few samples, so this share of its training mean is added to it.
_SHARE_OF_MEAN = 0.25
# Weak directions help once there are trials to learn them from, so the noise fades with those.
_NOISE_IN_TRIALS = 10
_MOST_NOISE = 0.3
# A new session's reference starts as the training one, with the weight of this many trials.
_PRIOR_TRIALS = 4
LOG_UNIT_STEP = np.log(1e6)  # in power, between volts, millivolts and microvolts
_MOST_DEVIATIONS = 4


class DetailedTangents(StackTransformer):
    """Map covariances, (trials, views, channels, channels), to the tangent space of each view.

    The output is (trials, views, rank, rank), and carries fine views if X does. A matrix's trace,
    the log power, is limited to the range seen in training, and the unit has no effect on it.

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
    fine_ : DetailedTangents or None
        The same map for the fine views, if the training trials carried any.
    """

    fine_: "FineTangents | None" = None
    _seen_shapes: Floats
    _seen_power: Floats

    def __init__(self, recenter: str | None = None) -> None:
        self.recenter = recenter

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the reference to the mean of the training trials, and return their matrices."""
        check_choice("recenter", self.recenter, (None, "batch", "causal"))
        X, fine = np.asarray(X), fine_views(X)
        self.fine_ = None
        self.whiteners_ = reference_whiteners(X)
        shapes, power = tangent_map(X, self.whiteners_)
        self._typical_power = np.median(power, axis=0)
        self._power_spread = 1.5 * np.median(np.abs(power - self._typical_power), axis=0)
        self.forget()
        if fine is not None:
            self.fine_ = FineTangents(self.recenter)
            fine = self.fine_.fit_transform(fine)
        return with_fine_views(self._join(shapes, self._relative(power)), fine)

    def _whiten(self, X: Floats) -> Floats:
        return self.whiteners_ @ X @ self.whiteners_.mT

    def _relative(self, power: Floats) -> Floats:
        power = power - self._typical_power
        return power - LOG_UNIT_STEP * np.rint(power[:, :1] / LOG_UNIT_STEP)

    def _join(self, shapes: Floats, power: Floats) -> Floats:
        limit = _MOST_DEVIATIONS * self._power_spread
        diagonals(shapes)[...] += np.minimum(np.maximum(power, -limit), limit)[..., None]
        return shapes

    def _running_mean(self, seen: Floats, new: Floats) -> Floats:
        if self.recenter == "batch":
            return (seen + new.sum(axis=0)) / (self._n_seen + len(new))
        counts = self._n_seen + np.arange(1, len(new) + 1)
        counts = np.expand_dims(counts, tuple(range(1, new.ndim)))
        return (seen + new.cumsum(axis=0)) / counts

    def transform(self, X: Floats) -> Floats:
        """Return the tangent matrices. The estimator does not change, even when it re-centres."""
        check_fitted(self, "whiteners_")
        check_choice("recenter", self.recenter, (None, "batch", "causal"))
        X, fine = np.asarray(X), fine_views(X)
        shapes, power = tangent_map(X, self.whiteners_)
        power = self._relative(power)
        if self.recenter:
            matrices = self._whiten(X)
            means = self._running_mean(self._seen_shapes, unit_trace(matrices))
            shapes, _ = tangent_map(matrices, inverse_roots(means))
            power = power - self._running_mean(self._seen_power, power)
        if fine is None or self.fine_ is None:
            return self._join(shapes, power)
        self.fine_.recenter = self.recenter  # which may be set after fitting
        return with_fine_views(self._join(shapes, power), self.fine_.transform(fine))

    def observe(self, X: Floats) -> Self:
        """Add unlabelled trials to the reference of later calls, for re-centring online."""
        check_fitted(self, "whiteners_")
        if not self.recenter:
            raise ValueError("observe has no effect with recenter=None. Set recenter='causal'.")
        if self.fine_ is not None:
            fine = expect_fine_views(X)
            if fine is not None:
                self.fine_.recenter = self.recenter
                self.fine_.observe(fine)
        X = np.asarray(X)
        _, power = tangent_map(X, self.whiteners_)
        self._seen_shapes = self._seen_shapes + unit_trace(self._whiten(X)).sum(axis=0)
        self._seen_power = self._seen_power + self._relative(power).sum(axis=0)
        self._n_seen += len(X)
        return self

    def forget(self) -> Self:
        """Drop the observed trials, before another session."""
        check_fitted(self, "whiteners_")
        if self.fine_ is not None:
            self.fine_.forget()
        n_views, rank, _ = self.whiteners_.shape
        self._n_seen = _PRIOR_TRIALS
        self._seen_shapes = np.tile(np.eye(rank) * _PRIOR_TRIALS / rank, (n_views, 1, 1))
        self._seen_power = np.zeros(n_views)
        return self


class FineTangents(DetailedTangents):
    """Tangent matrices of covariances that are first shrunk, as the fine views need."""

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the targets and the reference, and return the training trials' matrices."""
        mean = mean_shape(X)
        noise = noise_floor(mean, len(X))
        precision = np.linalg.inv(mean + noise)
        # A trial's power is its mean eigenvalue after whitening.
        self._gauges = precision.reshape(len(mean), -1) / X.shape[-1]
        self._targets = _SHARE_OF_MEAN * mean + noise
        return super().fit_transform(self._shrink(X))

    def transform(self, X: Floats) -> Floats:
        """Return the tangent matrices."""
        return super().transform(self._shrink(X))

    def observe(self, X: Floats) -> Self:
        """Add unlabelled trials to the reference of later calls."""
        return super().observe(self._shrink(X))

    def _shrink(self, X: Floats) -> Floats:
        shrunk = np.empty(X.shape)
        for block in cache_blocks(X):
            power = np.vecdot(X[block].reshape(-1, *self._gauges.shape), self._gauges)
            np.multiply(power[..., None, None], self._targets, out=shrunk[block])
            shrunk[block] += X[block]
        return shrunk


def noise_floor(mean: Floats, n_trials: int) -> Floats:
    """Return the white noise that mutes the weak directions of mean covariances, (..., n, n).

    It is a share of the median eigenvalue, which one loud channel does not move.
    """
    values = np.linalg.eigvalsh(mean)
    level = np.maximum(np.median(values, axis=-1), 1e-12 * values.max())
    share = min(_NOISE_IN_TRIALS / n_trials, _MOST_NOISE)
    return share * level[..., None, None] * np.eye(mean.shape[-1])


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
    return lower_triangular(whiteners)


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
    leading = X.shape[1:-2] if is_shared else X.shape[:-2]
    if whiteners.shape[:-2] != leading:
        whiteners = np.broadcast_to(whiteners, (*leading, rank, size))
    for block in cache_blocks(X):
        matrices = np.ascontiguousarray(X[block], np.float64).reshape(-1, size, size)
        if block.start == 0 or not is_shared:
            of_block = whiteners if is_shared else whiteners[block]
            whitening = _ckde.Whitening(of_block.reshape(-1, rank, size))
            white = np.empty((len(matrices), rank, rank))
        whitening.apply(matrices, white[: len(matrices)])
        logs = shapes[block]
        logarithms(white[: len(matrices)].reshape(logs.shape), out=logs)
        power[block] = traces(logs) / rank
        diagonals(logs)[...] -= power[block][..., None]
    return shapes, power
