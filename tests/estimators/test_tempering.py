"""fit(groups=...), on simulated runs."""

import pickle

import numpy as np
import pytest
import simulate
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from simulate import SFREQ
from sklearn.base import clone
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from moabb_mmi import DataWarning, make_decoder
from moabb_mmi.tempering import group_folds

pytestmark = pytest.mark.filterwarnings("error")
DECODERS = [
    ("TS+MMI", {}),
    ("TS+MMI", {"hierarchy": [0, 1]}),
    ("FBCSP", {}),
    ("CSP", {"calibrate": True}),
    ("CSP", {"calibrate": True, "hierarchy": "direct"}),
]


def runs_of(classes, seed=0):
    """Runs of noise, each with its own state and the given classes; no class has a signal."""
    rng = np.random.default_rng(seed)
    y = np.concatenate([np.resize(of_run, 12) for of_run in classes])
    runs = np.arange(len(y)) // 12
    states = np.eye(8) + 0.15 * rng.normal(size=(len(classes), 8, 8))
    return states[runs] @ rng.normal(size=(len(y), 8, 100)), y, runs


def decoder(method="TS+MMI", **options):
    return make_decoder(method, sfreq=SFREQ, **options)


X, Y, RUNS = runs_of([0, 1] * 3)
NEW_X, NEW_Y, _ = runs_of([0, 1] * 8, seed=1)


@pytest.mark.parametrize(("method", "options"), DECODERS, ids=str)
def test_on_new_runs_the_doubt_is_honest_and_the_answers_are_the_same(method, options):
    plain = decoder(method, **options).fit(X, Y)
    tempered = pickle.loads(pickle.dumps(clone(plain).fit(X, Y, groups=RUNS)))
    assert log_loss(NEW_Y, plain.predict_proba(NEW_X)) > 1
    assert log_loss(NEW_Y, tempered.predict_proba(NEW_X)) < 0.78
    assert_array_equal(tempered.predict(NEW_X), plain.predict(NEW_X))
    scores = tempered.decision_function(NEW_X)
    assert_array_equal(scores.argsort(), plain.decision_function(NEW_X).argsort())
    assert len(set(scores)) == len(scores)
    assert_array_equal(tempered.fit(X, Y).predict_proba(NEW_X), plain.predict_proba(NEW_X))


@pytest.mark.parametrize("method", ["TS+MMI", "CSP"])
def test_four_classes_in_pairs_of_runs_keep_their_answers(method):
    trials, y, runs = runs_of([(0, 1), (2, 3)] * 2)
    plain = decoder(method).fit(trials, y)
    tempered = decoder(method).fit(trials, y, groups=runs)
    assert tempered["classifier"].tempering_ < 0.5
    assert_array_equal(tempered.predict_proba(NEW_X).argmax(axis=1), plain.predict(NEW_X))


def test_groups_that_do_not_matter_cost_nothing():
    trials, y = simulate.trials(150, n_classes=2, n_times=100, contrast=1.25)
    losses = []
    for groups in (None, np.arange(100) // 20):
        model = decoder().fit(trials[:100], y[:100], groups=groups)
        losses.append(log_loss(y[100:], model.predict_proba(trials[100:])))
    assert losses[0] < 0.55
    assert losses[1] < losses[0] + 0.02


def test_groups_arrive_with_routing_and_without():
    expected = decoder().fit(X, Y, groups=RUNS).predict_proba(NEW_X)
    nested = make_pipeline(decoder())
    assert_allclose(nested.fit(X, Y, pipeline__groups=RUNS).predict_proba(NEW_X), expected)
    search = GridSearchCV(nested, {"pipeline__classifier__penalty": ["auto"]}, cv=2)
    with sklearn.config_context(enable_metadata_routing=True):
        for model in (decoder(), nested, search):
            assert get_routing_for_object(model).consumes("fit", {"groups"})
            assert_allclose(clone(model).fit(X, Y, groups=RUNS).predict_proba(NEW_X), expected)


def test_groups_may_have_any_names_and_follow_the_usable_trials():
    expected = decoder().fit(X[1:], Y[1:], groups=RUNS[1:]).predict_proba(NEW_X)
    with_gap = X.copy()
    with_gap[0] = 0
    with pytest.warns(DataWarning, match="unusable"):
        model = decoder().fit(with_gap, Y, groups=[f"run {9 - run}" for run in RUNS])
    assert_allclose(model.predict_proba(NEW_X), expected, atol=1e-6)


@pytest.mark.parametrize("classes", [[0, 1], [0, 1, 0], [(0, 1), (0, 1), 2]], ids=str)
@pytest.mark.parametrize("method", ["TS+MMI", "CSP"])
def test_a_class_in_one_group_is_named_and_not_trusted(method, classes):
    trials, y, runs = runs_of(classes)
    new_trials, new_y, _ = runs_of(classes * 4, seed=1)
    with pytest.warns(DataWarning, match=f"{y.max()} cannot be held out"):
        model = decoder(method).fit(trials, y, groups=runs)
    assert log_loss(new_y, model.predict_proba(new_trials)) < np.log(y.max() + 1) + 0.08


def test_a_single_group_changes_nothing():
    assert decoder().fit(X, Y, groups=np.zeros(len(Y)))["classifier"].tempering_ is None


@pytest.mark.parametrize("seed", range(40))
def test_folds_hold_whole_groups_once_and_leave_each_class_two_trials(seed):
    rng = np.random.default_rng(seed)
    codes = np.repeat(np.arange(3), rng.integers(2, 9, size=3))
    groups = np.sort(rng.integers(rng.integers(2, 12), size=len(codes)))
    groups[-1] += 1
    folds = group_folds(codes, groups)
    assert np.max(np.sum(folds, axis=0)) <= 1
    for held in folds:
        assert not set(groups[held]) & set(groups[~held])
        assert np.bincount(codes[~held], minlength=3).min() >= 2


def test_bad_groups_are_refused_and_unused_ones_are_mentioned():
    with pytest.raises(ValueError, match=r"72 trials but groups has shape \(6,\)"):
        decoder().fit(X, Y, groups=range(6))
    with pytest.raises(ValueError, match="no value for trial 0"):
        decoder().fit(X, Y, groups=[None, *RUNS[1:]])
    with pytest.warns(DataWarning, match="need calibrate=True"):
        decoder("CSP", hierarchy="direct").fit(X, Y, groups=RUNS)
