"""Tangent matrices as vectors, in which the components that carry the classes weigh most."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import cache_blocks, diagonals
from moabb_mmi.transfer.packing import Packing
from moabb_mmi.tsmmi.weights import (
    BROAD_EXPONENT,
    FINE_EXPONENT,
    Singles,
    direction_weights,
    triangular_factors,
    view_shares,
    weighted_vectors,
)

# The spread of a recording starts as the sources', with the weight of this many trials.
_PRIOR_TRIALS = 10
# People differ most in what lasts through a trial. Without alignment, this share of it is removed.
_LASTING_SHARE = 0.5


class Metric:
    """Turns packed, centred tangent matrices into vectors, with the weights of TS+MMI.

    The rows of ``deviations`` are differences between classes. The views are scaled so that the
    vectors of ``sample`` have a mean squared length of one. Unless new trials will be ``aligned``,
    the vectors lack a trial's overall power, and part of what its views have in common.
    """

    def __init__(
        self,
        packing: Packing,
        deviations: Floats,
        sample: NDArray[Any],
        aligned: bool = True,
        broad_exponent: float = BROAD_EXPONENT,
    ) -> None:
        self.packing, self.aligned = packing, aligned
        differences = self._stacks(deviations)
        self.source_weights = list(
            map(direction_weights, differences, (broad_exponent, FINE_EXPONENT))
        )
        self._factors = [triangular_factors(weights) for weights in self.source_weights]
        self._scales: list[Floats] = []
        shares: list[Floats] = []
        for (_, power, energy), (_, by_power, by_shape), (n_views, size) in zip(
            self._weigh(self._stacks(sample)), self._weigh(differences), packing.shapes, strict=True
        ):
            # Within a view, the overall power counts as much as one of its components.
            spreads = np.array([energy.mean(axis=0), size * (power**2).mean(axis=0)])
            units = 1 / np.where(spreads > 1e-12, spreads, np.inf)
            if shares:  # the fine views count as they tell the classes apart
                share = (by_shape * units[0] + by_power**2 * units[1]).sum(axis=0) + 1e-300
            else:
                share = view_shares(n_views)
            shares.append(share / share.sum() / len(packing.shapes))
            self._scales.append(np.sqrt(units * shares[-1] / (1 + 1 / size)))
        self.length = sample.shape[1] + sum(n_views for n_views, _ in packing.shapes)
        self.view_weights = np.concatenate(shares)

    def _stacks(self, rows: NDArray[Any]) -> list[Floats]:
        stacks = self.packing.unpack(rows)
        if not self.aligned:
            power = diagonals(stacks[0][:, :1]).mean(axis=-1, keepdims=True)
            for stack in stacks:
                diagonals(stack)[...] -= power
                if stack.shape[1] > 1:
                    stack -= _LASTING_SHARE * stack.mean(axis=1, keepdims=True)
        return stacks

    def _weigh(self, stacks: list[Floats]) -> list[tuple[Singles, Floats, Floats]]:
        return [
            weighted_vectors(stack, np.zeros_like(factors), factors)
            for stack, factors in zip(stacks, self._factors, strict=True)
        ]

    def __call__(self, rows: NDArray[Any]) -> Singles:
        """Return one vector for each trial."""
        output = np.empty((len(rows), self.length), np.float32)
        for block in cache_blocks(rows):
            parts = self._weigh(self._stacks(rows[block]))
            for (vectors, power, _), scales in zip(parts, self._scales, strict=True):
                vectors *= scales[0, :, None].astype(np.float32)
                vectors[..., -1] = power * scales[1]
            output[block] = np.hstack([part[0].reshape(len(part[0]), -1) for part in parts])
        return output


def squared_norms(vectors: Singles) -> Floats:
    """Return the squared length of each row."""
    return np.einsum("tf,tf->t", vectors, vectors, dtype=np.float64)


def unit_spread(vectors: Singles) -> np.float32:
    """Return the factor that gives a recording's vectors a total variance of one."""
    mean = vectors.mean(axis=0)
    energy = np.vecdot(vectors, vectors).sum(dtype=np.float64) - len(vectors) * (mean @ mean)
    return np.float32(np.sqrt((len(vectors) - 1 + _PRIOR_TRIALS) / (energy + _PRIOR_TRIALS)))
