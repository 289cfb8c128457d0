"""Tangent matrices as coordinates in the span of the training trials."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from moabb_mmi._validation import Floats, SupervisedEstimator, check_fitted, encode_labels
from moabb_mmi.geometry import map_eigenvalues, traces

# A spatial direction is weighted by this power of its share of the class differences.
_SOURCE_EXPONENT = 0.2
# The squared width of the Gaussian kernel, in units of the trials' total variance.
_KERNEL_WIDTH = 5.0
# The first view is the whole signal, with weight 1; the others share this weight.
_PARTIAL_VIEWS_WEIGHT = 2.0
# More training trials than this are expressed through a subset, which bounds time and memory.
_MOST_LANDMARKS = 1500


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

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        """Learn the weights and the components from labelled tangent matrices."""
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Learn the weights and the components, and return the training trials' coordinates."""
        _, codes = encode_labels(y, len(X))
        n_trials, n_views, rank, _ = X.shape
        self._mean = X.mean(axis=0)
        members = np.eye(codes.max() + 1)[codes]
        differences = np.tensordot((members - members.mean(axis=0)).T, X, 1)
        differences -= (traces(differences) / rank)[..., None, None] * np.eye(rank)
        self.source_weights_ = map_eigenvalues((differences @ differences).sum(axis=0), _weigh)

        views = np.r_[1, np.full(n_views - 1, _PARTIAL_VIEWS_WEIGHT / max(n_views - 1, 1))]
        self._scales = np.ones((n_views, rank * (rank + 1) // 2 + 1))
        vectors = self._vectors(X)
        energy = np.einsum("tvf,tvf->vf", vectors, vectors) / n_trials
        # Within a view, the overall power counts as much as one of its sources.
        self._scales[:, :-1] = _unit_scale(energy[:, :-1].sum(axis=1, keepdims=True))
        self._scales[:, -1] = _unit_scale(rank * energy[:, -1])
        self._scales *= np.sqrt(views / views.sum())[:, None]
        vectors = (vectors * self._scales).reshape(n_trials, -1)

        chosen = np.random.default_rng(0).permutation(n_trials)[:_MOST_LANDMARKS]
        self._landmarks = vectors if len(chosen) == n_trials else vectors[chosen]
        self._landmark_norms = np.vecdot(self._landmarks, self._landmarks)
        similarity = self._similarity(vectors)
        self._mean_similarity = similarity.mean(axis=0)
        centred = self._centre(similarity)
        if len(chosen) == n_trials:
            self._axes = _whitening_axes(centred)
        else:
            axes = _whitening_axes(centred[chosen] - centred[chosen].mean(axis=0))
            spread = centred @ axes
            self._axes = axes @ np.linalg.eigh(spread.T @ spread).eigenvectors
        coordinates = centred @ self._axes
        scale = _unit_scale(np.vecdot(coordinates, coordinates).mean())
        self._axes *= scale
        self._n_features_out = self._axes.shape[1]
        return coordinates * scale

    def transform(self, X: Floats) -> Floats:
        """Return coordinates of shape (n_trials, n_components)."""
        check_fitted(self, "source_weights_")
        return self._centre(self._similarity(self._vectors(X).reshape(len(X), -1))) @ self._axes

    def _vectors(self, X: Floats) -> Floats:
        """Return each view's weighted upper triangle without the trace, then its mean diagonal."""
        rank = X.shape[-1]
        rows, columns = np.triu_indices(rank)
        entries, factors = rows * rank + columns, np.where(rows == columns, 1, np.sqrt(2))
        vectors = np.empty((len(X), *self._scales.shape))
        for view, weights in enumerate(self.source_weights_):
            matrices = X[:, view] - self._mean[view]
            power = traces(matrices) / rank
            matrices.reshape(len(X), -1)[:, :: rank + 1] -= power[:, None]
            weighted = (weights @ matrices @ weights).reshape(len(X), -1)
            vectors[:, view, :-1] = weighted.take(entries, axis=1) * (
                factors * self._scales[view, :-1]
            )
            vectors[:, view, -1] = power * self._scales[view, -1]
        return vectors

    def _similarity(self, vectors: Floats) -> Floats:
        norms = np.vecdot(vectors, vectors)[:, None] + self._landmark_norms
        return np.exp((2 * (vectors @ self._landmarks.T) - norms) / _KERNEL_WIDTH)

    def _centre(self, similarity: Floats) -> Floats:
        similarity = similarity - self._mean_similarity
        return similarity - similarity.mean(axis=1, keepdims=True)


def _weigh(energy: Floats) -> Floats:
    mean = energy.mean(axis=-1, keepdims=True)
    return np.maximum(energy / np.where(mean > 0, mean, 1), 1e-3) ** _SOURCE_EXPONENT


def _unit_scale(energy: Floats) -> Floats:
    """Return the factor that gives unit energy, or zero where there is only rounding."""
    return np.where(energy > 1e-20, energy, np.inf) ** -0.5


def _whitening_axes(gram: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram)
    kept = values >= min(1e-9 * len(gram), values[-1])
    return vectors[:, kept] * _unit_scale(values[kept])
