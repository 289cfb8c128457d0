"""From a scheme's folds to each session's predictions, scores and chance levels."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.report.results.metrics import METRICS
from moabb_mmi.report.results.predictions import Predictions
from moabb_mmi.report.statistics.metrics import score
from moabb_mmi.study.fitting import Answers, Fitter
from moabb_mmi.study.permutations import permutation
from moabb_mmi.study.splits import Scheme, Splitter

# Scores that differ by less than this are equal but for rounding.
_TIE = 1e-9


def score_scheme(
    scheme: Scheme, fitter: Fitter, splitter: Splitter, n_permutations: int
) -> Iterator[dict[str, Any]]:
    """Yield a row for each session that the folds test, with its predictions in every metric."""
    y, folds = splitter.codes, scheme.folds
    answers, seconds = zip(*(fitter.fit_predict(scheme, fold, y) for fold in folds), strict=True)
    tested = np.concatenate([fold.test for fold in folds])
    found = _joined(scheme, list(answers), y)
    # Permuted labels can be stratified for only one repeat of the folds.
    once = replace(scheme, folds=folds[: len(folds) // scheme.repeats])
    labelings = _labelings(once, splitter, n_permutations, fitter.seed)
    permuted = _permuted(once, fitter, list(answers[: len(once.folds)]), labelings)
    is_once = found.fold < len(once.folds)
    for session in dict.fromkeys(scheme.sessions[tested]):
        is_own = scheme.sessions[tested] == session
        own, rows = found.rows(is_own), tested[is_own]
        scores = {metric: score(own, metric) for metric in METRICS}
        if not np.isfinite(scores[fitter.problem.metric]):
            raise ValueError(
                "It gives no ROC-AUC. Its last step needs decision_function or predict_proba, "
                "with finite values."
            )
        by_fold = [own.label[own.fold == fold] for fold in np.unique(own.fold)]
        # Within a session, MOABB counts all its trials; else those of the training.
        is_whole = scheme.is_within and not scheme.columns
        yield scheme.columns | {
            "session": str(session),
            "time": _as_moabb_stores(np.mean(seconds)),
            "samples": len(splitter.sessions[session]) if is_whole else len(folds[0].train),
            "samples_test": len(rows) // len(by_fold),
            "n_classes": max(len(np.unique(labels)) for labels in by_fold),
            "class_counts": _counts(splitter.trials.y[np.unique(rows)]),
            "scores": {metric: _as_moabb_stores(value) for metric, value in scores.items()},
            "chance": _chance(
                found.rows(is_own & is_once), [it.rows(is_own[is_once]) for it in permuted]
            ),
            "predictions": {
                "run": splitter.trials.metadata["run"].to_numpy()[rows].tolist(),
                "trial": (rows - splitter.sessions[session].min()).tolist(),
                **{name: column.tolist() for name, column in own.columns().items()},
            },
        }


def _joined(scheme: Scheme, answers: list[Answers], y: Indices) -> Predictions:
    tests = [fold.test for fold in scheme.folds]
    folds = np.repeat(np.arange(len(tests)), [len(test) for test in tests])
    predicted, probabilities, decision = map(np.concatenate, zip(*answers, strict=True))
    return Predictions(folds, y[np.concatenate(tests)], predicted, probabilities, decision)


def _labelings(scheme: Scheme, splitter: Splitter, count: int, seed: int) -> list[Indices]:
    """Permute the labels of the sessions under test. Every pipeline gets the same."""
    folds = np.full(len(splitter.codes), -1)
    for number, fold in enumerate(scheme.folds):
        folds[fold.test] = number
    labelings = [splitter.codes.copy() for _ in range(count)]
    for session in dict.fromkeys(scheme.sessions[folds >= 0]):
        rows, design = splitter.sessions[session], splitter.design(session)
        subject, classes = (
            splitter.trials.metadata["subject"][rows[0]],
            np.unique(splitter.codes[rows]),
        )
        rng = np.random.default_rng([seed, zlib.crc32(ascii([str(subject), session]).encode())])
        for labels in labelings:
            labels[rows] = classes[permutation(design, folds[rows], rng)]
    return labelings


def _permuted(
    scheme: Scheme, fitter: Fitter, answers: list[Answers], labelings: list[Indices]
) -> list[Predictions]:
    """Fit again on each labeling, unless no label of a tested session reaches the fit."""
    if not labelings:
        return []
    distinct, places = np.unique(labelings, axis=0, return_inverse=True)  # few, if of a few blocks
    is_learned = scheme.is_within or scheme.is_labeled
    by_fold = [
        fitter.permuted(scheme, fold, list(distinct)) if is_learned else [true] * len(distinct)
        for fold, true in zip(scheme.folds, answers, strict=True)
    ]
    found = [_joined(scheme, own, labels) for labels, *own in zip(distinct, *by_fold, strict=True)]
    return [found[place] for place in places.ravel()]


def _chance(predictions: Predictions, permuted: list[Predictions]) -> dict[str, list[float]]:
    """Return in each metric the mean permuted score, and the p-value of the true one."""
    found = {}
    for metric in METRICS if permuted else ():
        if not np.isnan(true := score(predictions, metric)):
            others = np.array([score(own, metric) for own in permuted])
            as_good = ~(METRICS[metric].sign * (others - true) < -_TIE)
            found[metric] = [
                float(np.nanmean(others)),
                (1 + int(as_good.sum())) / (1 + len(others)),
            ]
    return found


def _counts(labels: np.ndarray) -> str:
    return json.dumps(Counter(labels.tolist()), sort_keys=True, ensure_ascii=False)


def _as_moabb_stores(value: float) -> float:
    """Round to single precision, which also makes equal means of folds exactly equal."""
    return float(str(np.float32(value)))
