"""The scikit-learn plumbing of transformers whose output is a stack of matrices."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin

from moabb_mmi._validation import Estimator


class StackTransformer(TransformerMixin, Estimator):
    """A transformer that defines ``fit_transform``, and whose output fits no data frame."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Otherwise scikit-learn would wrap each subclass's output when pandas output is set.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Fit as ``fit_transform`` does; no labels are used."""
        self.fit_transform(X)
        return self

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Pass the names of the channels on, so that a pipeline can name its later features."""
        return np.array([] if input_features is None else input_features, dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept a pipeline's output setting; a stack of matrices stays an array."""
        return self
