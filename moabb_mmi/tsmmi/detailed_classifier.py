"""The embedding and the classifier of TS+MMI, on broad and fine views together."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats, Indices, encode_labels
from moabb_mmi.tsmmi.classifier import TangentMMI
from moabb_mmi.tsmmi.embedding import (
    Singles,
    TangentEmbedding,
    class_moments,
    source_weights,
    triangular_factors,
    unit_scale,
    weighted_vectors,
)
from moabb_mmi.tsmmi.stacks import expect_fine_views, fine_views, with_fine_views

_FINE_SOURCE_EXPONENT = 0.4
# The fine views' energy, where the broad views have one.
_FINE_ENERGY = 1.0


class _FineVectors(TangentEmbedding):
    """Vectors of the fine views, which share the energy as they share the class differences."""

    def _fit_vectors(self, X: Floats, kept: Indices, moments: Floats) -> tuple[Singles, Floats]:
        self._mean = moments[0].copy()
        self.source_weights_ = source_weights(moments[1:], _FINE_SOURCE_EXPONENT)
        self._factors = triangular_factors(self.source_weights_)
        vectors, power, energy = weighted_vectors(X, self._mean, self._factors)
        of_shape = unit_scale(energy[kept].mean(axis=0))
        of_power = unit_scale(X.shape[-1] * (power[kept] ** 2).mean(axis=0))
        _, by_power, by_shape = weighted_vectors(moments[1:], 0 * self._mean, self._factors)
        between = (by_shape * of_shape**2 + (by_power * of_power) ** 2).sum(axis=0)
        self.shares = between * unit_scale(between.sum()) ** 2
        self._scales = np.c_[of_shape, of_power] * np.sqrt(_FINE_ENERGY * self.shares)[:, None]
        return self._scale(vectors, power, energy)


class DetailedEmbedding(TangentEmbedding):
    """:class:`TangentEmbedding` for the output of :class:`DetailedTangents`.

    Attributes
    ----------
    fine_source_weights_ : ndarray of shape (n_fine_views, n_components, n_components), or None
        As ``source_weights_``, for the fine views.
    view_weights_ : ndarray of shape (n_views + n_fine_views,)
        Each view's share of the kernel. Those of the broad views, which come first, are fixed.
    """

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Learn the weights and the components, and return the training trials' coordinates."""
        _, codes = encode_labels(y, len(X))
        everything = np.arange(len(X))
        return self.fit_subset(X, everything, _moments(X, codes, [everything])[0])

    def _fit_vectors(self, X: Floats, kept: Indices, moments: Floats) -> tuple[Singles, Floats]:
        broad = super()._fit_vectors(np.asarray(X), kept, np.asarray(moments))
        n_parts = X.shape[1] - 1
        self.view_weights_ = np.r_[1, np.full(n_parts, 2 / max(n_parts, 1))] / (3 if n_parts else 1)
        self._fine = self.fine_source_weights_ = None
        if (fine := fine_views(X)) is None or (fine_moments := fine_views(moments)) is None:
            return broad
        self._fine = _FineVectors()
        vectors = self._fine._fit_vectors(fine, kept, fine_moments)
        self.fine_source_weights_ = self._fine.source_weights_
        weights = np.r_[self.view_weights_, _FINE_ENERGY * self._fine.shares]
        self.view_weights_ = weights / weights.sum()
        return _join(broad, vectors)

    def _vectors(self, X: Floats) -> tuple[Singles, Floats]:
        broad = super()._vectors(np.asarray(X))
        if self._fine is None:
            return broad
        if (fine := expect_fine_views(X)) is None:
            fine = np.repeat(self._fine._mean[None], len(X), axis=0)
        return _join(broad, self._fine._vectors(fine))


def _join(broad: tuple[Singles, Floats], fine: tuple[Singles, Floats]) -> tuple[Singles, Floats]:
    """Return the two kinds of vectors side by side, with the energy of the broad ones alone."""
    width, scale = broad[0].shape[1], np.float32((1 + _FINE_ENERGY) ** -0.5)
    rows = np.empty((len(broad[0]), width + fine[0].shape[1]), np.float32)
    np.multiply(broad[0], scale, out=rows[:, :width])
    np.multiply(fine[0], scale, out=rows[:, width:])
    return rows, (broad[1] + fine[1]) / (1 + _FINE_ENERGY)


def _moments(X: Floats, codes: Indices, subsets: list[Indices]) -> Floats:
    fine = fine_views(X)
    return with_fine_views(
        class_moments(np.asarray(X), codes, subsets),
        None if fine is None else class_moments(fine, codes, subsets),
    )


class DetailedMMI(TangentMMI):
    """:class:`TangentMMI` on a :class:`DetailedEmbedding`, with the same parameters."""

    # Stopping early is a second penalty: longer climbs fit the training trials' noise.
    _n_iterations = 2

    def _embed(
        self, X: Floats, subsets: list[Indices]
    ) -> Iterator[tuple[TangentEmbedding, Floats]]:
        X = with_fine_views(np.ascontiguousarray(X, np.float64), fine_views(X))
        moments = _moments(X, self._codes, subsets)
        for index, kept in enumerate(subsets):
            embedding = DetailedEmbedding().set_output(transform="default")
            yield embedding, embedding.fit_subset(X, kept, moments[index])
