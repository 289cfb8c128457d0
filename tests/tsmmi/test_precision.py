"""The probabilities of TS+MMI against the same model computed with eigh, in double precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

from moabb_mmi import _ckde, make_decoder


def prove_nothing(matrices, *_):
    return list(range(len(matrices)))


def weigh_in_double(matrices, means, factors, out):
    size = matrices.shape[-1]
    power = np.trace(matrices - means, axis1=2, axis2=3) / size
    weighted = factors @ (matrices - means - power[..., None, None] * np.eye(size)) @ factors.mT
    rows, columns = np.triu_indices(size)
    vectors = weighted[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
    out[..., :-1] = vectors
    return power, (vectors**2).sum(axis=-1)


@pytest.fixture
def compare(monkeypatch):
    def compare(X, y, **options):
        def probabilities():
            n = len(X) * 3 // 4
            return make_decoder("TS+MMI", **options).fit(X[:n], y[:n]).predict_proba(X[n:])

        proba = probabilities()
        monkeypatch.setattr(_ckde, "sum_inverses", prove_nothing)
        monkeypatch.setattr(_ckde, "weigh_matrices", weigh_in_double)
        monkeypatch.setattr(_ckde, "dot_products", lambda a, b: a.astype(float) @ b.T)
        monkeypatch.setattr(_ckde, "quantise", lambda vectors: (vectors, 1.0))
        assert_allclose(proba, probabilities(), atol=1e-4)
        assert np.ptp(proba) > 0.2

    return compare


@pytest.mark.parametrize("covariance", ["oas", "scm"])
@pytest.mark.parametrize("kind", ["plain", "singular", "badly scaled"])
def test_simulated_trials_of_many_channels(kind, covariance, compare):
    X, y = np.random.default_rng(0).normal(size=(32, 30, 200)), np.arange(32) % 2
    X[y == 1, 25:] *= 1.5
    if kind == "singular":
        X -= X.mean(axis=1, keepdims=True)
        X[:, 3], X[:, 4] = 0, X[:, 5]
    elif kind == "badly scaled":
        X *= np.geomspace(1e-45, 1e-40, 30)[:, None]
    compare(X, y, sfreq=100, covariance=covariance)


def test_simulated_trials_whose_vectors_are_stored_in_16_bits(compare):
    X, y = np.random.default_rng(0).normal(size=(32, 60, 300)), np.arange(32) % 2
    X[y == 1, 50:] *= 1.3
    compare(X, y, sfreq=100)


def test_real_covariances(covariance_folder, compare):
    file = loadmat(covariance_folder / "CV_normF10_30CA01.mat")
    compare(file["P"].T[:288], file["Label"].ravel()[:288], precomputed=True)
