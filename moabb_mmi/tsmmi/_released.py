"""What only keeps released names and saved models working. No decoder uses any of it."""

import sys
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi._validation import Floats
from moabb_mmi.tsmmi import classifier, embedding, tangent, views
from moabb_mmi.tsmmi.weights import ViewWeights


class _StandsForItsBase(type):
    """Today's stages were subclasses of these, and still count as their instances."""

    def __instancecheck__(cls, instance: object) -> bool:
        is_own = cls.__module__ == __name__
        return (
            isinstance(instance, cls.__bases__[0])
            if is_own
            else super().__instancecheck__(instance)
        )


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

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_upgraded(state))


class TangentMMI(classifier.DetailedMMI, metaclass=_StandsForItsBase):
    """:class:`DetailedMMI` on the broad views alone, with eight steps of L-BFGS."""

    _n_iterations, _embedding = 8, TangentEmbedding


class _SavedEmbedding(embedding.DetailedEmbedding):
    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__class__ = embedding.DetailedEmbedding
        self.__setstate__(_upgraded(state))


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Formats 1 and 2 hold the broad weights in the embedding; 1 has no triangular factors."""
    if "_mean" not in state:
        return state
    state, broad = {"_fine": None, "_factors": state["source_weights_"]} | state, ViewWeights()
    vars(broad).update({name: state.pop(name) for name in ("_mean", "_factors", "_scales")})
    landmarks = np.ascontiguousarray(state["_landmarks"], np.float32)
    return state | {"_broad": broad, "_landmarks": landmarks}


# Saved models name each class by the module that it had.
vars(views)["ViewCovariances"] = ViewCovariances
vars(tangent)["TangentMatrices"] = TangentMatrices
vars(embedding)["TangentEmbedding"] = TangentEmbedding
vars(classifier)["TangentMMI"] = TangentMMI
_FORMER_MODULES: dict[str, Any] = {
    "views": views,
    "tangent": tangent,
    "classifier": SimpleNamespace(
        DetailedMMI=classifier.DetailedMMI,
        DetailedEmbedding=_SavedEmbedding,
        _FineVectors=ViewWeights,
    ),
}
sys.modules.update({f"{__package__}.detailed_{name}": it for name, it in _FORMER_MODULES.items()})
