"""Tangent matrices as vectors, in which the sources that carry the classes weigh most."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats
from moabb_mmi.transfer.packing import Packing
from moabb_mmi.tsmmi.embedding import Singles, source_weights, triangular_factors, weighted_vectors

# The first view is the whole signal, with weight 1; the other broad views share this weight.
_PARTIAL_VIEWS_WEIGHT = 2.0
# The spread of a recording starts as the sources', with the weight of this many trials.
_PRIOR_TRIALS = 10
_FINE = {"b": 1.0}
# Of the broad views and of the fine ones.
_SOURCE_EXPONENTS = (0.2, 0.4)


class Metric:
    """Turns packed, centred tangent matrices into vectors, with the source weights of TS+MMI.

    The rows of ``deviations`` are differences between classes. The views are scaled so that the
    vectors of ``sample`` have a mean squared length of one. Unless ``overall_power``, the vectors
    say only how the views of a trial differ in power.
    """

    def __init__(
        self, packing: Packing, deviations: Floats, sample: NDArray[Any], overall_power: bool = True
    ) -> None:
        self.packing, self._overall_power = packing, overall_power
        differences = packing.unpack(deviations)
        self.source_weights = list(map(source_weights, differences, _SOURCE_EXPONENTS))
        self._factors = [triangular_factors(weights) for weights in self.source_weights]
        self._scales, shares = [], []
        for (_, power, energy), (_, by_power, by_shape), (n_views, size) in zip(
            self._weigh(sample), self._weigh(deviations), packing.shapes, strict=True
        ):
            # Within a view, the overall power counts as much as one of its sources.
            spreads = np.array([energy.mean(axis=0), size * (power**2).mean(axis=0)])
            units = 1 / np.where(spreads > 1e-12, spreads, np.inf)
            if shares:  # the fine views count as they tell the classes apart
                share = (by_shape * units[0] + by_power**2 * units[1]).sum(axis=0) ** _FINE[
                    "b"
                ] + 1e-300
            else:
                share = np.r_[1, np.full(n_views - 1, _PARTIAL_VIEWS_WEIGHT / max(n_views - 1, 1))]
            shares.append(share / share.sum() / len(packing.shapes))
            self._scales.append(np.sqrt(units * shares[-1] / (1 + 1 / size)))
        self.view_weights = np.concatenate(shares)

    def _weigh(self, rows: NDArray[Any]) -> list[tuple[Singles, Floats, Floats]]:
        parts = [
            weighted_vectors(stack, np.zeros_like(factors), factors)
            for stack, factors in zip(self.packing.unpack(rows), self._factors, strict=True)
        ]
        if not self._overall_power:
            of_whole_signal = parts[0][1][:, :1]
            return [(shape, power - of_whole_signal, energy) for shape, power, energy in parts]
        return parts

    def __call__(self, rows: NDArray[Any]) -> Singles:
        """Return one vector for each trial."""
        parts = []
        for (vectors, power, _), scales in zip(self._weigh(rows), self._scales, strict=True):
            vectors *= scales[0, :, None].astype(np.float32)
            vectors[..., -1] = power * scales[1]
            parts.append(vectors.reshape(len(rows), -1))
        return np.hstack(parts)


def squared_norms(vectors: Singles) -> Floats:
    """Return the squared length of each row."""
    return np.einsum("tf,tf->t", vectors, vectors, dtype=np.float64)


def unit_spread(vectors: Singles) -> np.float32:
    """Return the factor that gives a recording's centred vectors a total variance of one."""
    energy = np.vecdot(vectors, vectors).sum(dtype=np.float64)
    return np.float32(np.sqrt((len(vectors) - 1 + _PRIOR_TRIALS) / (energy + _PRIOR_TRIALS)))
