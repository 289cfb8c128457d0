"""Adapting must cost at most 2 points. The simulated people are alike, so it cannot gain."""

import warnings
from collections import Counter

import numpy as np
import pytest
from simulate_people import person, sources
from sklearn.metrics import balanced_accuracy_score

from moabb_mmi import DataWarning, make_decoder


def skewed(y):
    return np.flatnonzero((y == 0) | (np.arange(len(y)) % (4 * y.max()) == 0))


def in_blocks(y):
    return np.lexsort((y, np.arange(len(y)) // 60))


HAZARDS = {
    "80:20": (skewed, "uneven classes"),
    "a class absent": (lambda y: np.flatnonzero(y > 0), "uneven classes"),
    "sorted": (lambda y: np.argsort(y, kind="stable"), "classes in blocks"),
    "blocks": (in_blocks, "classes in blocks"),
    "5 trials": (lambda y: np.arange(5), "few trials"),
    "shuffled sources": (lambda y: np.arange(len(y)), "unreliable sources"),
}


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("hazard", HAZARDS)
def test_adapting_is_safe(hazard, n_classes):
    choose, reason = HAZARDS[hazard]
    X, y, names = sources(n_classes=n_classes, shift=0, contrast=0.6)
    gains, reasons = [], []
    for seed in range(4):
        labels = np.random.default_rng(seed).permutation(y) if "shuffled" in hazard else y
        trials, truth = person(seed, 240, n_classes, shift=0, contrast=0.6)
        given = choose(truth)
        scored = given if len(given) > 5 else slice(5, None)
        decoder = make_decoder("TS+MMI-Transfer", precomputed=True)
        plain = decoder.fit(X, labels, names).score(trials[scored], truth[scored])
        with warnings.catch_warnings(record=True, action="always") as caught:
            decoder.fit(X, labels, names, trials[given])
        assert any("falls back" in str(warning.message) for warning in caught) == bool(
            decoder[-1].fallback_
        )
        gains.append(decoder.score(trials[scored], truth[scored]) - plain)
        reasons.append(decoder["classifier"].fallback_)
    assert np.mean(gains) > -0.02
    assert reasons.count(reason) >= 3


@pytest.mark.parametrize(
    ("hazard", "n_classes"), [("80:20", 2), ("80:20", 4), ("a class absent", 4)]
)
def test_known_proportions_keep_the_gain_of_aligning_a_shifted_target(hazard, n_classes):
    known, scores = sources(n_classes=n_classes, contrast=0.6), []
    for seed in range(4):
        trials, truth = person(seed, 240, n_classes, contrast=0.6)
        given = HAZARDS[hazard][0](truth)
        decoder, counts = make_decoder("TS+MMI-Transfer", precomputed=True), Counter(truth[given])
        fits = [(trials[given], counts), (trials[given], None), (trials, None)]
        scores.append(
            [
                balanced_accuracy_score(
                    truth, decoder.fit(*known, Z, target_proportions=shares).predict(trials)
                )
                for Z, shares in fits
            ]
        )
    told, untold, even = np.mean(scores, axis=0)
    assert told > max(untold + 0.02, even - 0.05)


def test_one_class_alone_is_set_aside():
    known, (trials, truth) = sources(), person(0)
    decoder = make_decoder("TS+MMI-Transfer", precomputed=True)
    expected = decoder.fit(*known).predict_proba(trials)
    with pytest.warns(DataWarning, match="uneven classes"):
        decoder.fit(*known, trials[truth == 1], target_proportions=[0, 1])
    np.testing.assert_array_equal(decoder.predict_proba(trials), expected)
