"""Trees, level priors and the path product."""

import numpy as np
import pytest
import simulate
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from moabb_mmi import HierarchicalDecoder, KDEClassifier

CHAIN = ["tongue", "feet", "right_hand", "left_hand"]


@pytest.fixture
def data():
    X, codes = simulate.blobs(n_classes=4)
    return X, simulate.NAMES[codes]


def as_sets(node):
    return frozenset(map(as_sets, node)) if isinstance(node, list) else node


def test_probabilities_are_products_along_the_paths(data):
    X, y = data

    def right_side(left, right):
        rows = np.isin(y, left + right)
        return KDEClassifier().fit(X[rows], np.isin(y[rows], right)).predict_proba(X)[:, 1]

    a, b, c = (right_side(CHAIN[n : n + 1], CHAIN[n + 1 :]) for n in range(3))
    model = HierarchicalDecoder(hierarchy=CHAIN).fit(X, y)
    assert list(model.classes_) == ["feet", "left_hand", "right_hand", "tongue"]
    expected = np.column_stack([a * (1 - b), a * b * c, a * b * (1 - c), 1 - a])
    assert_allclose(model.predict_proba(X), expected, atol=1e-12)
    assert_allclose(model.predict_level_proba(X)[..., 1].T, [a, b, c], atol=1e-12)
    assert_array_equal(model.predict_levels(X).T, np.array([a, b, c]) > 0.5)
    assert [len(level.estimator.samples_) for level in model.levels_] == [120, 90, 60]
    assert model.describe().splitlines()[1] == "level 2: feet | right_hand, left_hand"


@pytest.mark.parametrize(
    "estimator",
    [
        SVC(),
        LogisticRegression(),
        DecisionTreeClassifier(random_state=0),
        GridSearchCV(LinearDiscriminantAnalysis(), {"solver": ["svd", "lsqr"]}, cv=2),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.parametrize("tree", [None, CHAIN, [CHAIN[:2], CHAIN[2:]], [CHAIN[:3], [CHAIN[3]]]])
def test_any_estimator_on_any_tree(data, estimator, tree):
    X, y = data
    model = HierarchicalDecoder(estimator, tree).fit(X[:90], y[:90])
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert np.isfinite(model.decision_function(X)).all()
    assert model.score(X[90:], y[90:]) > 0.75


def test_a_pyriemann_pipeline_on_time_series():
    X, y = simulate.trials()
    model = HierarchicalDecoder(make_pipeline(Covariances(), MDM())).fit(X[:40], y[:40])
    assert model.score(X[40:], y[40:]) > 0.9


@pytest.mark.parametrize("Level", [KDEClassifier, LinearDiscriminantAnalysis])
@pytest.mark.parametrize(
    ("level_priors", "priors"),
    [(None, [0.5, 0.5]), ("empirical", [0.25, 0.75]), ([[9, 1]], [0.9, 0.1])],
)
def test_level_priors_replace_the_estimators_own(Level, level_priors, priors):
    X, codes = simulate.blobs(n_classes=4, distance=1)
    y = codes > 0
    options = {"solver": "svd"} if Level is LinearDiscriminantAnalysis else {}
    model = HierarchicalDecoder(Level(**options), [False, True], level_priors).fit(X, y)
    expected = Level(priors=priors, **options).fit(X, y).predict_proba(X)
    assert_allclose(model.predict_proba(X), expected, atol=1e-9)


def test_priors_stated_on_the_estimator_stand():
    X, y = simulate.blobs(n_classes=2, distance=1)
    level = KDEClassifier(priors=[0.9, 0.1])
    model = HierarchicalDecoder(level, [0, 1]).fit(X, y)
    assert_allclose(model.predict_proba(X), level.fit(X, y).predict_proba(X), atol=1e-12)


def test_saturated_levels_still_rank_trials():
    X, y = simulate.blobs(n_classes=2)
    model = HierarchicalDecoder(LogisticRegression(), [0, 1]).fit(X, y)
    expected = LogisticRegression().fit(X, y).decision_function(100 * X)
    assert_array_equal(model.decision_function(100 * X).argsort(), expected.argsort())


def test_the_found_tree_joins_similar_classes():
    rng = np.random.default_rng(0)
    y = rng.permutation(np.repeat(list("abcde"), 30))
    centres = {"a": 0, "c": 1.5, "b": 10, "e": 11.5, "d": 40}
    X = rng.normal(size=(150, 1)) + [[centres[label]] for label in y]
    tree = HierarchicalDecoder().fit(X, y).hierarchy_
    assert as_sets(tree) == as_sets(["d", [["a", "c"], ["b", "e"]]])


def test_names_reach_moabbs_codes(data):
    X, y = data
    codes = np.unique(y, return_inverse=True)[1]
    model = HierarchicalDecoder(hierarchy=CHAIN, encoded_labels=True).fit(X, codes)
    assert [level.left for level in model.levels_] == [(3,), (0,), (2,)]
    named = HierarchicalDecoder(hierarchy=CHAIN, encoded_labels=True).fit(X, y)
    assert_array_equal(model.predict_proba(X), named.predict_proba(X))
    with pytest.raises(ValueError, match="exactly the classes"):
        model.fit(X, codes % 3)
    with pytest.raises(ValueError, match="encoded_labels=True"):
        HierarchicalDecoder(hierarchy=CHAIN).fit(X, codes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hierarchy": "None"}, "not a tree"),
        ({"hierarchy": [*CHAIN, []]}, "empty list"),
        ({"level_priors": [0.5, 0.5]}, r"level_priors.*\(3, 2\)"),
        ({"level_priors": [[1, 0]] * 3}, "positive"),
    ],
)
def test_bad_settings_are_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        HierarchicalDecoder(**options).fit(*data)
