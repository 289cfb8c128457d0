"""The predictions that follow from log probabilities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin

from moabb_mmi._validation import Floats, SupervisedEstimator


def normalise_logs(scores: Floats) -> Floats:
    """Return the log-softmax along the last axis; SciPy's costs more than a trial's features."""
    scores = scores - scores.max(axis=-1, keepdims=True)
    return scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True))


class LogProbabilityClassifier(ClassifierMixin, SupervisedEstimator):
    """A classifier that defines ``predict_log_proba`` and derives the rest from it."""

    classes_: NDArray[Any]

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        raise NotImplementedError

    def predict_proba(self, X: Any) -> Floats:
        """Return the probability of each class, of shape (n_trials, n_classes)."""
        return np.exp(self.predict_log_proba(X))

    def decision_function(self, X: Any) -> Floats:
        """Return the log odds of the second of two classes, else the log probabilities.

        Unlike probabilities, these do not round to ties, so ROC-AUC should use them.
        """
        scores = self.predict_log_proba(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the most probable class of each trial, in the labels given to ``fit``."""
        best = self.predict_log_proba(X).argmax(axis=1)
        return self.classes_[best]
