"""The parts of TS+MMI-Transfer against independent oracles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import inv, logm, sqrtm
from scipy.ndimage import gaussian_filter1d
from scipy.stats import multivariate_normal
from simulate_people import person
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import KernelCenterer

from moabb_mmi.transfer import AlignedTangents
from moabb_mmi.transfer._cache import BoundedCache
from moabb_mmi.transfer.class_space import class_corners, log_posteriors
from moabb_mmi.transfer.drift import moving_mean
from moabb_mmi.transfer.regression import fit_ridges


def test_tangents_are_logarithms_about_the_symmetric_root():
    matrices = person(0, 30)[0][:, None]
    step = AlignedTangents()
    tangents = step.fit_transform(matrices)
    root = inv(sqrtm(step.references()[0][0]))
    assert_allclose(tangents[3, 0], logm(root @ matrices[3, 0] @ root), atol=1e-4)


def test_the_moving_mean_is_gaussian():
    values = np.random.default_rng(0).normal(size=(400, 2))
    expected = gaussian_filter1d(values, 16, axis=0)
    assert_allclose(moving_mean(values)[100:300], expected[100:300], atol=2e-3)


@pytest.mark.parametrize("n_features", [5, 300])
def test_regressions_equal_scikit_learn(n_features):
    rng = np.random.default_rng(0)
    X, new = (rng.normal(size=(2, 40, n_features)) / np.sqrt(n_features)).astype(np.float32)
    targets = rng.normal(size=(40, 2))
    X, targets = X - X.mean(axis=0), targets - targets.mean(axis=0)
    (linear,) = fit_ridges(X, targets, (2.0,), linear=True)
    assert_allclose(linear(new), Ridge(2.0).fit(X, targets).predict(new), atol=1e-5)
    centre = KernelCenterer().fit(rbf_kernel(X, gamma=1 / 3))
    kernel, cross = (centre.transform(rbf_kernel(rows, X, gamma=1 / 3)) for rows in (X, new))
    expected = KernelRidge(2.0 * kernel.trace() / 40, kernel="precomputed").fit(kernel, targets)
    (gaussian,) = fit_ridges(X, targets, (2.0,), linear=False)
    assert_allclose(gaussian(new), expected.predict(cross), atol=1e-4)


def test_posteriors_follow_from_gaussian_classes():
    priors = np.array([0.5, 0.3, 0.2])
    corners = class_corners(priors)
    assert_allclose(priors @ corners, 0, atol=1e-12)
    assert_allclose(corners.T * priors @ corners, np.eye(2), atol=1e-12)
    point = np.array([0.3, -0.2])
    joint = priors * [multivariate_normal(0.4 * c, 0.4 * 0.6).pdf(point) for c in corners]
    assert_allclose(
        np.exp(log_posteriors(point[None], corners, priors, 0.4))[0], joint / sum(joint)
    )


def test_the_cache_is_bounded_and_helps_when_too_small():
    cache, computed = BoundedCache(3 * 8), []

    def fetch(keys):
        return cache.fetch(keys, lambda place: computed.append(keys[place]) or np.zeros(1))

    for keys in ("abcd", "abcd", "ef", "ef"):
        assert len(fetch(list(keys))) == len(keys)
        assert cache.nbytes == 24
    assert "".join(computed) == "abcd" + "d" + "ef"
