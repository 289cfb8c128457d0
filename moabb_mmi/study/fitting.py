"""Fits a pipeline on one fold and predicts its test trials, as MOABB's evaluations do."""

import re
import time
import warnings
from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import gen_batches
from sklearn.utils.metadata_routing import get_routing_for_object

from moabb_mmi import _pipeline
from moabb_mmi._classifier import LogProbabilityClassifier
from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import Floats, Indices
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.joining import Trials
from moabb_mmi.study.binding import BoundPipeline
from moabb_mmi.study.seeding import seeded
from moabb_mmi.study.splits import Fold, Scheme

_N_INNER_FOLDS = 3
_TRIALS_PROBED = 24
_TARGET_TRIALS = ("X_target_unlabeled", "X_target_labeled")
_NO_ARRAYS = re.compile("ndarray|epochs", re.IGNORECASE)
_WITHOUT_LABELS = (StackTransformer, Covariances, TangentSpace)


class Answers(NamedTuple):
    """What a fitted pipeline says of a fold's test trials; see ``Predictions``."""

    predicted: Indices
    probabilities: Floats
    decision: Floats


@dataclass
class Fitter:
    """A pipeline with the trials of its folds.

    It finds out whether the pipeline ``needs_epochs``, which is None before its first fit, and
    whether it ``is_adaptive``: whether a trial's prediction depends on the other test trials.
    """

    pipeline: BoundPipeline
    trials: Trials
    problem: Problem
    seed: int
    needs_epochs: bool | None = None
    is_adaptive: bool | None = None

    def __post_init__(self) -> None:
        # pyRiemann's covariances learn nothing and are slow, so all folds and pipelines share them.
        self._first: Any = None
        self._rest = self.pipeline.estimator
        is_plain = type(self._rest) is Pipeline and len(self._rest) > 1 and not self.pipeline.grid
        if is_plain and type(self._rest[0]) is Covariances and self.trials.X.ndim == 3:
            self._first, self._rest, self.needs_epochs = self._rest[0], self._rest[1:], False

    def _covariances(self) -> tuple[Floats, float]:
        """Return those of all trials, and the seconds that each took."""
        if (key := repr(vars(self._first))) not in (known := self.trials.derived):
            start = time.perf_counter()
            matrices = np.concatenate(
                [
                    self._first.transform(self.trials.X[it])
                    for it in gen_batches(len(self.trials.X), 256)
                ]
            )
            known[key] = matrices, (time.perf_counter() - start) / len(matrices)
        return known[key]

    def fit_predict(self, scheme: Scheme, fold: Fold, y: Indices) -> tuple[Answers, float]:
        """Return the answers for the fold's test trials, and the seconds that the fit took."""

        def work() -> tuple[Answers, float]:
            model, seconds = self._fit(scheme, fold, y)
            if self.is_adaptive is None or (self.pipeline.grid and not self.is_adaptive):
                self.is_adaptive = self._adapts(model, scheme, fold, y)
            return self._answers(model, scheme, fold, y), seconds

        if self.needs_epochs is not None or self.trials.X.ndim > 3:
            return seeded(self.seed, work)
        errors = []  # arrays come first, as in MOABB
        for needs_epochs in (False, True):
            self.needs_epochs = needs_epochs
            try:
                return seeded(self.seed, work)
            except Exception as error:
                errors.append(error)
        raise errors[bool(_NO_ARRAYS.search(str(errors[0])))]

    def permuted(self, scheme: Scheme, fold: Fold, labelings: Sequence[Indices]) -> list[Answers]:
        """Return the answers after a fit on each of other labelings."""
        if not (shared := self._shared(scheme, fold)):
            return [self.fit_predict(scheme, fold, labels)[0] for labels in labelings]
        rest, train, test = shared

        def work(labels: Indices) -> Answers:
            classes, codes = np.unique(labels[fold.train], return_inverse=True)
            return _ask(clone(rest).fit(train, codes), test, classes, len(self.problem.events))[0]

        return [seeded(self.seed, partial(work, labels)) for labels in labelings]

    def _take(self, rows: Indices, y: Indices | None = None, X: Floats | None = None) -> Any:
        if self._first is not None:
            return self._covariances()[0][rows] if X is None else self._first.transform(X)
        X = self.trials.X[rows] if X is None else X
        if not self.needs_epochs:
            return X
        labels = None if y is None else np.take(self.problem.events, y[rows])
        return self.trials.as_epochs(X / self.problem.dataset.unit_factor, rows, labels)

    def _fit(self, scheme: Scheme, fold: Fold, y: Indices) -> tuple[Any, float]:
        model = clone(self._rest)
        if len(fold.offered) and any(takes(model, name) for name in _TARGET_TRIALS):
            _pass_target_through(model)
        if self.pipeline.grid:
            inner = StratifiedKFold(_N_INNER_FOLDS, shuffle=True, random_state=self.seed)
            model = GridSearchCV(model, self.pipeline.grid, scoring=self.problem.metric, cv=inner)
        classes, codes = np.unique(y[fold.train], return_inverse=True)
        offer = {} if scheme.recordings is None else {"subjects": scheme.recordings[fold.train]}
        if len(fold.offered) and scheme.is_labeled:
            labels = np.searchsorted(classes, y[fold.offered])
            offer |= {"X_target_labeled": self._take(fold.offered, y), "y_target_labeled": labels}
        elif len(fold.offered):
            offer["X_target_unlabeled"] = self._take(fold.offered)
        wanted = {name: value for name, value in offer.items() if takes(model, name)}
        with config_context(enable_metadata_routing=bool(wanted)):
            X, start = self._take(fold.train, y), time.perf_counter()
            model.fit(X, codes, **wanted)
        spared = 0 if self._first is None else len(X) * self._covariances()[1]
        return model, time.perf_counter() - start + spared

    def _answers(self, model: Any, scheme: Scheme, fold: Fold, y: Indices) -> Answers:
        """Predict one session at a time, since a step may re-centre on what it is given."""
        classes, sessions = np.unique(y[fold.train]), scheme.sessions[fold.test]
        parts = np.split(fold.test, np.flatnonzero(sessions[1:] != sessions[:-1]) + 1)
        answers = [
            _ask(model, self._take(it), classes, len(self.problem.events))[0] for it in parts
        ]
        return Answers(*map(np.concatenate, zip(*answers, strict=True)))

    def _adapts(self, model: Any, scheme: Scheme, fold: Fold, y: Indices) -> bool:
        """Ask for the same trials among other neighbours. Their places stay, for random steps."""
        rows, classes = fold.test[:_TRIALS_PROBED], np.unique(y[fold.train])
        plain, mixed = self.trials.X[rows], self.trials.X[rows]
        gains = np.resize([0.5, 1, 2], plain.shape[1]).reshape(-1, *[1] * (plain.ndim - 2))
        mixed[::2] = gains * self.trials.X[np.resize(fold.train, len(rows))[::2]]
        found = []
        for X in (plain, mixed):
            ask = partial(
                _ask, _copy(model), self._take(rows, X=X), classes, len(self.problem.events)
            )
            with warnings.catch_warnings(action="ignore"):
                answers, features = seeded(self.seed, ask)
            is_numeric = isinstance(features, np.ndarray) and features.dtype.kind == "f"
            found.append([*answers, *[features] * (is_numeric and len(features) == len(rows))])
        return not all(
            np.allclose(
                one[1::2],
                other[1::2],
                1e-5,
                1e-6 * np.abs(one[np.isfinite(one)]).max(initial=0),
                True,
            )
            for one, other in zip(*found, strict=True)
        )

    def _shared(self, scheme: Scheme, fold: Fold) -> tuple[Pipeline, Any, Any] | None:
        """Run the first steps, which use no labels, once; return the others and their inputs."""
        steps = _steps(clone(self._rest))
        is_plain = scheme.recordings is None and not self.pipeline.grid
        if not (is_plain and len(steps) > 1 and isinstance(steps[0], _WITHOUT_LABELS)):
            return None
        train, test = self._take(fold.train), self._take(fold.test)
        while len(steps) > 1 and isinstance(step := steps[0], _WITHOUT_LABELS):
            train, test = step.fit_transform(train), step.transform(test)
            if len(getattr(steps.pop(0), "unusable_trials_", ())):
                return None
        return make_pipeline(*steps), train, test


def takes(estimator: Any, argument: str) -> bool:
    """Tell whether some step requests this argument of ``fit``."""
    with config_context(enable_metadata_routing=True):
        return bool(get_routing_for_object(estimator).consumes("fit", {argument}))


class _PassingPipeline(Pipeline):
    def __sklearn_is_fitted__(self) -> bool:
        """Let ``transform_input`` run a step that stores nothing in ``fit``."""
        return True


def _pass_target_through(model: Any) -> None:
    """Have every pipeline in the model transform the target's trials as it does the others."""
    for part in (model, *model.get_params().values()):
        if isinstance(part, Pipeline) and hasattr(part, "transform_input"):
            part.transform_input = [*(part.transform_input or ()), *_TARGET_TRIALS]
            if type(part) is Pipeline:
                part.__class__ = _PassingPipeline


def _steps(model: Any) -> list[Any]:
    """Take nested pipelines apart, but not a subclass, which may do more than chain its steps."""
    if type(model) is GridSearchCV and hasattr(model, "best_estimator_"):
        return _steps(model.best_estimator_)
    if type(model) not in (Pipeline, _pipeline.Pipeline, _PassingPipeline):
        return [model]
    return [
        it for _, step in model.steps if step not in (None, "passthrough") for it in _steps(step)
    ]


def _ask(model: Any, X: Any, classes: Indices, n_classes: int) -> tuple[Answers, Any]:
    """Return the answers, and the input of the last step."""
    *transformers, classifier = _steps(model)
    for step in transformers:  # once, for all three answers
        X = step.transform(X)
    if isinstance(classifier, LogProbabilityClassifier):  # its three answers are one
        classifier, logs = copy(classifier), classifier.predict_log_proba(X)
        classifier.predict_log_proba = lambda X: logs  # type: ignore[method-assign]
    codes = np.asarray(classifier.predict(X)).ravel()
    if not np.isin(codes, np.arange(len(classes))).all():
        raise ValueError("It predicts values that are not classes. End it with a classifier.")
    probabilities, decision = np.full((len(codes), n_classes), np.nan), np.full(len(codes), np.nan)
    if hasattr(classifier, "predict_proba"):
        probabilities[:] = 0
        probabilities[:, classes] = classifier.predict_proba(X)
    if n_classes == 2 and hasattr(classifier, "decision_function"):
        decision[:] = np.ravel(classifier.decision_function(X))
    return Answers(classes[codes.astype(int)], probabilities, decision), X


def _copy(model: Any) -> Any:
    """Spare a model that learns as it predicts, if it can be copied."""
    try:
        return deepcopy(model)
    except Exception:
        return model
