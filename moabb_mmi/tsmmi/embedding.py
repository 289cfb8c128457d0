"""Tangent matrices as coordinates in the span of the training trials."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from moabb_mmi._validation import Floats, Indices, SupervisedEstimator, check_fitted, encode_labels
from moabb_mmi.tsmmi.kernel import gaussian
from moabb_mmi.tsmmi.weights import (
    Singles,
    WeightedViews,
    class_moments,
    inner_products,
    unit_scale,
)

# The squared width of the Gaussian kernel, in units of the trials' total variance.
_KERNEL_WIDTH = 5.0
# More training trials than this are expressed through a subset, which bounds time and memory.
_MOST_LANDMARKS = 1500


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

    _in_use: Indices | slice = slice(None)  # the rows of _landmarks that were learnt from

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        """Learn the weights and the components from labelled tangent matrices."""
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Learn the weights and the components, and return the training trials' coordinates."""
        codes, everything = encode_labels(y, len(X))[1], np.arange(len(X))
        return self.fit_subset(X, everything, class_moments(X, codes, [everything])[0])

    def fit_subset(self, X: Floats, kept: Indices, moments: Floats) -> Floats:
        """Learn from the trials ``kept`` (ascending) alone; return the coordinates of all.

        ``moments`` is their entry of :func:`class_moments`. No trial is copied or weighted twice.
        """
        return self._fit_kernel(*self._fit_vectors(X, kept, moments), kept)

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

    def _similarity(self, products: Floats, norms: Floats) -> Floats:
        return gaussian(products[:, self._in_use], norms, self._landmark_norms, _KERNEL_WIDTH)

    def _centre(self, similarity: Floats) -> Floats:
        similarity -= self._mean_similarity
        similarity -= similarity.mean(axis=1, keepdims=True)
        return similarity


def _whitening_axes(gram: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram)
    kept = values >= min(1e-9 * len(gram), values[-1])
    return vectors[:, kept] * unit_scale(values[kept])
