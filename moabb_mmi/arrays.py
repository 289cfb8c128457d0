"""Lets steps that take only arrays, such as pyRiemann's, follow MNE Epochs."""

from typing import Any

from numpy.typing import ArrayLike

from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import check_fitted
from moabb_mmi.trials import as_epochs, read_trials


class EpochsToArray(StackTransformer):
    """Turn MNE Epochs into an array (trials, channels, times), and pass an array on unchanged.

    As the first step of a pipeline, it makes that run with and without MOABB's ``return_epochs``.
    It keeps the brain channels that are not marked bad, in the Epochs' own unit. Later Epochs
    must have the same rate, and their channels are matched by name.

    Attributes
    ----------
    layout_ : Layout or None
        The channels and the rate of the training Epochs; None if it was fitted on an array.
    """

    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Any:
        """Record the channels and the rate of Epochs, and return the trials as an array."""
        self.layout_ = None
        if as_epochs(X) is not None:
            X, self.layout_ = read_trials(X, None, precomputed=False)
        return X

    def transform(self, X: Any) -> Any:
        """Return the trials as an array."""
        check_fitted(self, "layout_")
        if as_epochs(X) is not None:
            X, _ = read_trials(X, None, precomputed=False, fitted=self.layout_)
        return X
