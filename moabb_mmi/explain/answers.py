"""Asks any classifier for its answers, whichever of scikit-learn's methods it has."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moabb_mmi._classifier import LogProbabilityClassifier
from moabb_mmi._validation import Floats

_LEAST_LOG = np.log(np.finfo(float).tiny)


class Answers(NamedTuple):
    """Whether each answer is right, and how sure the decoder was of it.

    The confidence is a probability, or else the lead of the best score over the second. It is
    None for a classifier that only names a class.
    """

    is_right: NDArray[np.bool_]
    confidence: Floats | None
    is_probability: bool


def held_out_answers(decoder: Any, X: Any, y: ArrayLike) -> Answers:
    """Predict the trials, and compare with their labels. A step may work in place, on a copy."""
    with explaining_failure(X):
        if hasattr(decoder, "predict_proba"):
            probabilities = np.asarray(decoder.predict_proba(deepcopy(X)))
            if hasattr(decoder, "classes_"):
                predicted = np.asarray(decoder.classes_)[probabilities.argmax(axis=1)]
            else:
                predicted = np.ravel(decoder.predict(deepcopy(X)))
            return Answers(predicted == np.asarray(y), probabilities.max(axis=1), True)
        is_right = np.ravel(decoder.predict(deepcopy(X))) == np.asarray(y)
        scores = _graded_scores(decoder, deepcopy(X))
    if scores is None:
        return Answers(is_right, None, False)
    ranked = np.sort(scores, axis=1)
    return Answers(is_right, ranked[:, -1] - ranked[:, -2], False)


def class_scores(classifier: Any, inputs: Any, labels: Sequence[Any]) -> Floats:
    """Return a score for each trial and label, whose differences are log odds where possible.

    A classifier that only names a class scores 1 for that one, and 0 for the others.
    """
    scores = _graded_scores(classifier, inputs)
    if scores is not None and scores.shape[1] == len(labels):
        return np.nan_to_num(scores, neginf=_LEAST_LOG)
    predicted = np.ravel(classifier.predict(inputs))
    return np.equal.outer(predicted, getattr(classifier, "classes_", labels)).astype(float)


def _graded_scores(classifier: Any, inputs: Any) -> Floats | None:
    if isinstance(classifier, LogProbabilityClassifier):
        return classifier.predict_log_proba(inputs)
    # The decision function comes first, since probabilities round to 0 and 1.
    if hasattr(classifier, "decision_function") and not _scores_pairs(classifier):
        scores = np.asarray(classifier.decision_function(inputs), dtype=np.float64)
        if scores.size == len(scores):  # two classes have one score, which favours the second
            return np.column_stack([np.zeros(len(scores)), scores])
        return scores
    with np.errstate(divide="ignore"):
        if hasattr(classifier, "predict_log_proba"):
            return np.asarray(classifier.predict_log_proba(inputs), dtype=np.float64)
        if hasattr(classifier, "predict_proba"):
            return np.log(np.asarray(classifier.predict_proba(inputs), dtype=np.float64))
    return None


def _scores_pairs(classifier: Any) -> bool:
    """Tell whether the decision function has a column for each pair of classes, as an SVC's may."""
    parameters = classifier.get_params() if hasattr(classifier, "get_params") else {}
    shapes = [value for key, value in parameters.items() if key.endswith("decision_function_shape")]
    return "ovo" in shapes and len(classifier.classes_) > 2


@contextmanager
def explaining_failure(X: Any) -> Iterator[None]:
    """Name the usual cause when a decoder trips over its input: Epochs for an array, or back."""
    try:
        yield
    except (AttributeError, TypeError) as error:
        raise ValueError(
            f"The decoder fails on X, which is of type {type(X).__name__} ({error}). Give the "
            "trials in the form and the unit that it was fitted on. With an array, sfreq or info "
            "says what Epochs would."
        ) from error
