"""Tangent matrices in a frame that every recording of the same channels shares."""

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import diagonals, map_eigenvalues, traces
from moabb_mmi.transfer.packing import join_stacks, stacks_of
from moabb_mmi.tsmmi.tangent import DetailedTangents, tangent_map

_POWER = -0.5


class AlignedTangents(DetailedTangents):
    """The tangent matrices of TS+MMI, with rows and columns that stand for the channels.

    Whitening leaves a rotation open. This step takes the one that moves the channels least, so
    that recordings which were whitened apart can be compared, even if their ranks differ. The
    output is (trials, views, channels, channels). The parameter, ``observe`` and ``forget`` are
    those of :class:`~moabb_mmi.tsmmi.DetailedTangents`.
    """

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the reference to the mean of these trials, and return their matrices."""
        matrices = super().fit_transform(X)
        factors = [np.linalg.svd(stage.whiteners_, full_matrices=False) for stage in self._stages()]
        self._frames = [left @ right for left, _, right in factors]
        return self._turn(stacks_of(matrices))

    def transform(self, X: Floats) -> Floats:
        """Return the tangent matrices. The estimator does not change, even when it re-centres."""
        return self._turn(stacks_of(super().transform(X)))

    def references(self) -> tuple[Floats, ...]:
        """Return the covariances that map to zero: of the broad views, and of any fine ones."""
        references = []
        for stage in self._stages():
            mixing = np.linalg.pinv(stage.whiteners_)
            references.append(mixing @ mixing.mT * np.exp(stage._typical_power)[:, None, None])
        return tuple(references)

    def locate(self, references: list[tuple[Floats, ...]]) -> Floats:
        """Return the tangent matrices of other recordings' references, never re-centred."""
        stacks = []
        for place, stage in enumerate(self._stages()):
            matrices = np.array([reference[place] for reference in references])
            shapes, power = tangent_map(matrices, stage.whiteners_)
            stacks.append(stage._join(shapes, stage._relative(power)))
        return self._turn(stacks)

    def _stages(self) -> list[DetailedTangents]:
        return [self] if self.fine_ is None else [self, self.fine_]

    def _turn(self, stacks: list[Floats]) -> Floats:
        pairs = zip(stacks, self._frames, strict=False)
        return join_stacks([_turned(stack, frames) for stack, frames in pairs])


def _turned(matrices: Floats, frames: Floats) -> Floats:
    # The power is kept apart, so that it reaches a direction without signal too.
    power = traces(matrices)[..., None] / matrices.shape[-1]
    diagonals(matrices)[...] -= power
    turned = np.ascontiguousarray(frames.mT) @ matrices @ frames
    diagonals(turned)[...] += power
    return turned


def bend(tangents: Floats) -> Floats:
    """Turn logarithms into a negative power, which bounds the directions that are loud."""

    def power(logs: Floats) -> Floats:
        powers = np.exp(_POWER * logs)
        return (powers / powers.mean(axis=-1, keepdims=True) - 1) / _POWER

    return map_eigenvalues(np.asarray(tangents), power)
