"""The selection baselines against direct statements of each rule."""

from functools import cache

import numpy as np
import oracle
import pytest
import simulate
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.metrics import mutual_info_score

from moabb_mmi import MMISelection, MRMRSelection, R2Selection, SDASelection


def correlated(seed, n=80, n_features=12):
    rng = np.random.default_rng(seed)
    y = np.arange(n) % 2
    sources = rng.normal(size=(n, n_features)) + 0.5 * y[:, None] * rng.normal(size=n_features)
    return sources @ (np.eye(n_features) + 0.4 * rng.normal(size=(n_features, n_features))), y


def test_r2_is_the_squared_correlation():
    X, y = correlated(0)
    expected = np.array([stats.pearsonr(column, y).statistic ** 2 for column in X.T])
    selector = R2Selection().fit(X, y)
    assert_allclose(selector.scores_, expected, atol=1e-12)
    assert_allclose(selector.transform(X), X[:, np.sort(np.argsort(-expected)[:6])])


def test_r2_ranks_as_anova_with_more_classes():
    X, y = simulate.blobs(n_classes=4, n_features=9)
    anova = stats.f_oneway(*(X[y == c] for c in range(4))).statistic
    assert list(R2Selection().fit(X, y).selected_) == list(np.argsort(-anova)[:6])


def stepwise_regression(X, y):
    def p_values(columns):
        design = np.column_stack([X[:, columns], np.ones(len(y))])
        weights, residual, *_ = np.linalg.lstsq(design, y)
        freedom = len(y) - design.shape[1]
        errors = np.sqrt(residual / freedom * np.diag(np.linalg.inv(design.T @ design)))
        return 2 * special.stdtr(freedom, -np.abs(weights / errors))[:-1]

    chosen, n_removed = [], 0
    while len(chosen) < 6:
        p, best = min((p_values([*chosen, j])[-1], j) for j in range(X.shape[1]) if j not in chosen)
        if p >= 0.05:
            return chosen or [best], n_removed
        chosen.append(best)
        while p_values(chosen).max() > 0.05:
            del chosen[p_values(chosen).argmax()]
            n_removed += 1
    return chosen, n_removed


def test_sda_is_stepwise_least_squares():
    removals = 0
    for seed in range(30):
        X, y = correlated(seed)
        expected, n_removed = stepwise_regression(X, y)
        assert list(SDASelection().fit(X, y).selected_) == expected
        removals += n_removed
    assert removals > 0


def test_sda_keeps_the_best_feature_if_none_enters():
    X, y = correlated(1)
    assert list(SDASelection(p_enter=1e-99).fit(X, y).selected_) == [
        R2Selection().fit(X, y).selected_[0]
    ]


def test_sda_finds_a_feature_for_each_of_several_classes():
    X, y = simulate.blobs(60, n_classes=4, n_features=10)
    assert set(SDASelection(p_enter=1e-3).fit(X, y).selected_) == {0, 1, 2, 3}


@pytest.mark.parametrize("seed", range(3))
def test_mrmr_is_greedy_on_three_states(seed):
    X, y = correlated(seed)
    states = np.digitize(stats.zscore(X), [-1, 1]).T
    chosen = []

    @cache
    def information(j, i=None):
        return mutual_info_score(states[j], y if i is None else states[i])

    def merit(j):
        return information(j) - np.mean([information(j, i) for i in chosen] or 0)

    for _ in range(6):
        chosen.append(max((j for j in range(12) if j not in chosen), key=merit))
    assert list(MRMRSelection().fit(X, y).selected_) == chosen


def test_mmi_selection_brings_partners():
    X, y = simulate.blobs(n_classes=2, n_features=8, distance=0)
    X[:, 5] += 4 * y
    X[:, 2] += 2 * y
    selector = MMISelection(4).fit(X, y)
    assert_allclose(selector.scores_, [oracle.information(x[:, None], y) for x in X.T])
    assert list(selector.selected_) == [5, 4, 2, 3]
    assert list(MMISelection(2, partners=None).fit(X, y).selected_) == [5, 2]
    assert list(MMISelection(2, partners=np.arange(8)[::-1]).fit(X, y).selected_) == [5, 2]
    with pytest.raises(ValueError, match="partners"):
        MMISelection(partners=[1, 0]).fit(X, y)


@pytest.mark.parametrize("n_useful", [2, 4])
def test_mmi_selection_takes_its_size_from_the_training_data(n_useful):
    X, y = simulate.blobs(150, n_classes=2, n_features=10, distance=0)
    X[:, :n_useful] += 1.5 * y[:, None]
    assert list(MMISelection().fit(X, y).get_support(indices=True)) == list(range(n_useful))
