"""The stages of TS+MMI against pyRiemann, scikit-learn and finite differences."""

import numpy as np
import pytest
import simulate
from numpy.testing import assert_allclose
from pyriemann.geometry.distance import distance_riemann
from scipy import signal
from scipy.spatial.distance import pdist
from sklearn.decomposition import KernelPCA
from sklearn.metrics import log_loss
from sklearn.model_selection import cross_val_predict

from moabb_mmi import NotLearnedWarning, make_decoder
from moabb_mmi.geometry import unit_trace
from moabb_mmi.tsmmi import DetailedCovariances, DetailedEmbedding, DetailedTangents, embedding
from moabb_mmi.tsmmi.projection import Features, SupervisedObjective, learn_projection
from moabb_mmi.tsmmi.weights import class_moments


def covariances(n_per_class=16, contrast=1.3, mixing=None, **options):
    X, y = simulate.trials(n_per_class, n_times=60, contrast=contrast, **options)
    X = X if mixing is None else mixing @ X
    return X @ X.mT, y


def decoder(**options):
    return make_decoder("TS+MMI", precomputed=True, **options)


def test_views_hold_the_bands_and_the_thirds():
    X = 0.1 * np.random.default_rng(0).normal(size=(4, 6, 600))
    seconds = np.arange(600) / 100
    X[:, 0] += np.sin(2 * np.pi * 10 * seconds)
    X[:, 1] += np.sin(2 * np.pi * 22 * seconds) * (seconds > 4)
    power = np.diagonal(
        DetailedCovariances(sfreq=100).fit_transform(X).mean(axis=0), axis1=1, axis2=2
    )
    whole, mu, beta, first, second, third = power
    assert whole[0] == pytest.approx(0.5, rel=0.25)
    assert mu[0] > 20 * beta[0]
    assert beta[1] > 20 * mu[1]
    assert third[1] > 10 * max(first[1], second[1])


def test_views_do_not_depend_on_the_rate():
    X, _ = simulate.trials(2, n_times=400)
    slow = DetailedCovariances(sfreq=200).fit_transform(signal.resample(X, 800, axis=2))
    fast = DetailedCovariances(sfreq=500).fit_transform(signal.resample(X, 2000, axis=2))
    assert np.linalg.norm(slow - fast) < 0.05 * np.linalg.norm(fast)


def test_tangent_norms_are_riemannian_distances_from_the_reference():
    C, _ = covariances()
    tangent = DetailedTangents()
    shapes = tangent.fit_transform(C[:, None])[:, 0]
    shapes -= np.trace(shapes, axis1=1, axis2=2)[:, None, None] * np.eye(8) / 8
    reference = np.linalg.inv(tangent.whiteners_[0].T @ tangent.whiteners_[0])
    unit_volume = [M / np.linalg.det(M) ** (1 / 8) for M in (reference, *C)]
    expected = [distance_riemann(unit_volume[0], M) for M in unit_volume[1:]]
    assert_allclose(np.linalg.norm(shapes, axis=(1, 2)), expected)
    whitened = tangent.whiteners_[0] @ C @ tangent.whiteners_[0].T
    assert_allclose(unit_trace(whitened).mean(axis=0), np.eye(8) / 8, atol=1e-3)


def test_the_embedding_is_kernel_pca():
    C, y = covariances()
    matrices = DetailedTangents().fit_transform(C[:, None])
    model = DetailedEmbedding().fit(matrices[:40], y[:40])
    centred = matrices[:, 0] - matrices[:40, 0].mean(axis=0)
    power = np.trace(centred, axis1=1, axis2=2)[:, None] / 8
    weights = model.source_weights_[0]
    shapes = (weights @ (centred - power[..., None] * np.eye(8)) @ weights).reshape(len(y), -1)
    parts = [shapes / np.linalg.norm(shapes[:40]), power / np.linalg.norm(power[:40]) / np.sqrt(8)]
    vectors = np.sqrt(40) * np.hstack(parts)
    expected = KernelPCA(kernel="rbf", gamma=0.2).fit(vectors[:40]).transform(vectors)
    expected /= np.sqrt(expected[:40].var(axis=0).sum())
    assert_allclose(pdist(model.transform(matrices)), pdist(expected), rtol=1e-6)


@pytest.mark.parametrize("most_landmarks", [20, 1500])
def test_a_subset_is_fitted_as_if_the_other_trials_were_absent(most_landmarks, monkeypatch):
    monkeypatch.setattr(embedding, "_MOST_LANDMARKS", most_landmarks)
    C, y = covariances()
    matrices, kept = (
        DetailedTangents().fit_transform(C[:, None]),
        np.arange(64)[np.arange(64) % 5 > 0],
    )
    features = DetailedEmbedding().fit_subset(matrices, kept, class_moments(matrices, y, [kept])[0])
    expected = DetailedEmbedding().fit(matrices[kept], y[kept]).transform(matrices)
    assert_allclose(pdist(features), pdist(expected), rtol=1e-5)


def test_the_training_points_are_the_contracted_projections():
    C, y = covariances()
    model = decoder().fit(C[::-1], y[::-1])
    points = model[-1].project(model[:-1].transform(C[::-1]))
    assert_allclose(model[-1].training_points_, model[-1].contraction_ * points, atol=1e-6)
    assert_allclose(model.classes_[model[-1].training_classes_], y[::-1])


def test_many_trials_go_through_a_bounded_set_of_landmarks(monkeypatch):
    C, y = covariances(100)
    exact = decoder().fit(C[:300], y[:300]).score(C[300:], y[300:])
    monkeypatch.setattr(embedding, "_MOST_LANDMARKS", 100)
    model = decoder().fit(C[:300], y[:300])
    features = model[-1].embedding_.transform(model[:-1].transform(C[:300]))
    gram = features.T @ features
    assert features.shape[1] <= 100
    assert_allclose(gram, np.diag(np.diag(gram)), atol=1e-8)
    assert model.score(C[300:], y[300:]) > exact - 0.05


@pytest.mark.parametrize("n_per_class", [10, 300])
def test_the_projections_gradient_matches_finite_differences(n_per_class):
    X, y = simulate.blobs(n_per_class, n_classes=4, distance=1)
    objective = SupervisedObjective(X, y, 3, noise=0.2)
    weights, direction = np.random.default_rng(0).normal(size=(2, 6, 3))
    ahead, behind = (objective(weights + step * direction)[0] for step in (1e-6, -1e-6))
    assert (objective(weights)[1] * direction).sum() == pytest.approx((ahead - behind) / 2e-6)


def test_training_improves_on_the_discriminant(monkeypatch):
    X, y = simulate.blobs(40, n_classes=2, distance=1)
    X[:, 3] *= 1 + 4 * y  # a difference in spread, which no discriminant sees
    X[:, 3] += y
    X -= X.mean(axis=0)
    discriminant = np.linalg.solve(X.T @ X + np.eye(6), X.T @ y)[:, None]
    objective = SupervisedObjective(X, y, 1, noise=1 / 80)
    assert (
        objective(learn_projection(Features(X, y), 1.0, 8))[0] > objective(discriminant)[0] + 0.01
    )


def test_probabilities_are_calibrated():
    C, y = covariances(250, contrast=1.2)
    proba = decoder().fit(C[:120], y[:120]).predict_proba(C[120:])
    accuracy = np.mean(proba.argmax(axis=1) == y[120:])
    assert 0.4 < accuracy < 0.9
    assert proba.max(axis=1).mean() == pytest.approx(accuracy, abs=0.07)


def test_shuffled_labels_give_chance_and_say_so():
    C, y = covariances(60)
    y = np.random.default_rng(0).permutation(y)
    proba = cross_val_predict(decoder(), C, y, method="predict_proba")
    assert np.mean(proba.argmax(axis=1) == y) == pytest.approx(0.25, abs=0.08)
    assert log_loss(y, proba) == pytest.approx(np.log(4), abs=0.05)


def test_identical_trials_are_reported():
    C, y = covariances(4)
    with pytest.warns(NotLearnedWarning):
        assert_allclose(decoder().fit(C[[0] * 16], y).predict_proba(C), 0.25)


@pytest.mark.parametrize("hierarchy", [None, [0, 1, 2, 3]])
@pytest.mark.parametrize("recenter", ["batch", "causal"])
def test_recentring_undoes_a_simulated_drift(recenter, hierarchy):
    train = covariances(30, contrast=1.5)
    drift = 3 * np.diag([2, 0.6, 1, 1.3, 1, 0.7, 1, 1])
    test = covariances(30, contrast=1.5, mixing=drift, seed=1)
    plain = decoder(hierarchy=hierarchy).fit(*train).score(*test)
    assert decoder(recenter=recenter, hierarchy=hierarchy).fit(*train).score(*test) > plain + 0.25


def test_causal_recentring_sees_no_later_trial_and_works_online():
    model = decoder(recenter="causal").fit(*covariances())
    C, _ = covariances(3, seed=1)
    together = model.predict_proba(C)
    assert_allclose(model.predict_proba(C[:5]), together[:5], atol=1e-10)
    for trial, expected in zip(C[:, None], together, strict=True):
        assert_allclose(model.predict_proba(trial)[0], expected, atol=1e-10)
        model["tangent"].observe(model["covariances"].transform(trial))
    assert not np.allclose(model.predict_proba(C), together)
    model["tangent"].forget()
    assert_allclose(model.predict_proba(C), together)


def test_recentring_is_refused_where_it_would_be_ignored():
    with pytest.raises(ValueError, match="cannot re-centre"):
        make_decoder("CSP", recenter="batch")
    with pytest.raises(ValueError, match="recenter=True"):
        decoder(recenter=True).fit(*covariances())
