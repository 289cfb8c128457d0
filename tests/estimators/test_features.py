"""Band covariances and CSP against SciPy, scikit-learn and MNE."""

import warnings

import numpy as np
import pytest
import simulate
from mne.decoding import CSP
from numpy.testing import assert_allclose
from scipy import linalg, signal
from sklearn.covariance import oas

from moabb_mmi import BandCovariances, DataWarning, FilterBankCSP
from moabb_mmi.covariances import PAPER_BANDS


def band_pass(X, band, sfreq):
    return signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), X)


@pytest.mark.parametrize(("sfreq", "n_times"), [(100, 1000), (160, 1601), (250, 2503)])
def test_bands_match_filtering_the_continuous_signal(sfreq, n_times):
    continuous, _ = simulate.trials(2, n_times=n_times + 400)
    filtered = np.stack(
        [band_pass(continuous, band, sfreq)[..., 200:-200] for band in PAPER_BANDS], 1
    )
    expected = filtered @ filtered.mT / n_times
    matrices = BandCovariances(sfreq=sfreq, estimator="scm").fit_transform(
        continuous[..., 200:-200]
    )
    assert np.linalg.norm(matrices - expected) < 0.03 * np.linalg.norm(expected)


def test_the_ends_of_a_short_epoch_do_not_wrap_round():
    X = band_pass(np.random.default_rng(0).normal(size=(20, 4, 560)), (8, 32), 160)[..., 200:-200]
    alone = np.pad(X, [(0, 0), (0, 0), (400, 400)])
    filtered = np.stack([band_pass(alone, band, 160) for band in PAPER_BANDS], 1)
    expected = filtered @ filtered.mT / 160
    matrices = BandCovariances(sfreq=160, estimator="scm").fit_transform(X)
    assert np.linalg.norm(matrices - expected) < 0.07 * np.linalg.norm(expected)


@pytest.mark.parametrize("n_times", [100, 200])
def test_offset_and_drift_stay_out_of_the_bands(n_times):
    X, _ = simulate.trials(n_times=n_times)
    seconds = np.arange(X.shape[2]) / simulate.SFREQ
    drift = 1e5 + 1e4 * seconds + 100 * np.sin(2 * np.pi * 0.7 * seconds + 1)
    clean, drifting = (
        BandCovariances(sfreq=simulate.SFREQ).fit_transform(x) for x in (X, X + drift)
    )
    assert np.linalg.norm(drifting - clean) < 0.05 * np.linalg.norm(clean)


@pytest.mark.parametrize("n_times", [5, 200])
def test_shrinkage_matches_scikit_learn(n_times):
    X = np.stack([simulate.trials(2, n_times=n_times, seed=seed)[0] for seed in (0, 1)], axis=-1)
    expected = [[oas(trial[..., band].T)[0] for band in range(2)] for trial in X]
    assert_allclose(BandCovariances().fit_transform(X), expected, rtol=1e-9)


def test_filters_solve_the_generalised_eigenproblem():
    X, y = simulate.trials(n_classes=2, n_channels=10)
    csp = FilterBankCSP(sfreq=simulate.SFREQ).fit(X, y)
    matrices, target = csp.covariances_.transform(X), y == csp.targets_[0]
    assert csp.filters_.shape == csp.patterns_.shape == (4, 6, 10)
    assert list(csp.partners_[:8]) == [1, 0, 3, 2, 5, 4, 7, 6]
    features = []
    for band in range(4):
        first, second = matrices[target, band].mean(0), matrices[~target, band].mean(0)
        vectors = linalg.eigh(first, first + second)[1]
        ends = [9, 0, 8, 1, 7, 2]
        assert_allclose(np.abs(csp.filters_[band]), np.abs(vectors.T[ends]), atol=1e-9)
        assert_allclose(np.abs(csp.patterns_[band]), np.abs(linalg.inv(vectors)[ends]), atol=1e-8)
        variances = np.diagonal(vectors.T @ matrices[:, band] @ vectors, axis1=1, axis2=2)[:, ends]
        features.append(np.log(variances / variances.sum(axis=1, keepdims=True)))
    assert_allclose(csp.transform(X), np.hstack(features), atol=1e-9)
    assert csp.get_feature_names_out()[7] == "12-16Hz_csp1"


def test_filters_match_mne():
    X, y = simulate.trials(n_classes=2)
    X -= X.mean(axis=2, keepdims=True)
    ours = FilterBankCSP(precomputed=True).fit(X @ X.mT, y).filters_[0]
    theirs = CSP(6, component_order="alternate").fit(X, y).filters_[:6]
    unit = [rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (ours, theirs)]
    assert_allclose(np.abs(unit[0] @ unit[1].T).max(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize(
    ("n_channels", "pairs_only", "n_filters"),
    [(2, False, 2), (3, False, 3), (3, True, 2), (5, False, 5)],
)
def test_few_channels_give_as_many_filters_as_exist(n_channels, pairs_only, n_filters):
    X, y = simulate.trials(n_classes=2, n_channels=n_channels)
    csp = FilterBankCSP(sfreq=simulate.SFREQ, pairs_only=pairs_only).fit(X, y)
    assert np.linalg.matrix_rank(csp.filters_).tolist() == [n_filters] * 4
    assert np.array_equal(csp.partners_[csp.partners_], np.arange(4 * n_filters))


@pytest.mark.parametrize("estimator", ["oas", "scm"])
def test_filters_ignore_directions_without_signal(estimator):
    X, y = simulate.trials(n_classes=2, n_channels=6)
    X = (X - X.mean(axis=1, keepdims=True)).astype(np.float32)
    csp = FilterBankCSP(sfreq=simulate.SFREQ, estimator=estimator).fit(X, y)
    assert csp.covariances_.rank_ == csp.filters_.shape[1] == 5
    assert_allclose(csp.filters_.sum(axis=2), 0, atol=1e-6)


def as_moabb_filters(sfreq):
    """Simulated 1/f noise with an alpha peak, through MOABB's band-pass."""
    white = np.random.default_rng(0).normal(size=(2, 20, 4, 5 * sfreq))
    pink = np.fft.irfft(np.fft.rfft(white[0]) / np.sqrt(1 + np.fft.rfftfreq(5 * sfreq, 1 / sfreq)))
    return band_pass(pink + band_pass(white[1], (9, 12), sfreq), (8, 32), sfreq)[..., sfreq:-sfreq]


@pytest.mark.parametrize(
    ("true_rate", "hint"), [(128, "lower"), (160, "lower"), (500, "higher"), (1000, "higher")]
)
def test_a_wrong_rate_is_noticed(true_rate, hint):
    X = as_moabb_filters(true_rate)
    with pytest.warns(DataWarning, match=f"sampling rate is {hint}"):
        BandCovariances(sfreq=250).fit(X)
    with warnings.catch_warnings(action="error"):
        BandCovariances(sfreq=true_rate).fit(X)
