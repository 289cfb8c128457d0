"""The fine views of TS+MMI, against SciPy, pyRiemann and planted sources. Simulated data."""

import copy
import pickle

import numpy as np
import pytest
import simulate
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.geometry.distance import distance_riemann
from scipy import signal
from sklearn.metrics import log_loss
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from moabb_mmi import DataWarning, make_decoder
from moabb_mmi.tsmmi import (
    DetailedCovariances,
    DetailedEmbedding,
    TangentMatrices,
    TangentMMI,
    ViewCovariances,
    fine_views,
    with_fine_views,
)
from moabb_mmi.tsmmi.components import varying_components
from moabb_mmi.tsmmi.tangent import FineTangents
from moabb_mmi.tsmmi.weights import class_moments

RATE = 100


def moving_rhythm(n_trials=60, n_channels=4, seed=0):
    """A rhythm is at 8.2 Hz in one class and at 11 Hz in the other, late in the trial."""
    rng = np.random.default_rng(seed)
    y, seconds = np.arange(n_trials) % 2, np.arange(300) / RATE
    X = rng.normal(size=(n_trials, n_channels, 300))
    phase = 2 * np.pi * (np.where(y, 8.2, 11)[:, None] * seconds + rng.random((n_trials, 1)))
    X[:, 0] += rng.uniform(0.8, 1.6, (n_trials, 1)) * np.sin(phase) * (seconds > 2)
    return np.random.default_rng(1).normal(size=(n_channels, n_channels)) @ X, y


def decoder(**options):
    return make_decoder("TS+MMI", sfreq=RATE, **options)


@pytest.fixture(scope="module")
def fitted():
    return decoder().fit(*moving_rhythm())


def test_the_broad_views_are_the_plain_ones():
    X, _ = moving_rhythm(8)
    detailed, plain = (step(sfreq=RATE) for step in (DetailedCovariances, ViewCovariances))
    assert_array_equal(detailed.fit_transform(X), plain.fit_transform(X))


def test_the_fine_bands_add_up_to_the_filtered_covariance():
    X, _ = moving_rhythm(200)
    X = X[..., :200]  # the stationary part
    step = DetailedCovariances(sfreq=RATE)
    fine = fine_views(step.fit_transform(X)).mean(axis=0).reshape(16, 2, 4, 4)
    sos = signal.butter(4, (7, 36), "bandpass", fs=RATE, output="sos")
    sources = step.components_ @ signal.sosfiltfilt(sos, X)[..., 20:-20]
    expected = (sources @ sources.mT).mean(axis=0) / 160
    for window in fine.sum(axis=0):
        assert np.linalg.norm(window - expected) < 0.08 * np.linalg.norm(expected)


@pytest.mark.parametrize("sfreq", [125, 160, 500])
def test_a_burst_lands_in_the_view_that_is_labelled_with_it(sfreq):
    seconds = np.arange(3 * sfreq) / sfreq
    X = np.random.default_rng(0).normal(size=(8, 2, len(seconds))) / 30
    step = DetailedCovariances(sfreq=sfreq).fit(X)
    for view, (band, window) in enumerate(
        zip(step.view_bands_[6:], step.view_windows_[6:], strict=True)
    ):
        inside = (window[0] <= seconds / 3) & (seconds / 3 < window[1])
        burst = X[:1] + 0.05 * inside * np.sin(2 * np.pi * np.sqrt(band.prod()) * seconds)
        added = fine_views(step.transform(burst)) + fine_views(step.transform(2 * X[:1] - burst))
        added -= 2 * fine_views(step.transform(X[:1]))
        assert np.trace(added[0], axis1=1, axis2=2).argmax() == view


def test_a_weak_source_that_waxes_and_wanes_is_kept():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(200, 20, 200)) * np.geomspace(10, 1, 20)[:, None]
    sources[:, -1] *= np.exp(0.5 * rng.normal(size=(200, 1)))
    mixing = np.linalg.qr(rng.normal(size=(20, 20))).Q
    filters = varying_components(mixing @ sources @ sources.mT @ mixing.T)
    assert_allclose(filters @ filters.T, np.eye(12), atol=1e-12)
    assert np.linalg.norm(filters @ mixing[:, -1]) > 0.98


def test_fine_tangents_are_riemannian_distances_of_the_documented_shrinkage():
    X, _ = simulate.trials(10, n_times=6)
    C = X @ X.mT  # singular
    mean = np.mean([M / np.trace(M) for M in C], axis=0)
    noise = 10 / 40 * np.median(np.linalg.eigvalsh(mean)) * np.eye(8)
    shrunk = [M + np.trace(np.linalg.solve(mean + noise, M)) / 8 * (mean / 4 + noise) for M in C]
    step = FineTangents()
    shapes = step.fit_transform(C[:, None])[:, 0]
    shapes -= np.trace(shapes, axis1=1, axis2=2)[:, None, None] * np.eye(8) / 8
    reference = np.linalg.inv(step.whiteners_[0].T @ step.whiteners_[0])
    first, *others = (M / np.linalg.det(M) ** (1 / 8) for M in (reference, *shrunk))
    expected = [distance_riemann(first, M) for M in others]
    assert_allclose(np.linalg.norm(shapes, axis=(1, 2)), expected, rtol=1e-4)


@pytest.mark.parametrize("n_channels", [3, 16])
def test_detail_finds_what_the_broad_views_miss(n_channels):
    train, test = (moving_rhythm(80, n_channels, seed) for seed in (0, 1))
    plain = make_pipeline(ViewCovariances(sfreq=RATE), TangentMatrices(), TangentMMI())
    model = decoder().fit(*train)
    assert model.score(*test) > max(plain.fit(*train).score(*test) + 0.15, 0.85)
    weights = model[-1].embedding_.view_weights_
    assert weights.sum() == pytest.approx(1)
    best = 6 + weights[6:].argmax()
    assert model[0].view_bands_[best, 1] < 13
    assert model[0].view_windows_[best, 1] == 1


def test_shuffled_labels_give_chance_and_say_so():
    X, y = moving_rhythm(100, 14)
    y = np.random.default_rng(0).permutation(y)
    proba = cross_val_predict(decoder(), X, y, cv=3, method="predict_proba")
    assert log_loss(y, proba) == pytest.approx(np.log(2), abs=0.06)


def test_an_inner_fold_does_not_see_the_held_labels(fitted):
    X, y = moving_rhythm()
    matrices, kept = fitted[:-1].transform(X), np.arange(40)
    features, *_ = DetailedEmbedding()._fit_span(
        matrices, kept, class_moments(matrices, y, [kept])[0]
    )
    alone = DetailedEmbedding().fit(matrices[kept], y[kept]).transform(matrices)
    assert_allclose(features @ features.T, alone @ alone.T, atol=1e-3)


@pytest.mark.parametrize("hierarchy", [None, [0, 1]])
def test_recentring_works_online_on_time_series(hierarchy):
    model = decoder(hierarchy=hierarchy).fit(*moving_rhythm())
    model.set_params(tangent__recenter="causal")
    X = np.diag([1.5, 1, 0.8, 1]) @ moving_rhythm(6, seed=1)[0]
    together = model.predict_proba(X)
    for trial, expected in zip(X[:, None], together, strict=True):
        assert_allclose(model.predict_proba(trial)[0], expected, atol=1e-5)
        model["tangent"].observe(model["covariances"].transform(trial))
    observed = fine_views(model[:-1].transform(X))
    model["tangent"].forget()
    assert_allclose(model.predict_proba(X), together)
    assert not np.allclose(fine_views(model[:-1].transform(X)), observed, atol=0.01)


@pytest.mark.parametrize("n_times", [29, 50, 100])
@pytest.mark.parametrize("n_channels", [1, 13, 30])
def test_short_epochs_of_few_trials(n_channels, n_times):
    X, y = moving_rhythm(8, n_channels)
    X = X[..., -n_times:]
    assert np.isfinite(decoder().fit(X, y).predict_log_proba(X)).all()


@pytest.mark.parametrize(
    "move",
    [
        lambda X: X[[3, 1]],
        lambda X: X[np.arange(6) % 2 == 0, ...],
        lambda X: X[::-2, :],
        lambda X: X[2][None],
        lambda X: np.stack(list(X)),
        lambda X: np.concatenate([X[4:], X[:2]]),
        lambda X: np.concatenate([X[4:], X[:2]], axis=0),
        lambda X: pickle.loads(pickle.dumps(X)),
        copy.copy,
        copy.deepcopy,
    ],
)
def test_fine_views_follow_their_trials(move):
    broad = np.arange(6.0)[:, None, None, None] * np.ones((2, 3, 3))
    fine = np.arange(6.0)[:, None, None, None] * np.ones((4, 2, 2))
    moved = move(with_fine_views(broad, fine))
    assert_array_equal(moved, move(broad))
    assert_array_equal(fine_views(moved), move(fine))


def shuffled(X):
    np.random.RandomState(0).shuffle(X)
    return X


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X[:, :1],
        lambda X: X[..., 0],
        lambda X: X[0][1],
        lambda X: X[0][:2],
        lambda X: 2 * X,
        lambda X: X.mean(axis=0),
        lambda X: np.multiply(X, 2, out=X),
        lambda X: np.concatenate([X, X], axis=1),
        shuffled,
    ],
)
@pytest.mark.filterwarnings("ignore:.*shuffl")
def test_fine_views_never_outlive_a_change(change):
    broad = np.random.default_rng(0).normal(size=(6, 2, 3, 3))
    changed = change(with_fine_views(broad.copy(), np.ones((6, 4, 2, 2))))
    assert fine_views(changed) is None
    assert_array_equal(changed, change(broad))


def test_lost_fine_views_are_reported(fitted):
    X, _ = moving_rhythm(4)
    with pytest.warns(DataWarning, match="lost the fine views"):
        proba = fitted[1:].predict_proba(np.array(fitted[0].transform(X)))
    assert_allclose(proba.sum(axis=1), 1)
