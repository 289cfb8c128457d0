"""Tangent matrices of the broad views and of the fine views that they carry."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import mean_shape
from moabb_mmi.tsmmi.stacks import expect_fine_views, fine_views, with_fine_views
from moabb_mmi.tsmmi.tangent import TangentMatrices

# A fine view rests on a few samples, so these shares of two targets are added to it: its
# training mean, and white noise at the median of that mean's eigenvalues.
_SHARE_OF_MEAN = 0.25
_SHARE_OF_NOISE = 0.25


class FineTangents(TangentMatrices):
    """Tangent matrices of covariances that are first shrunk, as the fine views need."""

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the targets and the reference, and return the training trials' matrices."""
        mean = mean_shape(X)
        values = np.linalg.eigvalsh(mean)
        level = np.maximum(np.median(values, axis=1), 1e-12 * values.max())
        noise = _SHARE_OF_NOISE * level[:, None, None] * np.eye(X.shape[-1])
        precision = np.linalg.inv(mean + noise)
        # A trial's power is measured after whitening, and is 1 for the mean itself.
        self._gauges = precision / (precision * (mean + noise)).sum(axis=(1, 2), keepdims=True)
        self._targets = _SHARE_OF_MEAN * mean + noise
        return super().fit_transform(self._shrink(X))

    def transform(self, X: Floats) -> Floats:
        """Return the tangent matrices."""
        return super().transform(self._shrink(X))

    def observe(self, X: Floats) -> Self:
        """Add unlabelled trials to the reference of later calls."""
        return super().observe(self._shrink(X))

    def _shrink(self, X: Floats) -> Floats:
        shrunk = np.einsum("tvij,vij->tv", X, self._gauges)[..., None, None] * self._targets
        shrunk += X
        return shrunk


class DetailedTangents(TangentMatrices):
    """:class:`TangentMatrices` for the output of :class:`DetailedCovariances`.

    Attributes
    ----------
    fine_ : TangentMatrices or None
        The same map for the fine views, if the training trials carried any.
    """

    fine_: FineTangents | None = None

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the references to the means of the training trials, and return their matrices."""
        self.fine_ = None
        broad, fine = super().fit_transform(np.asarray(X)), fine_views(X)
        if fine is None:
            return broad
        self.fine_ = FineTangents(self.recenter)
        return with_fine_views(broad, self.fine_.fit_transform(fine))

    def transform(self, X: Floats) -> Floats:
        """Return the tangent matrices. The estimator does not change, even when it re-centres."""
        broad, fine = super().transform(np.asarray(X)), fine_views(X)
        if fine is None or self.fine_ is None:
            return broad
        self.fine_.recenter = self.recenter  # which may be set after fitting
        return with_fine_views(broad, self.fine_.transform(fine))

    def observe(self, X: Floats) -> Self:
        """Add unlabelled trials to the reference of later calls, for re-centring online."""
        super().observe(np.asarray(X))
        if self.fine_ is not None and (fine := expect_fine_views(X)) is not None:
            self.fine_.recenter = self.recenter
            self.fine_.observe(fine)
        return self

    def forget(self) -> Self:
        """Drop the observed trials, before another session."""
        if self.fine_ is not None:
            self.fine_.forget()
        return super().forget()
