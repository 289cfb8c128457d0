"""Tangent matrices in a frame that every recording of the same channels shares."""

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import diagonals, traces
from moabb_mmi.tsmmi.tangent import TangentMatrices, tangent_map


class AlignedTangents(TangentMatrices):
    """:class:`~moabb_mmi.tsmmi.TangentMatrices` whose rows and columns stand for the channels.

    Whitening leaves a rotation open. This step takes the one that moves the channels least, so
    that recordings which were whitened apart can be compared, even if their ranks differ. The
    output is (trials, views, channels, channels). The parameter, ``observe`` and ``forget`` are
    those of its parent.
    """

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the reference to the mean of these trials, and return their matrices."""
        matrices = super().fit_transform(X)
        left, _, right = np.linalg.svd(self.whiteners_, full_matrices=False)
        self._frames = left @ right
        return self._turn(matrices)

    def transform(self, X: Floats) -> Floats:
        """Return the tangent matrices. The estimator does not change, even when it re-centres."""
        return self._turn(super().transform(X))

    def references(self) -> tuple[Floats, ...]:
        """Return the covariances, (views, channels, channels), that map to zero."""
        mixing = np.linalg.pinv(self.whiteners_)
        return (mixing @ mixing.mT * np.exp(self._typical_power)[:, None, None],)

    def locate(self, references: list[tuple[Floats, ...]]) -> Floats:
        """Return the tangent matrices of other recordings' references, never re-centred."""
        shapes, power = tangent_map(np.array([own[0] for own in references]), self.whiteners_)
        return self._turn(self._join(shapes, self._relative(power)))

    def _turn(self, matrices: Floats) -> Floats:
        # The power is kept apart, so that it reaches a direction without signal too.
        power = traces(matrices)[..., None] / matrices.shape[-1]
        diagonals(matrices)[...] -= power
        turned = self._frames.mT @ matrices @ self._frames
        diagonals(turned)[...] += power
        return turned
