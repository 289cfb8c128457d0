"""Packed tangent matrices as vectors, with the weights of TS+MMI."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import cache_blocks, diagonals
from moabb_mmi.transfer.packing import Packing, join_stacks
from moabb_mmi.tsmmi.weights import BROAD_EXPONENT, Singles, ViewWeights, WeightedViews

# People differ most in what lasts through a trial. Without alignment, this share of it is removed.
_LASTING_SHARE = 0.5


class Metric(WeightedViews):
    """Turns packed, centred tangent matrices into vectors.

    The rows of ``deviations`` are differences between classes. The vectors of ``sample`` get a mean
    squared length of one. Unless new trials will be ``aligned``, the vectors lack a trial's overall
    power, and part of what its views have in common.
    """

    def __init__(
        self,
        packing: Packing,
        deviations: Floats,
        sample: NDArray[Any],
        aligned: bool = True,
        exponent: float = BROAD_EXPONENT,
    ) -> None:
        self.packing = packing
        self.aligned = aligned
        mean = np.zeros_like(deviations[:1])  # the rows are centred
        moments = self._stack(np.r_[mean, deviations])
        self._fit_vectors(self._stack(sample), np.arange(len(sample)), moments, exponent)
        self.length = sample.shape[1] + sum(n_views for n_views, _ in packing.shapes)

    def __call__(self, rows: NDArray[Any]) -> Singles:
        """Return one vector for each trial."""
        output = np.empty((len(rows), self.length), np.float32)
        for block in cache_blocks(rows):
            output[block] = self._vectors(self._stack(rows[block]))[0]
        return output

    def _stack(self, rows: NDArray[Any]) -> Floats:
        stacks = self.packing.unpack(rows)
        if not self.aligned:
            power = diagonals(stacks[0][:, :1]).mean(axis=-1, keepdims=True)
            for stack in stacks:
                diagonals(stack)[...] -= power
                if stack.shape[1] > 1:
                    stack -= _LASTING_SHARE * stack.mean(axis=1, keepdims=True)
        return join_stacks(stacks)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_factors" in state:  # format 2 has a list for each stack, and its shares in the scales
            stacks = []
            for factors, scales in zip(state["_factors"], state["_scales"], strict=True):
                stack = ViewWeights()
                stack._mean = np.zeros_like(factors)
                stack._factors = factors
                stack._scales = scales.T * len(state["_factors"]) ** 0.5
                stacks.append(stack)
            self._broad = stacks[0]
            self._fine = stacks[1] if len(stacks) > 1 else None
            self._fine_share = 0.5


def squared_norms(vectors: Singles) -> Floats:
    """Return the squared length of each row."""
    return np.einsum("tf,tf->t", vectors, vectors, dtype=np.float64)


def unit_spread(vectors: Singles) -> float:
    """Return the factor that gives a recording's vectors a total variance of about one."""
    centred = vectors - vectors.mean(axis=0)
    return float(np.sqrt((len(vectors) + 9) / (squared_norms(centred).sum() + 10)))
