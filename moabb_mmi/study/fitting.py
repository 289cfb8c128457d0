"""Fits a pipeline on one fold and predicts its test trials, as MOABB's evaluations do."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold, StratifiedKFold

from moabb_mmi._validation import Indices
from moabb_mmi.data.datasets import Problem
from moabb_mmi.study.answers import Answers, ask, joined
from moabb_mmi.study.inputs import Arrays
from moabb_mmi.study.routing import TARGET_TRIALS, passing_the_target, takes
from moabb_mmi.study.seeding import seeded
from moabb_mmi.study.splits import Fold, Scheme

_N_INNER_FOLDS = 3


@dataclass(frozen=True)
class Learner:
    """An unfitted estimator with its grid, and the trials in the form that it takes."""

    estimator: Any
    grid: list[dict[str, list[Any]]]
    inputs: Arrays
    problem: Problem
    seed: int

    @property
    def n_classes(self) -> int:
        return len(self.problem.events)


@dataclass(frozen=True)
class FoldResult:
    """The answers for a fold's test trials, the seconds of its fit, and what a grid chose."""

    answers: Answers
    seconds: float
    choices: dict[str, str]


def fit_and_predict(
    learner: Learner,
    scheme: Scheme,
    fold: Fold,
    y: Indices,
    inspect: Callable[[Any], object] | None = None,
) -> FoldResult:
    """Fit a copy of the estimator on a fold, with the classes ``y``, and predict its test trials.

    ``inspect`` is shown the fitted model before that has seen a test trial.
    """

    def work() -> FoldResult:
        model, seconds = _fit(learner, scheme, fold, y)
        if inspect:
            inspect(model)
        choices = {name: str(value) for name, value in getattr(model, "best_params_", {}).items()}
        return FoldResult(_predict(model, learner, scheme, fold, y), seconds, choices)

    return seeded(learner.seed, work)


def _fit(learner: Learner, scheme: Scheme, fold: Fold, y: Indices) -> tuple[Any, float]:
    model = clone(learner.estimator)
    if len(fold.offered) and any(takes(model, name) for name in TARGET_TRIALS):
        model = passing_the_target(model)
    _, codes = np.unique(y[fold.train], return_inverse=True)
    if learner.grid:
        groups = None if scheme.groups is None else scheme.groups[fold.train]
        model = _searching(model, learner, codes, groups)
    offer = _offer(learner.inputs, scheme, fold, y)
    wanted = {name: value for name, value in offer.items() if takes(model, name)}
    X = learner.inputs.take(fold.train, y)
    mean = learner.inputs.shared_mean
    spared_before = mean.seconds_spared
    with config_context(enable_metadata_routing=bool(wanted)):
        start = time.perf_counter()
        model.fit(X, codes, **wanted)
        seconds = time.perf_counter() - start
    seconds += mean.seconds_spared - spared_before  # each pipeline's time is its own
    return model, seconds + learner.inputs.seconds_spared(len(fold.train))


def _searching(model: Any, learner: Learner, y: Indices, groups: Indices | None) -> GridSearchCV:
    """Search the grid by MOABB's metric, or by accuracy if the model gives only classes."""
    can_rank = hasattr(model, "decision_function") or hasattr(model, "predict_proba")
    scoring = learner.problem.metric if can_rank else "accuracy"
    inner = StratifiedKFold(_N_INNER_FOLDS, shuffle=True, random_state=learner.seed)
    if groups is not None:
        n_folds = min(_N_INNER_FOLDS, len(set(groups)))
        splitter = StratifiedGroupKFold(n_folds, shuffle=True, random_state=learner.seed)
        inner = list(splitter.split(y, y, groups))
    return GridSearchCV(model, learner.grid, scoring=scoring, cv=inner)


def _offer(inputs: Arrays, scheme: Scheme, fold: Fold, y: Indices) -> dict[str, Any]:
    """Return the arguments that ``fit`` may request."""
    offer = {}
    if scheme.recordings is not None:
        offer["subjects"] = scheme.recordings[fold.train]
    if scheme.inner_groups is not None:
        offer["groups"] = scheme.inner_groups[fold.train]
    if len(fold.offered) and scheme.is_labeled:
        offer["X_target_labeled"] = inputs.take(fold.offered, y)
        offer["y_target_labeled"] = np.searchsorted(np.unique(y[fold.train]), y[fold.offered])
    elif len(fold.offered):
        offer["X_target_unlabeled"] = inputs.take(fold.offered)
    return offer


def _predict(model: Any, learner: Learner, scheme: Scheme, fold: Fold, y: Indices) -> Answers:
    """Predict one session at a time, since a step may re-centre on what it is given."""
    classes, sessions = np.unique(y[fold.train]), scheme.sessions[fold.test]
    parts = []
    for rows in np.split(fold.test, np.flatnonzero(sessions[1:] != sessions[:-1]) + 1):
        answers, _ = ask(model, learner.inputs.take(rows), classes, learner.n_classes)
        parts.append(answers)
    return joined(parts)
