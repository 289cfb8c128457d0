"""The permutation test: a scheme's folds, fitted again on labels that carry no imagery."""

import zlib
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from moabb_mmi._stacks import StackTransformer
from moabb_mmi._validation import Indices
from moabb_mmi.protocol.metrics import METRICS
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.protocol.scores import score
from moabb_mmi.study.answers import Answers, ask, predictions_of, steps_of
from moabb_mmi.study.fitting import Learner, fit_and_predict
from moabb_mmi.study.permutations import permutation
from moabb_mmi.study.routing import takes
from moabb_mmi.study.seeding import seeded
from moabb_mmi.study.sessions import Sessions
from moabb_mmi.study.splits import Fold, Scheme

# Scores that differ by less than this are equal but for rounding.
_TIE = 1e-9
_WITHOUT_LABELS = (StackTransformer, Covariances, TangentSpace)


def chance_levels(
    learner: Learner, scheme: Scheme, sessions: Sessions, answers: Sequence[Answers], count: int
) -> dict[str, dict[str, list[float]]]:
    """Return by session and metric the mean permuted score, and the p-value of the true one.

    ``answers`` are those of the folds with the true labels. Every pipeline gets the same permuted
    labels and folds.
    """
    if not count:
        return {}
    scheme = replace(scheme, folds=scheme.folds[: len(scheme.folds) // scheme.repeats])
    scheme, labelings = _labelings(scheme, sessions, learner.seed, count)
    tried = _predictions(learner, scheme, answers[: len(scheme.folds)], labelings)
    names = scheme.sessions[scheme.tested]
    return {
        session: _levels([predictions.rows(names == session) for predictions in tried])
        for session in dict.fromkeys(names)
    }


def _labelings(scheme: Scheme, sessions: Sessions, seed: int, count: int) -> tuple[Scheme, Indices]:
    """Return the folds of the test, and the true labels with the permuted ones below them."""
    y = sessions.codes
    fold_of_trial = np.full(len(y), -1)
    for number, fold in enumerate(scheme.folds):
        fold_of_trial[fold.test] = number
    labelings = np.tile(y, (1 + count, 1))
    for session in dict.fromkeys(scheme.sessions[fold_of_trial >= 0]):
        rows, design = sessions.rows[session], sessions.design(session)
        name = ascii([str(sessions.subject), session])
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        classes = np.unique(y[rows])
        if scheme.is_shuffled:
            # One seed deals every session's folds alike, by the true labels. Under drift that can
            # favour those: seed 42 lets 13% of sessions without any signal pass.
            for code in classes:
                members = rows[y[rows] == code]
                fold_of_trial[members] = rng.permutation(fold_of_trial[members])
            scheme = _with_folds(scheme, np.sort(rows), fold_of_trial)
        for labels in labelings[1:]:
            labels[rows] = classes[permutation(design, fold_of_trial[rows], rng)]
    return scheme, labelings


def _with_folds(scheme: Scheme, rows: Indices, fold_of_trial: Indices) -> Scheme:
    folds = []
    for number, fold in enumerate(scheme.folds):
        is_tested = fold_of_trial[rows] == number
        folds.append(replace(fold, train=rows[~is_tested], test=rows[is_tested]))
    return replace(scheme, folds=folds)


def _predictions(
    learner: Learner, scheme: Scheme, answers: Sequence[Answers], labelings: Indices
) -> list[Predictions]:
    """Fit again on each labeling, unless no label of a tested session reaches the fit."""
    distinct, places = np.unique(labelings, axis=0, return_inverse=True)  # few, if of a few blocks
    if scheme.is_within or scheme.is_labeled:
        by_fold = [_refitted(learner, scheme, fold, distinct) for fold in scheme.folds]
        by_labeling = list(zip(*by_fold, strict=True))
    else:
        by_labeling = [tuple(answers) for _ in distinct]
    predictions = [
        predictions_of(scheme.tests, fold_answers, labels)
        for fold_answers, labels in zip(by_labeling, distinct, strict=True)
    ]
    return [predictions[place] for place in places.ravel()]


def _refitted(learner: Learner, scheme: Scheme, fold: Fold, labelings: Indices) -> list[Answers]:
    """Return a fold's answers after a fit on each labeling."""
    shared = _after_steps_without_labels(learner, scheme, fold)
    if shared is None:
        return [fit_and_predict(learner, scheme, fold, labels).answers for labels in labelings]
    later_steps, train, test = shared

    def work(labels: Indices) -> Answers:
        classes, codes = np.unique(labels[fold.train], return_inverse=True)
        # Copies, since a step may work in place.
        model = clone(later_steps).fit(deepcopy(train), codes)
        answers, _ = ask(model, deepcopy(test), classes, learner.n_classes)
        return answers

    return [seeded(learner.seed, partial(work, labels)) for labels in labelings]


def _after_steps_without_labels(
    learner: Learner, scheme: Scheme, fold: Fold
) -> tuple[Pipeline, Any, Any] | None:
    """Run the first steps once, if they use no labels; return the others and their inputs."""
    steps = steps_of(clone(learner.estimator))
    is_chain = scheme.recordings is None and not learner.grid and len(steps) > 1
    takes_groups = scheme.inner_groups is not None and takes(learner.estimator, "groups")
    if takes_groups or not (is_chain and isinstance(steps[0], _WITHOUT_LABELS)):
        return None
    train, test = learner.inputs.take(fold.train), learner.inputs.take(fold.test)
    while len(steps) > 1 and isinstance(steps[0], _WITHOUT_LABELS):
        step = steps.pop(0)
        train = step.fit_transform(train)
        test = step.transform(test)
        if len(getattr(step, "unusable_trials_", ())):
            return None
    return make_pipeline(*steps), train, test


def _levels(tried: list[Predictions]) -> dict[str, list[float]]:
    """Compare the first predictions, those with the true labels, with the others."""
    levels = {}
    for name, metric in METRICS.items():
        true = score(tried[0], name)
        if np.isnan(true):
            continue
        permuted = np.array([score(predictions, name) for predictions in tried[1:]])
        n_worse = int(np.sum(metric.sign * (permuted - true) < -_TIE))
        p = (1 + len(permuted) - n_worse) / (1 + len(permuted))
        levels[name] = [float(np.nanmean(permuted)), p]
    return levels
