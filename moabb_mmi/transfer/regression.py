"""Ridge regression from tangent matrices to points in the space of the classes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from moabb_mmi._validation import Floats
from moabb_mmi.transfer.metric import Metric, squared_norms
from moabb_mmi.tsmmi.kernel import gaussian, solve_ridge
from moabb_mmi.tsmmi.weights import Singles, inner_products

# The squared width of the Gaussian kernel, in units of the trials' total variance.
_KERNEL_WIDTH = 3.0
# With more trials than this the regression is linear, which bounds time and memory.
MOST_FOR_KERNEL = 1500


@dataclass(frozen=True)
class Regression:
    """A fitted map from vectors to points; it is linear in the landmarks if they have no norms."""

    landmarks: Singles
    norms: Floats | None
    weights: Floats
    intercept: Floats

    def __call__(self, vectors: Singles, reproducible: bool = False) -> Floats:
        """Return the points; if reproducible, no row's rounding depends on the others."""
        similarity = inner_products(vectors, self.landmarks, reproducible)
        if self.norms is not None:
            similarity = gaussian(similarity, squared_norms(vectors), self.norms, _KERNEL_WIDTH)
        return similarity @ self.weights + self.intercept


class Kernel:
    """The centred Gaussian kernel of some trials, scaled to a mean diagonal of one."""

    def __init__(self, vectors: Singles) -> None:
        self._vectors = vectors
        self._norms = squared_norms(vectors)
        similarity = gaussian(
            inner_products(vectors, vectors), self._norms, self._norms, _KERNEL_WIDTH
        )
        self._mean = similarity.mean(axis=0)
        centred = similarity - self._mean - self._mean[:, None] + self._mean.mean()
        variance = np.trace(centred) / len(centred)
        self._scale = 1 / variance if variance > 1e-6 else 0.0
        self.matrix = centred * self._scale

    def solve(self, targets: Floats, ridge: float) -> Floats:
        """Return the weights of the trials, (matrix + ridge)^-1 targets."""
        return solve_ridge(self.matrix, targets, ridge)

    def regression(self, weights: Floats) -> Regression:
        """Return the map that gives ``matrix @ weights`` on the trials themselves."""
        weights = (weights - weights.mean(axis=0)) * self._scale
        return Regression(self._vectors, self._norms, weights, -self._mean @ weights)


def fit_ridges(
    vectors: Singles, targets: Floats, ridges: tuple[float, ...], linear: bool
) -> list[Regression]:
    """Fit one regression for each ridge, to targets that are centred."""
    if not linear:
        kernel = Kernel(vectors)
        return [kernel.regression(kernel.solve(targets, ridge)) for ridge in ridges]
    targets = targets.astype(np.float32)
    if len(vectors) > vectors.shape[1]:
        gram = vectors.T @ vectors
        moments = targets.T @ vectors
        slopes = [solve_ridge(gram, moments.T, ridge).T for ridge in ridges]
    else:
        gram = vectors @ vectors.T
        slopes = [solve_ridge(gram, targets, ridge).T @ vectors for ridge in ridges]
    identity = np.eye(targets.shape[1])
    mean = vectors.mean(axis=0)
    return [Regression(np.ascontiguousarray(rows), None, identity, -rows @ mean) for rows in slopes]


@dataclass(frozen=True)
class Readout:
    """A regression on the vectors of a metric, which are first multiplied by ``scale``."""

    metric: Metric
    regression: Regression
    scale: float = 1.0
    weight: float = 1.0

    def __call__(self, rows: Floats) -> Floats:
        """Return each trial's point, which does not depend on the other trials."""
        return self.weight * self.regression(self.metric(rows) * self.scale, reproducible=True)


@dataclass(frozen=True)
class Projection:
    """A sum of readouts, from packed and centred tangent matrices to points."""

    readouts: tuple[Readout, ...]
    bias: Floats

    def __call__(self, rows: Floats) -> Floats:
        """Return each trial's point."""
        return sum((readout(rows) for readout in self.readouts), self.bias)

    def times(self, factor: float) -> Self:
        """Return the projection with every point multiplied."""
        readouts = tuple(
            replace(readout, weight=factor * readout.weight) for readout in self.readouts
        )
        return type(self)(readouts, factor * self.bias)

    def plus(self, readout: Readout) -> Self:
        """Return the projection with one more term."""
        return type(self)((*self.readouts, readout), self.bias)

    def with_mean(self, rows: Floats, mean: Floats | float) -> Self:
        """Return the projection, moved so that these trials' points have this mean."""
        return type(self)(self.readouts, self.bias + mean - self(rows).mean(axis=0))
