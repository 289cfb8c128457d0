"""Fits a pipeline on one fold and predicts its test trials, as MOABB's evaluations do."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from moabb_mmi import _pipeline
from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import Floats, Indices
from moabb_mmi.study.binding import BoundPipeline
from moabb_mmi.study.splits import Fold, Scheme

_N_INNER_FOLDS = 3
_WITHOUT_LABELS = (StackTransformer, Covariances, TangentSpace)


class Answers(NamedTuple):
    """What a fitted pipeline says of a fold's test trials; see ``Predictions``."""

    predicted: Indices
    probabilities: Floats
    decision: Floats


class Fitter(NamedTuple):
    """A pipeline with the trials of its folds. ``metric`` is what its grid search optimises."""

    pipeline: BoundPipeline
    X: Any
    n_classes: int
    metric: str
    seed: int

    def fit_predict(self, scheme: Scheme, fold: Fold, y: Indices) -> tuple[Answers, float]:
        """Return the answers for the fold's test trials, and the seconds that the fit took."""
        with _global_seed(self.seed):
            model, seconds = self._fit(scheme, fold, y)
            return self._answers(model, scheme, fold, y), seconds

    def permuted(self, scheme: Scheme, fold: Fold, labelings: Sequence[Indices]) -> list[Answers]:
        """Return the answers after a fit on each of other labelings."""
        if not (shared := self._shared(scheme, fold)):
            return [self.fit_predict(scheme, fold, labels)[0] for labels in labelings]
        rest, train, test = shared
        answers = []
        for labels in labelings:
            classes, codes = np.unique(labels[fold.train], return_inverse=True)
            with _global_seed(self.seed):
                model = clone(rest).fit(train, codes)
                answers.append(_ask(model, test, classes, self.n_classes))
        return answers

    def _fit(self, scheme: Scheme, fold: Fold, y: Indices) -> tuple[Any, float]:
        model = clone(self.pipeline.estimator)
        if self.pipeline.grid:
            inner = StratifiedKFold(_N_INNER_FOLDS, shuffle=True, random_state=self.seed)
            model = GridSearchCV(model, self.pipeline.grid, scoring=self.metric, cv=inner)
        classes, codes = np.unique(y[fold.train], return_inverse=True)
        offer = {} if scheme.recordings is None else {"subjects": scheme.recordings[fold.train]}
        if len(fold.offered) and scheme.is_labeled:
            labels = np.searchsorted(classes, y[fold.offered])
            offer |= {"X_target_labeled": self.X[fold.offered], "y_target_labeled": labels}
        elif len(fold.offered):
            offer["X_target_unlabeled"] = self.X[fold.offered]
        wanted = {name: value for name, value in offer.items() if takes(model, name)}
        with config_context(enable_metadata_routing=True):
            start = time.perf_counter()
            model.fit(self.X[fold.train], codes, **wanted)
        return model, time.perf_counter() - start

    def _answers(self, model: Any, scheme: Scheme, fold: Fold, y: Indices) -> Answers:
        """Predict one session at a time, since a step may re-centre on what it is given."""
        classes, sessions = np.unique(y[fold.train]), scheme.sessions[fold.test]
        parts = np.split(fold.test, np.flatnonzero(sessions[1:] != sessions[:-1]) + 1)
        answers = [_ask(model, self.X[rows], classes, self.n_classes) for rows in parts]
        return Answers(*map(np.concatenate, zip(*answers, strict=True)))

    def _shared(self, scheme: Scheme, fold: Fold) -> tuple[Pipeline, Any, Any] | None:
        """Run the first steps, which use no labels, once; return the others and their inputs."""
        steps = _steps(clone(self.pipeline.estimator))
        is_plain = scheme.recordings is None and not self.pipeline.grid
        if not (is_plain and len(steps) > 1 and isinstance(steps[0], _WITHOUT_LABELS)):
            return None
        train, test = self.X[fold.train], self.X[fold.test]
        while len(steps) > 1 and isinstance(step := steps[0], _WITHOUT_LABELS):
            train, test = step.fit_transform(train), step.transform(test)
            if len(getattr(steps.pop(0), "unusable_trials_", ())):
                return None
        return make_pipeline(*steps), train, test


def takes(estimator: Any, argument: str) -> bool:
    """Tell whether some step requests this argument of ``fit``."""
    with config_context(enable_metadata_routing=True):
        return bool(get_routing_for_object(estimator).consumes("fit", {argument}))


def _steps(model: Any) -> list[Any]:
    """Take nested pipelines apart, but not a subclass, which may do more than chain its steps."""
    if type(model) is GridSearchCV and hasattr(model, "best_estimator_"):
        return _steps(model.best_estimator_)
    if type(model) not in (Pipeline, _pipeline.Pipeline):
        return [model]
    return [
        it for _, step in model.steps if step not in (None, "passthrough") for it in _steps(step)
    ]


def _ask(model: Any, X: Any, classes: Indices, n_classes: int) -> Answers:
    *transformers, classifier = _steps(model)
    for step in transformers:  # once, for all three answers
        X = step.transform(X)
    codes = np.asarray(classifier.predict(X)).ravel()
    if not np.isin(codes, np.arange(len(classes))).all():
        raise ValueError("It predicts values that are not classes. End it with a classifier.")
    probabilities, decision = np.full((len(codes), n_classes), np.nan), np.full(len(codes), np.nan)
    if hasattr(classifier, "predict_proba"):
        probabilities[:] = 0
        probabilities[:, classes] = classifier.predict_proba(X)
    if n_classes == 2 and hasattr(classifier, "decision_function"):
        decision[:] = np.ravel(classifier.decision_function(X))
    return Answers(classes[codes.astype(int)], probabilities, decision)


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Make steps without a ``random_state`` repeatable, whatever ran before them."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
