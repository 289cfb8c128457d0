"""Tangent matrices of the broad views and of the fine views that they carry."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import mean_shape
from moabb_mmi.tsmmi.sources import noise_floor
from moabb_mmi.tsmmi.stacks import expect_fine_views, fine_views, with_fine_views
from moabb_mmi.tsmmi.tangent import TangentMatrices

# A fine view rests on a few samples, so this share of its training mean is added to it.
_SHARE_OF_MEAN = 0.25


class FineTangents(TangentMatrices):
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
        power = np.vecdot(X.reshape(*X.shape[:2], -1), self._gauges)
        shrunk = power[..., None, None] * self._targets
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
