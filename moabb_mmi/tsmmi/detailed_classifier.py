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
    view_shares,
    weighted_vectors,
)
from moabb_mmi.tsmmi.stacks import expect_fine_views, fine_views, with_fine_views

_FINE_SOURCE_EXPONENT = 0.4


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
        self._scales = np.c_[of_shape, of_power] * np.sqrt(self.shares)[:, None]
        return self._scale(vectors, power, energy)


class DetailedEmbedding(TangentEmbedding):
    """:class:`TangentEmbedding` for the output of :class:`DetailedTangents`.

    Attributes
    ----------
    fine_source_weights_ : ndarray of shape (n_fine_views, n_components, n_components), or None
        As ``source_weights_``, for the fine views.
    view_weights_ : ndarray of shape (n_views + n_fine_views,)
        Each view's share of the kernel. The broad views come first; theirs are not learned.
    """

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Learn the weights and the components, and return the training trials' coordinates."""
        _, codes = encode_labels(y, len(X))
        everything = np.arange(len(X))
        return self.fit_subset(X, everything, _moments(X, codes, [everything])[0])

    def _fit_vectors(self, X: Floats, kept: Indices, moments: Floats) -> tuple[Singles, Floats]:
        broad = super()._fit_vectors(np.asarray(X), kept, np.asarray(moments))
        self.view_weights_ = view_shares(X.shape[1])
        self._fine = self.fine_source_weights_ = None
        if (fine := fine_views(X)) is None or (fine_moments := fine_views(moments)) is None:
            return broad
        self._fine = _FineVectors()
        vectors = self._fine._fit_vectors(fine, kept, fine_moments)
        self.fine_source_weights_ = self._fine.source_weights_
        # The fine views count for less, the less of the channels' space they see.
        ratio = np.sqrt(fine.shape[-1] / X.shape[-1])
        self._fine_share = share = float(ratio / (1 + ratio))
        self.view_weights_ = np.r_[(1 - share) * self.view_weights_, share * self._fine.shares]
        return _join(broad, vectors, share)

    def _vectors(self, X: Floats) -> tuple[Singles, Floats]:
        broad = super()._vectors(np.asarray(X))
        if self._fine is None:
            return broad
        if (fine := expect_fine_views(X)) is None:
            fine = np.repeat(self._fine._mean[None], len(X), axis=0)
        return _join(broad, self._fine._vectors(fine), self._fine_share)


def _join(
    broad: tuple[Singles, Floats], fine: tuple[Singles, Floats], share: float
) -> tuple[Singles, Floats]:
    """Return both kinds of vectors side by side, the fine ones with this share of the energy."""
    width = broad[0].shape[1]
    rows = np.empty((len(broad[0]), width + fine[0].shape[1]), np.float32)
    np.multiply(broad[0], (1 - share) ** 0.5, out=rows[:, :width])
    np.multiply(fine[0], share**0.5, out=rows[:, width:])
    return rows, (1 - share) * broad[1] + share * fine[1]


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
