"""Logarithms and inverse square roots of stacks of covariances, without eigenvectors.

Both functions are integrals of 1 / (x + shift) over all positive shifts, and eight well-placed
shifts give them to 1e-8 over a range of eigenvalues of 1 to 100, and to 1e-4 over 1 to 65,000.
A matrix thus costs eight Cholesky inversions, which the compiled core does side by side. They also
bound its eigenvalues; a matrix that may have one beyond that range or the floor goes to ``eigh``.
Above 8 rows, well-conditioned matrices are inverted in single precision, which adds about 1e-6.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ellipj, ellipk

from moabb_mmi import _ckde
from moabb_mmi._validation import Floats
from moabb_mmi.geometry import map_eigenvalues

# Relative to a matrix's mean eigenvalue; keeps the functions of a singular matrix in bounds.
LEAST_EIGENVALUE = 1e-4
_LOWER_ENDS: Floats = np.ldexp(1.0, -np.arange(5, 17))


class _Rules(NamedTuple):
    """For each of _LOWER_ENDS, f(x) = constant + sum(weights / (x + shifts)) from there to 1."""

    shifts: Floats
    weights: Floats
    constants: Floats


def logarithms(
    matrices: Floats, floor: float = LEAST_EIGENVALUE, out: Floats | None = None
) -> Floats:
    """Return the logarithm of each symmetric matrix of a stack, (..., size, size).

    Eigenvalues below ``floor`` times their mean are raised to that. ``out`` is a contiguous
    array apart from ``matrices``.
    """
    return _apply(matrices, 0, floor, out)


def inverse_roots(matrices: Floats, floor: float = LEAST_EIGENVALUE) -> Floats:
    """Return the symmetric inverse square root of each matrix, floored as in ``logarithms``."""
    return _apply(matrices, -0.5, floor)


def _apply(matrices: Floats, exponent: float, floor: float, out: Floats | None = None) -> Floats:
    """Return a power of each matrix, or its logarithm if the exponent is 0."""
    stack = np.ascontiguousarray(matrices, np.float64).reshape(-1, *matrices.shape[-2:])
    if out is not None and (not out.flags.c_contiguous or np.may_share_memory(out, matrices)):
        raise ValueError("out must be contiguous, and must not overlap the matrices.")
    results = np.empty_like(stack) if out is None else out.reshape(stack.shape)

    def floored(values: Floats) -> Floats:
        values = np.maximum(values, floor * values.mean(axis=-1, keepdims=True).clip(0) + 1e-300)
        return values**exponent if exponent else np.log(values)

    shifts, weights, constants = _rules(exponent)
    unsure = _ckde.sum_inverses(
        stack, exponent, _LOWER_ENDS, shifts, weights, constants, floor, results
    )
    if unsure:
        results[unsure] = map_eigenvalues(stack[unsure], floored)
    return results.reshape(matrices.shape)


@cache
def _rules(exponent: float) -> _Rules:
    """Return nearly minimax rules for ``x ** exponent``, or for the logarithm if it is 0."""
    all_shifts, weights, constants = [], [], []
    for low in _LOWER_ENDS:
        shifts = _gauss_shifts(low, exponent)
        x = _zolotarev_points(low, 64)
        terms = np.c_[shifts / (x[:, None] + shifts), np.ones_like(x)]
        # The error of a root counts relative to its value.
        targets = np.ones_like(x) if exponent else np.log(x)
        fit = np.linalg.lstsq(terms / x[:, None] ** exponent, targets)[0]
        all_shifts.append(shifts)
        weights.append(shifts * fit[:-1])
        constants.append(fit[-1])
    return _Rules(np.array(all_shifts), np.array(weights), np.array(constants))


def _gauss_shifts(low: float, exponent: float) -> Floats:
    """Return the nodes of the Gauss quadrature over shifts that is exact at Zolotarev's points."""
    shifts = np.exp(np.arange(-60, 25, 0.5))
    measure = shifts ** (1 + exponent) / (shifts + np.sqrt(low))
    resolvents = 1 / (shifts[:, None] + _zolotarev_points(low, _ckde.N_SHIFTS))
    basis = np.linalg.qr(np.sqrt(measure)[:, None] * resolvents).Q
    return np.linalg.eigvalsh(basis.T * shifts @ basis)


def _zolotarev_points(low: float, count: int) -> Floats:
    """Return the points from low to 1 that are to rational functions as Chebyshev's to others."""
    return ellipj((np.arange(count) + 0.5) / count * ellipk(1 - low), 1 - low)[2] ** 2
