"""Adapting must cost at most 2 points. The simulated people are alike, so it cannot gain."""

import numpy as np
import pytest
from simulate_people import person, sources

from moabb_mmi import make_decoder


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
        decoder.fit(X, labels, names, trials[given])
        gains.append(decoder.score(trials[scored], truth[scored]) - plain)
        reasons.append(decoder["classifier"].fallback_)
    assert np.mean(gains) > -0.02
    assert reasons.count(reason) >= 3
