"""What only keeps released names and saved models working. No decoder uses any of it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats
from moabb_mmi.tsmmi import classifier, embedding, tangent, views
from moabb_mmi.tsmmi.weights import ViewWeights

_FineVectors = ViewWeights  # its name in models of format 2


class _StandsForItsBase(type):
    """Today's stages were subclasses of these, and still count as their instances."""

    def __instancecheck__(cls, instance: object) -> bool:
        if cls.__module__ == __name__:
            return isinstance(instance, cls.__bases__[0])
        return super().__instancecheck__(instance)


class ViewCovariances(views.DetailedCovariances, metaclass=_StandsForItsBase):
    """:class:`DetailedCovariances` without fine views."""

    components_ = None

    def _fit_to(self, matrices: Floats, n_times: int) -> None:
        pass


class TangentMatrices(tangent.DetailedTangents, metaclass=_StandsForItsBase):
    """:class:`DetailedTangents` of the broad views alone."""

    def fit_transform(self, X: Floats, y: ArrayLike | None = None) -> Floats:
        """Set the reference to the mean of the training trials, and return their matrices."""
        return super().fit_transform(np.asarray(X))


class TangentEmbedding(embedding.DetailedEmbedding, metaclass=_StandsForItsBase):
    """:class:`DetailedEmbedding` of the broad views alone."""

    def _fit_vectors(self, X: Floats, *args: Any, **options: Any) -> Any:
        return super()._fit_vectors(np.asarray(X), *args, **options)


class TangentMMI(classifier.DetailedMMI, metaclass=_StandsForItsBase):
    """:class:`DetailedMMI` on the broad views alone, with eight steps of L-BFGS."""

    _n_iterations = 8
    _embedding = TangentEmbedding


# Saved models name each class by the module that it had.
vars(views)["ViewCovariances"] = ViewCovariances
vars(tangent)["TangentMatrices"] = TangentMatrices
vars(embedding)["TangentEmbedding"] = TangentEmbedding
vars(classifier)["TangentMMI"] = TangentMMI
