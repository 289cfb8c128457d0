"""Tangent matrices as coordinates in the span of the training trials."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from moabb_mmi import _ckde
from moabb_mmi._validation import Floats, Indices, SupervisedEstimator, check_fitted, encode_labels
from moabb_mmi.geometry import diagonals, map_eigenvalues, traces

Singles = NDArray[np.float32]

# A spatial direction is weighted by this power of its share of the class differences.
_SOURCE_EXPONENT = 0.2
# The squared width of the Gaussian kernel, in units of the trials' total variance.
_KERNEL_WIDTH = 5.0
# The first view is the whole signal, with weight 1; the others share this weight.
_PARTIAL_VIEWS_WEIGHT = 2.0
# More training trials than this are expressed through a subset, which bounds time and memory.
_MOST_LANDMARKS = 1500
# Vectors this short span few dimensions, and single-precision products would add false ones.
_SHORT_VECTOR = 256


class TangentEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SupervisedEstimator):
    """The features of TS+MMI: kernel principal components of weighted tangent matrices.

    Motor imagery changes the power of a few sources, so in each view the spatial directions in
    which the class means differ get more weight. X is the output of :class:`TangentMatrices`.
    The output's columns are uncorrelated on the training trials, with variances that sum to one.

    Attributes
    ----------
    source_weights_ : ndarray of shape (n_views, rank, rank)
        Each multiplies its view's matrices from both sides.
    """

    _source_exponent = _SOURCE_EXPONENT
    _in_use: Indices | slice = slice(None)  # the rows of _landmarks that were learnt from

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        """Learn the weights and the components from labelled tangent matrices."""
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Learn the weights and the components, and return the training trials' coordinates."""
        _, codes = encode_labels(y, len(X))
        everything = np.arange(len(X))
        return self.fit_subset(X, everything, class_moments(X, codes, [everything])[0])

    def fit_subset(self, X: Floats, kept: Indices, moments: Floats) -> Floats:
        """Learn from the trials ``kept`` (ascending) alone; return the coordinates of all.

        ``moments`` is their entry of :func:`class_moments`. No trial is copied or weighted twice.
        """
        return self._fit_kernel(*self._fit_vectors(X, kept, moments), kept)

    def _fit_vectors(self, X: Floats, kept: Indices, moments: Floats) -> tuple[Singles, Floats]:
        """Learn the weights and scales; return every trial's vector and its squared norm."""
        n_views, rank = X.shape[1:3]
        self._mean = moments[0].copy()
        self.source_weights_ = source_weights(moments[1:], self._source_exponent)
        self._factors = triangular_factors(self.source_weights_)
        vectors, power, energy = weighted_vectors(X, self._mean, self._factors)
        # Within a view, the overall power counts as much as one of its sources.
        energies = np.c_[energy[kept].mean(axis=0), rank * (power[kept] ** 2).mean(axis=0)]
        self._scales = unit_scale(energies)
        self._scales *= np.sqrt(view_shares(n_views))[:, None]
        return self._scale(vectors, power, energy)

    def _fit_kernel(self, vectors: Singles, norms: Floats, kept: Indices) -> Floats:
        """Learn the kernel's components from the rows ``kept``; return every row's coordinates."""
        chosen = kept
        if len(kept) > _MOST_LANDMARKS:
            chosen = kept[np.random.default_rng(0).permutation(len(kept))[:_MOST_LANDMARKS]]
        self._landmark_norms = norms[chosen]
        if len(chosen) == len(kept):
            # An inner fold would spend longer on copying its rows than on skipping the others.
            self._landmarks, self._in_use = vectors, kept
        else:
            self._landmarks, self._in_use = vectors[chosen], slice(None)
        products = inner_products(vectors, self._landmarks)
        similarity = self._similarity(products, norms)
        self._mean_similarity = np.bincount(kept, minlength=len(vectors)) @ similarity / len(kept)
        centred = self._centre(similarity)
        if len(chosen) == len(kept):
            self._axes = _whitening_axes(centred[kept])
        else:
            axes = _whitening_axes(centred[chosen] - centred[chosen].mean(axis=0))
            spread = centred[kept] @ axes
            self._axes = axes @ np.linalg.eigh(spread.T @ spread).eigenvectors
        coordinates = centred @ self._axes
        scale = unit_scale(np.vecdot(coordinates, coordinates)[kept].mean())
        self._axes *= scale
        coordinates *= scale
        self._n_features_out = self._axes.shape[1]
        return coordinates

    def transform(self, X: Floats) -> Floats:
        """Return coordinates of shape (n_trials, n_components)."""
        check_fitted(self, "source_weights_")
        vectors, norms = self._vectors(X)
        products = inner_products(vectors, self._landmarks, reproducible=True)
        return self._centre(self._similarity(products, norms)) @ self._axes

    def _vectors(self, X: Floats) -> tuple[Singles, Floats]:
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

    def _similarity(self, products: Floats, norms: Floats) -> Floats:
        products = np.subtract(products[:, self._in_use], norms[:, None] / 2, order="C")
        products -= self._landmark_norms / 2
        products *= 2 / _KERNEL_WIDTH
        return np.exp(products, out=products)

    def _centre(self, similarity: Floats) -> Floats:
        similarity -= self._mean_similarity
        similarity -= similarity.mean(axis=1, keepdims=True)
        return similarity

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older saved models weight with the symmetric matrices, in double precision.
        if "_landmarks" in state and "_factors" not in state:
            landmarks = np.ascontiguousarray(state["_landmarks"], np.float32)
            state = state | {"_factors": state["source_weights_"], "_landmarks": landmarks}
        super().__setstate__(state)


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
    return np.tensordot(weights, X, 1)


def source_weights(deviations: Floats, exponent: float = _SOURCE_EXPONENT) -> Floats:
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
            "Pass the output of the TangentMatrices that was used in training."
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


def _whitening_axes(gram: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram)
    kept = values >= min(1e-9 * len(gram), values[-1])
    return vectors[:, kept] * unit_scale(values[kept])
