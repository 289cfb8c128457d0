"""Tangent matrices as vectors, in which what tells the classes apart weighs most."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from moabb_mmi import _ckde
from moabb_mmi._validation import Floats, Indices
from moabb_mmi.geometry import diagonals, map_eigenvalues, traces
from moabb_mmi.tsmmi.stacks import expect_fine_views, fine_views, with_fine_views

Singles = NDArray[np.float32]

# A spatial direction is weighted by this power of its share of the class differences.
BROAD_EXPONENT, FINE_EXPONENT = 0.2, 0.4
# The first view is the whole signal, with weight 1; the others share this weight.
_PARTIAL_VIEWS_WEIGHT = 2.0
# Vectors this short span few dimensions, and single-precision products would add false ones.
_SHORT_VECTOR = 256
_LONG_VECTOR = 10_000


class ViewWeights:
    """The weights of the directions and the views in one stack: the broad views, or the fine."""

    def fit(
        self,
        X: Floats,
        kept: Indices,
        moments: Floats,
        exponent: float,
        out: Singles,
        shares: Floats | None = None,
        sharpness: float = 1,
    ) -> tuple[Floats, Floats]:
        """Learn from the trials ``kept``; do to every trial as ``weigh`` does.

        Unless the views' ``shares`` are given, they follow the squared difference between the
        classes, to the power of ``sharpness``.
        """
        self._mean = moments[0].copy()
        self.source_weights_ = direction_weights(moments[1:], exponent)
        self._factors = triangular_factors(self.source_weights_)
        _, power, energy = weighted_vectors(X, self._mean, self._factors, out)
        of_shape = unit_scale(energy[kept].mean(axis=0))
        # Within a view, the overall power counts as much as one of its components.
        of_power = unit_scale(X.shape[-1] * (power[kept] ** 2).mean(axis=0))
        if shares is None:
            _, by_power, by_shape = weighted_vectors(moments[1:], 0 * self._mean, self._factors)
            between = (by_shape * of_shape**2 + (by_power * of_power) ** 2).sum(axis=0)
            merit = between**sharpness
            shares = merit * unit_scale(merit.sum()) ** 2
        self.shares = shares
        self._scales = np.stack([of_shape, of_power], axis=1) * np.sqrt(self.shares)[:, None]
        return power, energy

    def weigh(self, X: Floats | None, out: Singles) -> tuple[Floats, Floats]:
        """Write ``weighted_vectors`` to ``out``, and return the rest; without X, the mean's."""
        if X is None:
            X = np.repeat(self._mean[None], len(out), axis=0)
        _, power, energy = weighted_vectors(X, self._mean, self._factors, out)
        return power, energy

    def scale(self, vectors: Singles, power: Floats, energy: Floats, share: float) -> Floats:
        """Give the vectors this share of the energy, in place; return their squared norms."""
        scales = share**0.5 * self._scales
        of_shape, of_power = scales[:, 0], scales[:, -1]
        scaled_power = power * of_power
        _ckde.scale_vectors(vectors, of_shape, scaled_power)
        return energy @ of_shape**2 + np.vecdot(scaled_power, scaled_power)


class WeightedViews:
    """Turns tangent matrices into one vector a trial, of the broad views and any fine ones."""

    _fine: ViewWeights | None
    fine_source_weights_: Floats | None
    _fine_sharpness = 1

    def _broad_shares(self, n_views: int, has_thirds: bool) -> Floats:
        return view_shares(n_views)

    def _fit_vectors(
        self,
        X: Floats,
        kept: Indices,
        moments: Floats,
        exponent: float = BROAD_EXPONENT,
        out: Singles | None = None,
    ) -> tuple[Singles, Floats]:
        fine, fine_moments = fine_views(X), fine_views(moments)
        X, moments = np.asarray(X), np.asarray(moments)
        stacks = [moments] if fine is None or fine_moments is None else [moments, fine]
        rows, parts = _empty_vectors(len(X), stacks, out)
        self._broad = ViewWeights()
        # Time series give fine views and thirds, and other input gives neither.
        shares = self._broad_shares(X.shape[1], has_thirds=len(stacks) > 1)
        measures = [self._broad.fit(X, kept, moments, exponent, parts[0], shares)]
        self.source_weights_ = self._broad.source_weights_
        self.view_weights_ = self._broad.shares
        self._fine = self.fine_source_weights_ = None
        if fine is not None and fine_moments is not None:
            self._fine = ViewWeights()
            measures.append(
                self._fine.fit(
                    fine,
                    kept,
                    fine_moments,
                    FINE_EXPONENT,
                    parts[1],
                    sharpness=self._fine_sharpness,
                )
            )
            self.fine_source_weights_ = self._fine.source_weights_
            # The fine views count for less, the less of the channels' space they see.
            ratio = np.sqrt(fine.shape[-1] / X.shape[-1])
            self._fine_share = float(ratio / (1 + ratio))
            self.view_weights_ = np.concatenate(
                [(1 - self._fine_share) * self._broad.shares, self._fine_share * self._fine.shares]
            )
        return rows, self._scale(rows, parts, measures)

    def _vectors(self, X: Floats) -> tuple[Singles, Floats]:
        stacks = [self._broad] if self._fine is None else [self._broad, self._fine]
        rows, parts = _empty_vectors(len(X), [stack._mean for stack in stacks])
        measures = [self._broad.weigh(np.asarray(X), parts[0])]
        if self._fine is not None:
            measures.append(self._fine.weigh(expect_fine_views(X), parts[1]))
        return rows, self._scale(rows, parts, measures)

    def _scale(
        self, rows: Singles, parts: list[Singles], measures: list[tuple[Floats, Floats]]
    ) -> Floats:
        """Scale each part of the rows, given its power and energy; return their squared norms."""
        fine_share = 0 if self._fine is None else self._fine_share
        power, energy = measures[0]
        norms = self._broad.scale(parts[0], power, energy, 1 - fine_share)
        if self._fine is not None:
            power, energy = measures[1]
            norms += self._fine.scale(parts[1], power, energy, fine_share)
        if rows.shape[1] <= _SHORT_VECTOR:
            return np.vecdot(rows, rows, dtype=np.float64)
        return norms


def _vector_shape(stack: Floats) -> tuple[int, int]:
    """Return the views of a stack, and the length of each one's vector: a triangle and a power."""
    n_views, size = stack.shape[-3], stack.shape[-1]
    return n_views, size * (size + 1) // 2 + 1


def _empty_vectors(
    n_trials: int, stacks: list[Floats], rows: Singles | None = None
) -> tuple[Singles, list[Singles]]:
    """Return a row for each trial, and the part of each stack as (trials, views, length)."""
    shapes = [_vector_shape(stack) for stack in stacks]
    if rows is None:
        width = sum(n_views * length for n_views, length in shapes)
        rows = np.empty((n_trials, width), np.float32)
    parts = []
    start = 0
    for n_views, length in shapes:
        stop = start + n_views * length
        parts.append(rows[:, start:stop].reshape(n_trials, n_views, length))
        start = stop
    return rows, parts


def view_shares(n_views: int) -> Floats:
    """Return each view's share of the kernel; the first view is the whole signal."""
    weights = np.full(n_views, _PARTIAL_VIEWS_WEIGHT / max(n_views - 1, 1))
    weights[0] = 1
    return weights / weights.sum()


def class_moments(X: Floats, codes: Indices, subsets: list[Indices]) -> Floats:
    """Return (subsets, 1 + classes, ...): each subset's mean, then each class's summed deviation.

    All subsets of the trials share one pass over X.
    """
    weights = np.zeros((len(subsets), codes.max() + 2, len(X)))
    for weight, subset in zip(weights, subsets, strict=True):
        members = np.eye(codes.max() + 1)[codes[subset]]
        weight[0, subset] = 1 / len(subset)
        weight[1:, subset] = (members - members.mean(axis=0)).T
    fine = fine_views(X)
    if fine is not None:
        fine = np.tensordot(weights, fine, 1)
    return with_fine_views(np.tensordot(weights, np.asarray(X), 1), fine)


def direction_weights(deviations: Floats, exponent: float) -> Floats:
    """Return the weights, (views, rank, rank), of class deviations (classes, views, rank, rank)."""
    rank = deviations.shape[-1]
    shapes = deviations.copy()
    diagonals(shapes)[...] -= traces(deviations)[..., None] / rank
    return map_eigenvalues((shapes @ shapes).sum(axis=0), lambda x: _shares(x) ** exponent)


def triangular_factors(weights: Floats) -> Floats:
    """Return triangular U for which U M U' is a rotation of W M W', at a quarter of its cost."""
    return np.asarray(np.linalg.cholesky(weights.mT @ weights, upper=True), np.float64)


def weighted_vectors(
    X: Floats, mean: Floats, factors: Floats, out: Singles | None = None
) -> tuple[Singles, Floats, Floats]:
    """Return the vectors of F (X - mean) F', with the power of X - mean taken out first.

    X is (trials, views, rank, rank); the mean and the factors F are (views, rank, rank). A vector
    is the upper triangle, scaled to keep the Frobenius norm, and then a spare zero. The power (the
    mean diagonal) and the squared norms, each (trials, views), are returned too.
    """
    X = np.ascontiguousarray(X, np.float64)
    if X.shape[1:] != mean.shape:
        raise ValueError(
            f"X has shape {X.shape}, but the model was fitted on matrices of shape {mean.shape}. "
            "Pass the output of the tangent step that was used in training."
        )
    if out is None:
        out = np.empty((len(X), *_vector_shape(mean)), np.float32)
    mean, factors = np.ascontiguousarray(mean), np.ascontiguousarray(factors)
    power, energy = _ckde.weigh_matrices(X, mean, factors, out)
    return out, power, energy


def inner_products(a: Singles, b: NDArray[Any], reproducible: bool = False) -> Floats:
    """Return ``a @ b.T`` as doubles; if reproducible, no row's rounding depends on the others."""
    if a.shape[1] <= _SHORT_VECTOR:
        return a.astype(np.float64) @ b.astype(np.float64).T
    return _ckde.dot_products(a, b) if reproducible else (a @ b.T).astype(np.float64)


def quantise(vectors: Singles) -> tuple[NDArray[Any], Floats | float]:
    """Return long vectors as 16-bit multiples of a step for each, and these steps.

    A new trial's time goes into reading them, and their rounding averages out in a product.
    """
    return (vectors, 1.0) if vectors.shape[1] < _LONG_VECTOR else _ckde.quantise(vectors)


def _shares(energy: Floats) -> Floats:
    mean = energy.mean(axis=-1, keepdims=True)
    return np.maximum(energy / np.where(mean > 0, mean, 1), 1e-3)


def unit_scale(energy: Floats) -> Floats:
    """Return the factor that gives unit energy, or zero where there is only rounding."""
    return np.where(energy > 1e-20, energy, np.inf) ** -0.5
