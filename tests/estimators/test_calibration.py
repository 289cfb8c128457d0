"""calibrate=True, on simulated trials."""

import pickle

import numpy as np
import pytest
import simulate
from numpy.testing import assert_allclose, assert_array_equal
from simulate import NAMES, SFREQ
from sklearn.metrics import log_loss, roc_auc_score

from moabb_mmi import PAPER_METHODS, KDEClassifier, NotLearnedWarning, make_decoder
from moabb_mmi.calibration import Calibrated

pytestmark = pytest.mark.filterwarnings("error")


def fit(method, X, y, **options):
    return make_decoder(method, **{"sfreq": SFREQ, "calibrate": True, **options}).fit(X, y)


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_on_noise_the_doubt_is_honest_and_the_order_is_kept(method):
    X, y = simulate.trials(60, n_classes=2, n_channels=16, n_times=100, contrast=1)
    plain, calibrated = (fit(method, X[:40], y[:40], calibrate=c) for c in (False, True))
    assert log_loss(y[40:], plain.predict_proba(X[40:])) > 1
    assert log_loss(y[40:], calibrated.predict_proba(X[40:])) < 0.95
    scores = calibrated.decision_function(X[40:])
    assert_array_equal(scores.argsort(), plain.decision_function(X[40:]).argsort())
    assert len(set(scores)) == len(scores)


def test_probabilities_approach_the_true_posterior():
    rng = np.random.default_rng(0)
    y = rng.random(1600) < 0.25
    X = rng.normal(size=(1600, 1)) + 1.5 * y[:, None]
    posterior = 1 / (1 + 3 * np.exp(-1.5 * (X[:, 0] - 0.75)))
    # Eight copies of one feature make the densities count its evidence eight times.
    X = np.tile(X, 8)
    model = Calibrated(KDEClassifier(density="gaussian")).fit(X[:800], y[:800])
    assert np.abs(model.estimator_.predict_proba(X)[:, 1] - posterior).mean() > 0.15
    assert np.abs(model.predict_proba(X)[:, 1] - posterior).mean() < 0.07


@pytest.mark.parametrize("hierarchy", [None, "direct", NAMES.tolist()], ids=str)
def test_trees_codes_and_pickles(hierarchy):
    X, y = simulate.trials(24)
    model = fit("CSP", X[:64], y[:64], hierarchy=hierarchy, encoded_labels=True)
    proba = pickle.loads(pickle.dumps(model)).predict_proba(X[64:])
    assert_allclose(proba.sum(axis=1), 1)
    assert log_loss(y[64:], proba) < 0.4
    if isinstance(hierarchy, list):
        assert model["classifier"].describe().startswith("level 1: tongue | feet")


@pytest.mark.parametrize("sizes", [(2, 3), (3, 3), (2, 2, 9), (4, 4, 4, 4)], ids=str)
def test_few_trials(sizes):
    X, y = simulate.trials(20, len(sizes), contrast=3)
    kept = np.concatenate([np.flatnonzero(y == c)[:size] for c, size in enumerate(sizes)])
    proba = fit("CSP", X[kept], y[kept], hierarchy=list(range(len(sizes)))).predict_proba(X)
    assert roc_auc_score(np.eye(len(sizes))[y], proba) > 0.75


def test_with_nothing_to_hold_out_the_classes_keep_their_frequencies():
    X, _ = simulate.trials(2)
    with pytest.warns(NotLearnedWarning, match="none can be held out"):
        model = fit("CSP", X[:4], [0, 1, 0, 1])
    assert_allclose(model.predict_proba(X), 0.5, atol=0.06)


def test_a_deep_class_is_as_likely_as_a_shallow_one_on_noise():
    X, y = simulate.trials(40, contrast=1)
    proba = fit("CSP", X, y, hierarchy=[0, 1, 2, 3]).predict_proba(X)
    assert_allclose(proba.mean(axis=0), 0.25, atol=0.04)
