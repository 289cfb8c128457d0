"""Tangent matrices as coordinates in the span of the training trials."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import blas, lapack
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from moabb_mmi._validation import Floats, Indices, SupervisedEstimator, check_fitted, encode_labels
from moabb_mmi.tsmmi.kernel import gaussian
from moabb_mmi.tsmmi.views import N_THIRDS
from moabb_mmi.tsmmi.weights import (
    Singles,
    ViewWeights,
    WeightedViews,
    class_moments,
    inner_products,
    quantise,
)

# The squared width of the Gaussian kernel, in units of the trials' total variance.
_KERNEL_WIDTH = 5.0
# More training trials than this are expressed through a subset, which bounds time and memory.
_MOST_LANDMARKS = 600
# A direction with less variance than this in the kernel is rounding.
_ROUNDING = 1e-9
# Beside the whole signal's weight of 1. The thirds add mostly noise to a steady rhythm.
_WEIGHT_OF_ALL_BANDS = 1.6
_WEIGHT_OF_A_THIRD = 0.16


class DetailedEmbedding(
    WeightedViews, ClassNamePrefixFeaturesOutMixin, TransformerMixin, SupervisedEstimator
):
    """The features of TS+MMI: kernel principal components of weighted tangent matrices.

    Motor imagery changes the power of a few components, so in each view the directions in
    which the class means differ get more weight. X is the output of :class:`DetailedTangents`.
    The output's columns are uncorrelated on the training trials, with variances that sum to one.

    Attributes
    ----------
    source_weights_ : ndarray of shape (n_views, rank, rank)
        Each multiplies its view's matrices from both sides.
    fine_source_weights_ : ndarray of shape (n_fine_views, n_components, n_components), or None
        The same for the fine views.
    view_weights_ : ndarray of shape (n_views + n_fine_views,)
        Each view's share of the kernel. The broad views come first; theirs are not learned.
    """

    _landmarks: NDArray[Any]
    _mean_similarity: Floats
    _spare: Singles | None = None  # one inner fold leaves its memory to the next
    _in_use: Indices | slice = slice(None)  # the rows of _landmarks that were learnt from
    _landmark_steps: Floats | float = 1.0
    _fine_sharpness = 2  # few of the narrow bands hold a person's rhythms

    def _broad_shares(self, n_views: int, has_thirds: bool) -> Floats:
        n_bands = n_views - 1 - N_THIRDS
        if not has_thirds or n_bands < 1:
            return super()._broad_shares(n_views, has_thirds)
        weights = np.full(n_views, _WEIGHT_OF_ALL_BANDS / n_bands)
        weights[0] = 1
        weights[-N_THIRDS:] = _WEIGHT_OF_A_THIRD
        return weights / weights.sum()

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
        coordinates, factor, columns = self._fit_span(X, kept, moments)
        self._spare = None
        training = coordinates if len(kept) == len(X) else coordinates[kept]
        turn = np.linalg.eigh(training.T @ training).eigenvectors
        self._axes = np.zeros((len(self._mean_similarity), len(turn)))
        self._axes[columns] = blas.dtrsm(1, factor, turn, lower=True, trans_a=True)
        self._n_features_out = len(turn)
        self._landmarks, self._landmark_steps = quantise(self._landmarks)
        return coordinates @ turn

    def _fit_span(
        self, X: Floats, kept: Indices, moments: Floats
    ) -> tuple[Floats, Floats, Indices]:
        """Return the coordinates before their rotation onto the principal components.

        They are some columns of the centred kernel, over a Cholesky factor; both are returned too.
        """
        vectors, norms = self._fit_vectors(X, kept, moments, out=self._spare)
        self._spare = vectors
        if len(kept) > _MOST_LANDMARKS:
            chosen = kept[np.random.default_rng(0).permutation(len(kept))[:_MOST_LANDMARKS]]
            self._landmarks, self._in_use = vectors[chosen], slice(None)
        else:
            # An inner fold would spend longer on copying its rows than on skipping the others.
            chosen = kept
            self._landmarks, self._in_use = vectors, kept
        self._landmark_norms = norms[chosen]
        similarity = self._similarity(inner_products(vectors, self._landmarks), norms)
        self._mean_similarity = np.bincount(kept, minlength=len(vectors)) @ similarity / len(kept)
        centred = self._centre(similarity)
        gram = centred[chosen]
        gram -= gram.mean(axis=0)
        factor, order, rank, _ = lapack.dpstrf(gram.T, _ROUNDING, lower=True, overwrite_a=True)
        if not rank or factor[0, 0] ** 2 < _ROUNDING:  # every trial is the same
            return np.zeros((len(vectors), 1)), np.full((1, 1), np.inf), np.zeros(1, np.intp)
        factor, columns = factor[:rank, :rank], order[:rank] - 1
        pivoted = centred.take(columns, axis=1)
        coordinates = blas.dtrsm(1, factor, pivoted.T, lower=True, overwrite_b=True).T
        deviation = np.sqrt(np.vecdot(coordinates, coordinates)[kept].mean())
        coordinates /= deviation
        return coordinates, deviation * factor, columns

    def transform(self, X: Floats) -> Floats:
        """Return coordinates of shape (n_trials, n_components)."""
        check_fitted(self, "source_weights_")
        vectors, norms = self._vectors(X)
        products = inner_products(vectors, self._landmarks, reproducible=True)
        products *= self._landmark_steps
        return self._centre(self._similarity(products, norms)) @ self._axes

    def _similarity(self, products: Floats, norms: Floats) -> Floats:
        return gaussian(products[:, self._in_use], norms, self._landmark_norms, _KERNEL_WIDTH)

    def _centre(self, similarity: Floats) -> Floats:
        similarity -= self._mean_similarity
        similarity -= similarity.sum(axis=1, keepdims=True) / similarity.shape[1]
        return similarity

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_upgraded(state) if "_mean" in state else state)


def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """Read a model of format 1 or 2, whose embedding holds the broad weights itself."""
    state = dict(saved)
    broad = ViewWeights()
    broad._mean = state.pop("_mean")
    broad._scales = state.pop("_scales")
    broad._factors = state.pop("_factors", state["source_weights_"])  # format 1 has no factors
    state["_broad"] = broad
    state["_landmarks"] = np.ascontiguousarray(state["_landmarks"], np.float32)
    state.setdefault("_fine", None)
    return state
