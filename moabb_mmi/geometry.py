"""Rank, whitening and shrinkage of covariance matrices, in one place."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats

# Relative to the strongest direction of the channel correlations: above single-precision
# rounding, and far below any direction of real EEG.
_RANK_TOLERANCE = 1e-7
_FLAT_CHANNEL = 1e-18
# A block of this many values, with its temporary copies, stays in the second-level cache.
_BLOCK_VALUES = 25_000


def cache_blocks(stack: NDArray[Any]) -> Iterator[slice]:
    """Cut the first axis into blocks that stay in cache while several steps work on them."""
    step = max(_BLOCK_VALUES * len(stack) // max(stack.size, 1), 1)
    return (slice(start, start + step) for start in range(0, len(stack), step))


def traces(matrices: Floats) -> Floats:
    """Return the trace of each matrix of a stack."""
    return np.einsum("...ii->...", matrices)


def diagonals(matrices: Floats) -> Floats:
    """Return the diagonal of each matrix of a stack, as a view that can be written to."""
    view = matrices.diagonal(0, -2, -1)
    view.flags.writeable = matrices.flags.writeable
    return view


def unit_trace(matrices: Floats) -> Floats:
    """Scale each matrix of a stack to trace one; zero matrices stay zero."""
    power = traces(matrices)
    return matrices / np.where(power > 0, power, 1)[..., None, None]


def mean_shape(matrices: Floats) -> Floats:
    """Average over the first axis, with every trial scaled to the same power."""
    power = traces(matrices).reshape(len(matrices), -1).sum(axis=1)
    return np.tensordot(1 / np.where(power > 0, len(power) * power, np.inf), matrices, 1)


def is_symmetric(matrices: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell for each matrix of a stack whether it is symmetric, to single precision."""
    if matrices.shape[-1] != matrices.shape[-2]:
        return np.zeros(matrices.shape[:-2], dtype=bool)
    asymmetry = np.abs(matrices - matrices.mT).max(axis=(-2, -1))
    return asymmetry <= 1e-5 * np.abs(matrices).max(axis=(-2, -1))


def signal_subspace(covariance: Floats) -> Floats:
    """Return an orthonormal basis, (channels, rank), of the directions that carry signal.

    The rank is read from the correlations, so that one loud channel cannot hide the others.
    """
    variances = np.diag(covariance)
    live = variances > _FLAT_CHANNEL * variances.max()
    if not live.any():
        return np.zeros((len(covariance), 0))
    deviations = np.sqrt(variances[live])
    strengths, directions = np.linalg.eigh(
        covariance[np.ix_(live, live)] / np.outer(deviations, deviations)
    )
    kept = strengths > _RANK_TOLERANCE * strengths[-1]
    basis = np.eye(len(covariance))[:, live]
    if kept.all():
        return basis
    return basis @ np.linalg.qr(deviations[:, None] * directions[:, kept]).Q


def whitener(covariance: Floats) -> Floats:
    """Return W, (rank, channels), with ``W @ covariance @ W.T`` the identity."""
    basis = signal_subspace(covariance)
    return np.linalg.solve(np.linalg.cholesky(basis.T @ covariance @ basis), basis.T)


def lower_triangular(whiteners: Floats) -> Floats:
    """Rotate whiteners, (..., rank, channels), to end in a lower triangle, which is quicker."""
    turned = np.linalg.qr(whiteners[..., ::-1]).R[..., ::-1, ::-1]
    return turned.mT.copy().mT  # the kernels read them by column


def map_eigenvalues(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Apply a function to the eigenvalues of each symmetric matrix of a stack."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def shrink_oas(
    matrices: Floats,
    n_samples: Floats | int,
    basis: Floats | None = None,
    out: Floats | None = None,
) -> Floats:
    """Return the oracle approximating shrinkage of each matrix, as scikit-learn defines it.

    With a basis, the target is the identity on that subspace, so lost directions stay empty.
    ``out`` may be ``matrices`` itself.
    """
    size = matrices.shape[-1]
    rank = size if basis is None else basis.shape[1]
    power = traces(matrices)
    entries = matrices.reshape(*power.shape, -1)
    squares = np.vecdot(entries, entries) / np.maximum(power**2, 1e-300)
    spread = (n_samples + 1) * (squares - 1 / rank)
    shrinkage = np.asarray((squares + 1) / np.maximum(spread, squares + 1))
    added = np.asarray(shrinkage * power / rank)
    shrunk = np.multiply(matrices, (1 - shrinkage)[..., None, None], out=out)
    if basis is None or rank == size:
        diagonals(shrunk)[...] += added[..., None]
        return shrunk
    target = basis @ basis.T
    for block in cache_blocks(shrunk) if shrunk.ndim > 2 else [...]:
        shrunk[block] += added[block][..., None, None] * target
    return shrunk
