"""The kernel density classifier."""

import numpy as np
import pytest
import simulate
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.naive_bayes import GaussianNB

from moabb_mmi import KDEClassifier, NotLearnedWarning


def test_one_dimension_matches_scipy():
    X, y = simulate.blobs(25, n_classes=2, n_features=1)
    grid = np.linspace(-8, 12, 50)
    # SciPy's deviation has the divisor n - 1.
    factor = (25 * 3 / 4) ** -0.2 * np.sqrt(24 / 25)
    expected = [stats.gaussian_kde(X[y == c, 0], factor).logpdf(grid) for c in range(2)]
    assert_allclose(KDEClassifier().fit(X, y).log_likelihood(grid[:, None]).T, expected)


def test_the_gaussian_density_is_naive_bayes():
    X, y = simulate.blobs(distance=1)
    model = KDEClassifier("empirical", "gaussian").fit(X[:50], y[:50])
    expected = GaussianNB(var_smoothing=0).fit(X[:50], y[:50]).predict_proba(X)
    assert_allclose(model.predict_proba(X), expected, atol=1e-12)


def test_priors_shift_the_odds_and_are_uniform_by_default():
    X, y = simulate.blobs(n_classes=2)
    X, y = X[:41], y[:41]
    default, biased = KDEClassifier().fit(X, y), KDEClassifier([1, 9]).fit(X, y)
    assert_allclose(default.decision_function(X), np.diff(default.log_likelihood(X))[:, 0])
    assert_allclose(biased.decision_function(X) - default.decision_function(X), np.log(9))
    with pytest.raises(ValueError, match=r"priors.*shape \(2,\)"):
        KDEClassifier([1, 2, 3]).fit(X, y)


def test_scores_keep_their_order_where_probabilities_tie():
    X, y = simulate.blobs(n_classes=2, n_features=2, distance=50)
    model = KDEClassifier().fit(X, y)
    assert len(set(model.predict_proba(X)[:, 1])) == 2
    assert len(set(model.decision_function(X))) == len(X)


def test_constant_features_are_ignored_or_reported():
    X, y = simulate.blobs()
    padded = np.column_stack([X, np.full(len(y), 7.0)])
    model = KDEClassifier().fit(padded, y)
    padded[:, -1] = 1e9
    assert_allclose(model.predict_proba(padded), KDEClassifier().fit(X, y).predict_proba(X))
    with pytest.warns(NotLearnedWarning):
        assert_allclose(KDEClassifier().fit(0 * X, y).predict_proba(X), 1 / 3)
