"""Tangent matrices as coordinates in the span of the training trials."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from moabb_mmi._validation import Floats, Indices, SupervisedEstimator, check_fitted, encode_labels
from moabb_mmi.tsmmi.stacks import expect_fine_views, fine_views
from moabb_mmi.tsmmi.weights import Singles, ViewWeights, class_moments, inner_products, unit_scale

# The squared width of the Gaussian kernel, in units of the trials' total variance.
_KERNEL_WIDTH = 5.0
# More training trials than this are expressed through a subset, which bounds time and memory.
_MOST_LANDMARKS = 1500


class DetailedEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SupervisedEstimator):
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

    _fine: ViewWeights | None
    fine_source_weights_: Floats | None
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

    def _fit_vectors(self, X: Floats, kept: Indices, moments: Floats) -> tuple[Singles, Floats]:
        self._broad, self._fine, self.fine_source_weights_ = ViewWeights(), None, None
        broad = self._broad.fit(np.asarray(X), kept, np.asarray(moments), is_fine=False)
        self.source_weights_, self.view_weights_ = self._broad.source_weights_, self._broad.shares
        if (fine := fine_views(X)) is None or (fine_moments := fine_views(moments)) is None:
            return broad
        self._fine = ViewWeights()
        vectors = self._fine.fit(fine, kept, fine_moments, is_fine=True)
        self.fine_source_weights_ = self._fine.source_weights_
        # The fine views count for less, the less of the channels' space they see.
        ratio = np.sqrt(fine.shape[-1] / X.shape[-1])
        self._fine_share = share = float(ratio / (1 + ratio))
        self.view_weights_ = np.r_[(1 - share) * self.view_weights_, share * self._fine.shares]
        return _join(broad, vectors, share)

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
        broad = self._broad.vectors(np.asarray(X), len(X))
        if self._fine is None:
            return broad
        return _join(broad, self._fine.vectors(expect_fine_views(X), len(X)), self._fine_share)

    def _similarity(self, products: Floats, norms: Floats) -> Floats:
        products = np.subtract(products[:, self._in_use], norms[:, None] / 2, order="C")
        products -= self._landmark_norms / 2
        products *= 2 / _KERNEL_WIDTH
        return np.exp(products, out=products)

    def _centre(self, similarity: Floats) -> Floats:
        similarity -= self._mean_similarity
        similarity -= similarity.mean(axis=1, keepdims=True)
        return similarity


def _join(
    broad: tuple[Singles, Floats], fine: tuple[Singles, Floats], share: float
) -> tuple[Singles, Floats]:
    """Return both kinds of vectors side by side, the fine ones with this share of the energy."""
    width = broad[0].shape[1]
    rows = np.empty((len(broad[0]), width + fine[0].shape[1]), np.float32)
    np.multiply(broad[0], (1 - share) ** 0.5, out=rows[:, :width])
    np.multiply(fine[0], share**0.5, out=rows[:, width:])
    return rows, (1 - share) * broad[1] + share * fine[1]


def _whitening_axes(gram: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram)
    kept = values >= min(1e-9 * len(gram), values[-1])
    return vectors[:, kept] * unit_scale(values[kept])
