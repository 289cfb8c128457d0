"""FastFgMDM against pyRiemann's FgMDM, on simulated covariances and on real ones."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import FgMDM
from pyriemann.estimation import Covariances
from scipy.io import loadmat
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score

from moabb_mmi import FastFgMDM


def signals(counts, n_channels, seed=0):
    """Return mixed sources, in which each class has one that is stronger, and their classes."""
    rng = np.random.default_rng(seed)
    codes = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    sources = rng.normal(size=(len(codes), n_channels, 80))
    sources[np.arange(len(codes)), codes % n_channels] *= 1.3
    mixing = np.eye(n_channels) + 0.2 * np.random.default_rng(9).normal(size=(n_channels,) * 2)
    return mixing @ sources, np.array(list("dacb"))[codes]


def covariances(counts, n_channels, seed=0):
    X, y = signals(counts, n_channels, seed)
    return Covariances("oas").transform(X), y


def assert_equal_to_pyriemann(X, y, new, tolerance=1e-9):
    ours, theirs = FastFgMDM().fit(X, y), FgMDM().fit(X, y)
    assert_array_equal(ours.classes_, theirs.classes_)
    assert_allclose(ours.transform(new), theirs.transform(new), rtol=0, atol=tolerance)
    assert_allclose(ours.predict_proba(new), theirs.predict_proba(new), rtol=0, atol=tolerance)
    assert_array_equal(ours.predict(new), theirs.predict(new))


# 3 channels have 6 features, fewer than the trials; 12 have 78, which is more.
@pytest.mark.parametrize("n_channels", [3, 12])
@pytest.mark.parametrize(
    "counts",
    [(15, 15), (30, 6), (10, 10, 10), (20, 5, 9, 12), (20, 2), (3, 3), (12, 3, 2), (9, 9, 1)],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Only one sample")
def test_it_equals_pyriemann(counts, n_channels):
    X, y = covariances(counts, n_channels)
    assert_equal_to_pyriemann(X, y, covariances(counts, n_channels, seed=1)[0])


@pytest.mark.parametrize("counts", [(10, 10), (8, 6, 7)], ids=str)
@pytest.mark.parametrize("kind", ["diagonal", "flat channel", "constant in a class", "volts"])
def test_it_equals_pyriemann_with_constant_and_tiny_features(kind, counts):
    def make(seed):
        X, y = signals(counts, 8, seed)
        if kind == "flat channel":  # its features are zero, or rounding errors
            X[:, 3] = 0
        matrices = Covariances("oas").transform(1e-6 * X if kind == "volts" else X)
        if kind == "diagonal":
            matrices *= np.eye(8)
        if kind == "constant in a class":
            matrices[y == "a"] = matrices[y == "a"][0]
        return matrices, y

    X, y = make(0)
    # pyRiemann's solver leaves a trace of weight on features that are rounding errors.
    assert_equal_to_pyriemann(X, y, make(1)[0], 1e-4 if kind == "flat channel" else 1e-9)


@pytest.mark.parametrize("classes", [(1, 2), (1, 2, 3, 4)], ids=str)
def test_it_equals_pyriemann_on_real_covariances(covariance_folder, classes):
    content = loadmat(next(covariance_folder.glob("*A01.mat")))
    X, y = content["P"].transpose(2, 0, 1), content["Label"].ravel()
    X, y = X[np.isin(y, classes)], y[np.isin(y, classes)]
    assert_equal_to_pyriemann(X[:120], y[:120], X[120:180])


def test_roc_auc_has_the_same_ties_where_probabilities_round_to_one():
    X, y = signals((15, 15), 4)
    X[y == "d", 0] *= 1000
    y[:4] = np.where(y[:4] == "a", "d", "a")
    X = Covariances("scm").transform(X)
    ours, theirs = (cross_val_score(m, X, y, scoring="roc_auc") for m in (FastFgMDM(), FgMDM()))
    assert_array_equal(ours, theirs)


def test_two_trials_a_class_are_filtered_within_their_own_spread():
    X, y = covariances((2, 2), 6)
    model = FastFgMDM().fit(X, y)
    vectors = FgMDM().fit(X, y)._fgda._ts.transform(X)
    means = {label: vectors[y == label].mean(axis=0) for label in "ad"}
    deviations = vectors - [means[label] for label in y]
    expected = np.linalg.pinv(deviations.T @ deviations, rtol=1e-10) @ (means["d"] - means["a"])
    assert abs(model.directions_[0] @ expected) == pytest.approx(np.linalg.norm(expected))


def test_no_matrix_of_features_by_features_is_made():
    X, y = covariances((6, 6, 6), 48)
    n_features = 48 * 49 // 2
    tracemalloc.start()
    FastFgMDM().fit(X, y).predict(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * n_features**2 / 2


def test_it_can_be_saved_and_fitted_again_on_other_classes():
    model = FastFgMDM()
    with pytest.raises(NotFittedError):
        model.predict(np.eye(5)[None])
    for counts in [(5, 5, 5), (5, 5), (4, 4, 4, 4)]:
        X, y = covariances(counts, 5)
        model = pickle.loads(pickle.dumps(model.fit(X, y)))
        assert_array_equal(model.transform(X), clone(model).fit_transform(X, y))


def test_bad_input_is_named():
    X, y = covariances((5, 5), 4)
    model = FastFgMDM().fit(X, y)
    flat, missing = X.copy(), X.copy()
    flat[7] = 0
    missing[2, 0, 0] = np.nan
    for matrices, message in [
        (signals((5, 5), 4)[0], "Put pyRiemann's Covariances before it"),
        (flat, "trial 7 .* not symmetric and positive definite"),
        (missing, "NaN or infinity in trial 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            FastFgMDM().fit(matrices, y)
        with pytest.raises(ValueError, match=message):
            model.predict(matrices)
    with pytest.raises(ValueError, match="3 channels, but FastFgMDM was fitted on 4"):
        model.predict(X[:, :3, :3])
    with pytest.raises(ValueError, match="one label per trial"):
        FastFgMDM().fit(X, y[1:])
    with pytest.raises(ValueError, match="at least two classes"):
        FastFgMDM().fit(X, ["a"] * 10)
