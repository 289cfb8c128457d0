"""The projection that keeps the most information about the class when the features are noisy."""

from functools import partial

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from moabb_mmi import _ckde
from moabb_mmi._blocks import stratified_blocks
from moabb_mmi._validation import Floats, Indices

_BLOCK_SIZE = 512


class Features:
    """The centred features of some trials, with their scatter and each class's sum."""

    def __init__(self, values: Floats, codes: Indices) -> None:
        self.values = values
        self.codes = codes
        self.counts = np.bincount(codes)
        self.sums = values.T @ np.eye(len(self.counts))[codes]
        self._scatter = values.T @ values

    def factor(self, ridge: float) -> Floats:
        """Return a matrix whose lower triangle is the Cholesky factor of scatter + ridge."""
        padded = self._scatter.copy()
        padded.flat[:: len(padded) + 1] += ridge
        return lapack.dpotrf(padded.T, lower=True, clean=False, overwrite_a=True)[0]


class SupervisedObjective:
    """The mean of log p(y_t | c_t) / p(y_t) for an orthonormal projection of the features.

    ``noise`` is added to the variance of every kernel, as if each feature carried that much white
    noise. It is the penalty: a direction must separate the classes by more than the noise.
    """

    def __init__(self, features: Floats, codes: Indices, n_dims: int, noise: float) -> None:
        self.features = features
        order = np.random.default_rng(0).permutation(len(codes))
        self.blocks = stratified_blocks(codes, _BLOCK_SIZE, order)
        self.samples = [_ckde.Samples(codes[block], n_dims, noise=noise) for block in self.blocks]
        self._is_lower = np.tri(n_dims, dtype=bool)

    def __call__(self, weights: Floats) -> tuple[float, Floats]:
        """Return the objective at the orthonormalised weights, and its gradient."""
        # LAPACK is called directly, because NumPy's checks would take longer than its work.
        packed, reflectors, *_ = lapack.dgeqrf(weights)
        basis = lapack.dorgqr(packed, reflectors)[0]
        points = self.features @ basis
        value, by_points = 0.0, np.zeros(points.shape)
        for block, samples in zip(self.blocks, self.samples, strict=True):
            slopes = np.empty((len(block), points.shape[1]))
            value += samples.information(points[block], True, slopes)
            by_points[block] += slopes
        by_basis = by_points.T @ self.features / len(self.blocks)
        # Back through the QR factorisation.
        inner = by_basis @ basis
        by_basis -= np.where(self._is_lower, inner, inner.T) @ basis.T
        return value / len(self.blocks), lapack.dtrtrs(packed[: len(inner)], by_basis)[0].T


def learn_projection(features: Features, penalty: float, n_iterations: int) -> Floats:
    """Return orthonormal columns, one fewer than the classes.

    L-BFGS starts from the discriminant with a ridge of ``penalty``, in coordinates that whiten it.
    """
    solve = partial(blas.dtrsm, 1, features.factor(penalty), lower=True)
    contrasts = solve(features.sums / np.sqrt(features.counts))
    start = np.linalg.svd(contrasts, full_matrices=False).U[:, : len(features.counts) - 1]
    noise = penalty / len(features.codes)
    objective = SupervisedObjective(features.values, features.codes, start.shape[1], noise)

    def loss(flat: Floats) -> tuple[float, Floats]:
        value, gradient = objective(solve(flat.reshape(start.shape), trans_a=True))
        return -value, -solve(gradient).ravel()

    options = {"maxiter": n_iterations}
    best = minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", options=options).x
    return np.linalg.qr(solve(best.reshape(start.shape), trans_a=True)).Q
