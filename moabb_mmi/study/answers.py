"""Asks a fitted pipeline for its classes, probabilities and decision values."""

import warnings
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from moabb_mmi import _pipeline
from moabb_mmi._classifier import LogProbabilityClassifier
from moabb_mmi._validation import Floats, Indices
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.study.routing import PassingPipeline

_ANSWERING_METHODS = ("predict", "predict_proba", "decision_function")


class Answers(NamedTuple):
    """What a fitted pipeline says of some trials; see ``Predictions``."""

    predicted: Indices
    probabilities: Floats
    decision: Floats


def joined(parts: Sequence[Answers]) -> Answers:
    """Return the answers for the trials of all parts."""
    return Answers(*map(np.concatenate, zip(*parts, strict=True)))


def predictions_of(tests: list[Indices], answers: Sequence[Answers], y: Indices) -> Predictions:
    """Join the answers for the test rows of each fold."""
    folds = np.repeat(np.arange(len(tests)), [len(test) for test in tests])
    return Predictions(folds, y[np.concatenate(tests)], *joined(answers))


def ask(model: Any, X: Any, classes: Indices, n_classes: int) -> tuple[Answers, Any]:
    """Return the answers of a model that was fitted on ``classes``, and its last step's input."""
    *transformers, classifier = steps_of(model)
    for step in transformers:  # once, for all three answers
        X = step.transform(X)
    if _answers_from_logs(classifier):
        classifier = _KnownLogs(classifier.classes_, classifier.predict_log_proba(X))
    # Each method gets a copy, since it may work in place.
    answers = {
        method: getattr(classifier, method)(deepcopy(X))
        for method in _ANSWERING_METHODS
        if hasattr(classifier, method) and (method != "decision_function" or n_classes == 2)
    }
    codes = np.asarray(answers.pop("predict")).ravel()
    if not np.isin(codes, np.arange(len(classes))).all():
        raise ValueError("It predicts values that are not classes. End it with a classifier.")
    for method, values in answers.items():
        if np.isnan(np.asarray(values, float)).any():
            warnings.warn(
                f"Its {method} gives NaN for some test trials, so its answers there may be "
                "arbitrary. Check its steps for an overflow or a division by zero.",
                stacklevel=2,
            )
    probabilities = np.full((len(codes), n_classes), np.nan)
    if "predict_proba" in answers:
        probabilities[:] = 0
        probabilities[:, classes] = answers["predict_proba"]
    decision = np.full(len(codes), np.nan)
    decision[:] = np.ravel(answers.get("decision_function", np.nan))
    return Answers(classes[codes.astype(int)], probabilities, decision), X


def steps_of(model: Any) -> list[Any]:
    """Take nested pipelines apart, but not a subclass, which may do more than chain its steps."""
    if type(model) is GridSearchCV and hasattr(model, "best_estimator_"):
        return steps_of(model.best_estimator_)
    if type(model) not in (Pipeline, _pipeline.Pipeline, PassingPipeline):
        return [model]
    steps = []
    for _, step in model.steps:
        if step not in (None, "passthrough"):
            steps += steps_of(step)
    return steps


def _answers_from_logs(classifier: Any) -> bool:
    """Tell whether all three answers follow from one call of ``predict_log_proba``."""
    return all(
        getattr(type(classifier), method, None) is getattr(LogProbabilityClassifier, method)
        for method in _ANSWERING_METHODS
    )


class _KnownLogs(LogProbabilityClassifier):
    """Stands in for a classifier whose log probabilities have been computed."""

    def __init__(self, classes: np.ndarray, logs: Floats) -> None:
        self.classes_, self._logs = classes, logs

    def predict_log_proba(self, X: Any) -> Floats:
        return self._logs
