"""From a scheme's folds to each session's predictions, scores and chance levels."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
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
    tried, permuted = _permutation_test(scheme, fitter, splitter, answers, n_permutations)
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
            "chance": _chance([it.rows(tried == session) for it in permuted]),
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


def _permutation_test(
    scheme: Scheme, fitter: Fitter, splitter: Splitter, answers: Sequence[Answers], count: int
) -> tuple[np.ndarray, list[Predictions]]:
    """Return each tested trial's session, and the predictions: with true labels, then permuted.

    Every pipeline gets the same labels and folds.
    """
    if not count:
        return scheme.sessions[:0], []
    y, folds = splitter.codes, np.full(len(splitter.codes), -1)
    scheme = replace(scheme, folds=scheme.folds[: len(scheme.folds) // scheme.repeats])
    for number, fold in enumerate(scheme.folds):
        folds[fold.test] = number
    labelings = np.tile(y, (1 + count, 1))
    for session in dict.fromkeys(scheme.sessions[folds >= 0]):
        rows, design = splitter.sessions[session], splitter.design(session)
        name = ascii([str(splitter.trials.metadata["subject"][rows[0]]), session])
        rng, classes = (
            np.random.default_rng([fitter.seed, zlib.crc32(name.encode())]),
            np.unique(y[rows]),
        )
        if scheme.is_shuffled:
            # One seed deals every session's folds alike, by the true labels. Under drift that can
            # favour those: seed 42 lets 13% of sessions without any signal pass.
            for own in (rows[y[rows] == code] for code in classes):
                folds[own] = rng.permutation(folds[own])
            dealt = [
                replace(it, train=np.sort(rows[folds[rows] != k]), test=np.flatnonzero(folds == k))
                for k, it in enumerate(scheme.folds)
            ]
            scheme = replace(scheme, folds=dealt)
        for labels in labelings[1:]:
            labels[rows] = classes[permutation(design, folds[rows], rng)]
    tested = np.concatenate([fold.test for fold in scheme.folds])
    return scheme.sessions[tested], _permuted(
        scheme, fitter, answers[: len(scheme.folds)], labelings
    )


def _permuted(
    scheme: Scheme, fitter: Fitter, answers: Sequence[Answers], labelings: Indices
) -> list[Predictions]:
    """Fit again on each labeling, unless no label of a tested session reaches the fit."""
    distinct, places = np.unique(labelings, axis=0, return_inverse=True)  # few, if of a few blocks
    is_learned = scheme.is_within or scheme.is_labeled
    by_fold = [
        fitter.permuted(scheme, fold, list(distinct)) if is_learned else [true] * len(distinct)
        for fold, true in zip(scheme.folds, answers, strict=True)
    ]
    found = [_joined(scheme, own, labels) for labels, *own in zip(distinct, *by_fold, strict=True)]
    return [found[place] for place in places.ravel()]


def _chance(tried: list[Predictions]) -> dict[str, list[float]]:
    """Return in each metric the mean permuted score, and the p-value of the true one, the first."""
    found = {}
    for metric in METRICS if tried else ():
        if not np.isnan(true := score(tried[0], metric)):
            others = np.array([score(own, metric) for own in tried[1:]])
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
