"""Tangent matrices as vectors, in which what tells the classes apart weighs most."""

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


class ViewWeights:
    """The weights of the directions and the views in one stack: the broad views, or the fine."""

    def fit(
        self, X: Floats, kept: Indices, moments: Floats, exponent: float, is_fine: bool
    ) -> tuple[Singles, Floats]:
        """Learn from the trials ``kept``; return every trial's vector and its squared norm."""
        self._mean = moments[0].copy()
        self.source_weights_ = direction_weights(moments[1:], exponent)
        self._factors = triangular_factors(self.source_weights_)
        vectors, power, energy = weighted_vectors(X, self._mean, self._factors)
        of_shape = unit_scale(energy[kept].mean(axis=0))
        # Within a view, the overall power counts as much as one of its components.
        of_power = unit_scale(X.shape[-1] * (power[kept] ** 2).mean(axis=0))
        self.shares = view_shares(X.shape[1])
        if is_fine:  # these share the energy as they share the class differences
            _, by_power, by_shape = weighted_vectors(moments[1:], 0 * self._mean, self._factors)
            between = (by_shape * of_shape**2 + (by_power * of_power) ** 2).sum(axis=0)
            self.shares = between * unit_scale(between.sum()) ** 2
        self._scales = np.c_[of_shape, of_power] * np.sqrt(self.shares)[:, None]
        return self._scale(vectors, power, energy)

    def vectors(self, X: Floats | None, n_trials: int) -> tuple[Singles, Floats]:
        """Return each trial's vector and its squared norm; without X, those of the mean."""
        X = np.repeat(self._mean[None], n_trials, axis=0) if X is None else X
        return self._scale(*weighted_vectors(X, self._mean, self._factors))

    def _scale(self, vectors: Singles, power: Floats, energy: Floats) -> tuple[Singles, Floats]:
        """Scale ``weighted_vectors`` in place; return one row a trial, and their squared norms."""
        of_shape, of_power = self._scales[:, 0], self._scales[:, -1]
        vectors *= of_shape.astype(np.float32)[:, None]
        vectors[..., -1] = power * of_power
        rows = vectors.reshape(len(vectors), -1)
        if rows.shape[1] <= _SHORT_VECTOR:
            return rows, np.vecdot(rows, rows, dtype=np.float64)
        return rows, (energy * of_shape**2 + (power * of_power) ** 2).sum(axis=1)


class WeightedViews:
    """Turns tangent matrices into one vector a trial, of the broad views and any fine ones."""

    _fine: ViewWeights | None
    fine_source_weights_: Floats | None

    def _fit_vectors(
        self, X: Floats, kept: Indices, moments: Floats, exponent: float = BROAD_EXPONENT
    ) -> tuple[Singles, Floats]:
        self._broad, self._fine, self.fine_source_weights_ = ViewWeights(), None, None
        broad = self._broad.fit(np.asarray(X), kept, np.asarray(moments), exponent, is_fine=False)
        self.source_weights_, self.view_weights_ = self._broad.source_weights_, self._broad.shares
        if (fine := fine_views(X)) is None or (fine_moments := fine_views(moments)) is None:
            return broad
        self._fine = ViewWeights()
        vectors = self._fine.fit(fine, kept, fine_moments, FINE_EXPONENT, is_fine=True)
        self.fine_source_weights_ = self._fine.source_weights_
        # The fine views count for less, the less of the channels' space they see.
        ratio = np.sqrt(fine.shape[-1] / X.shape[-1])
        self._fine_share = share = float(ratio / (1 + ratio))
        self.view_weights_ = np.r_[(1 - share) * self.view_weights_, share * self._fine.shares]
        return _join(broad, vectors, share)

    def _vectors(self, X: Floats) -> tuple[Singles, Floats]:
        broad = self._broad.vectors(np.asarray(X), len(X))
        if self._fine is None:
            return broad
        return _join(broad, self._fine.vectors(expect_fine_views(X), len(X)), self._fine_share)


def _join(
    broad: tuple[Singles, Floats], fine: tuple[Singles, Floats], share: float
) -> tuple[Singles, Floats]:
    """Return both kinds of vectors side by side, the fine ones with this share of the energy."""
    width = broad[0].shape[1]
    rows = np.empty((len(broad[0]), width + fine[0].shape[1]), np.float32)
    np.multiply(broad[0], (1 - share) ** 0.5, out=rows[:, :width])
    np.multiply(fine[0], share**0.5, out=rows[:, width:])
    return rows, (1 - share) * broad[1] + share * fine[1]


def view_shares(n_views: int) -> Floats:
    """Return each view's share of the kernel; the first view is the whole signal."""
    weights = np.r_[1, np.full(n_views - 1, _PARTIAL_VIEWS_WEIGHT / max(n_views - 1, 1))]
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
    fine = None if (views := fine_views(X)) is None else np.tensordot(weights, views, 1)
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


def weighted_vectors(X: Floats, mean: Floats, factors: Floats) -> tuple[Singles, Floats, Floats]:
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
    return _ckde.weigh_matrices(X, np.ascontiguousarray(mean), np.ascontiguousarray(factors))


def inner_products(a: Singles, b: Singles, reproducible: bool = False) -> Floats:
    """Return ``a @ b.T`` as doubles; if reproducible, no row's rounding depends on the others."""
    if a.shape[1] <= _SHORT_VECTOR:
        return a.astype(np.float64) @ b.astype(np.float64).T
    return _ckde.dot_products(a, b) if reproducible else (a @ b.T).astype(np.float64)


def _shares(energy: Floats) -> Floats:
    mean = energy.mean(axis=-1, keepdims=True)
    return np.maximum(energy / np.where(mean > 0, mean, 1), 1e-3)


def unit_scale(energy: Floats) -> Floats:
    """Return the factor that gives unit energy, or zero where there is only rounding."""
    return np.where(energy > 1e-20, energy, np.inf) ** -0.5
