"""The core's loops over trials against SciPy's transforms, on every instruction set."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft

from moabb_mmi import _ckde


@pytest.fixture(autouse=True, params=_ckde.instruction_sets())
def instruction_set(request):
    previous = _ckde.use_instruction_set(request.param)
    yield
    _ckde.use_instruction_set(previous)


@pytest.mark.parametrize("n_fft", [1, 2, 3, 8, 15, 30, 77, 125, 480, 2 * 3 * 5 * 7 * 11])
@pytest.mark.parametrize("n_rows", [1, 9, 70])
def test_spectra_match_scipy(n_rows, n_fft):
    rng = np.random.default_rng(n_fft)
    for n_times, first, stop in [
        (n_fft + 1, 0, n_fft // 2),
        (n_fft // 2 + 2, n_fft // 7, n_fft // 3),
    ]:
        series, window = rng.normal(size=(n_rows, n_times)), rng.normal(size=n_times - 1)
        ramp = rng.normal(size=2 * (stop + 1 - first))
        expected = fft.rfft(window * np.diff(series), n_fft)[:, first : stop + 1]
        expected += (series[:, :1] - series[:, -1:]) * ramp.view(complex)
        spectra = _ckde.difference_spectra(series, window, n_fft, first, ramp)
        assert_allclose(spectra.view(complex), expected, atol=1e-11)


@pytest.mark.parametrize(
    ("size", "rank", "n_bins", "n_moments", "n_bands", "n_windows"),
    [
        (1, 1, 1, 1, 1, 3),
        (3, 3, 13, 14, 3, 3),
        (8, 7, 33, 33, 2, 1),
        (22, 22, 97, 100, 3, 3),
        (33, 9, 5, 6, 4, 2),
        (57, 57, 40, 40, 1, 3),
    ],
)
def test_views_match_numpy(size, rank, n_bins, n_moments, n_bands, n_windows):
    rng = np.random.default_rng(size)
    spectra = rng.normal(size=(3, size, 2 * n_bins))
    gains, whitener = rng.random((n_bands, n_bins)), rng.normal(size=(rank, size))
    views = np.full((3, n_bands + n_windows, size, size), np.nan)
    weights = _ckde.view_covariances(spectra, gains, whitener, n_moments, 0.1, views)

    signals = fft.ifft(spectra.view(complex)[:, None] * gains[:, None], n_moments, norm="ortho")
    power = (abs(whitener @ signals[:, 0]) ** 2).sum(axis=1)
    assert_allclose(weights, (power / power.mean(axis=1, keepdims=True) + 0.1) ** -0.5)
    signals = (signals * weights[:, None, None]).view(float)
    assert_allclose(views[:, :n_bands], signals @ signals.mT, atol=1e-11)
    for index, part in enumerate(np.array_split(signals[:, 0], n_windows, axis=2)):
        assert_allclose(views[:, n_bands + index], n_windows * part @ part.mT, atol=1e-11)


@pytest.mark.parametrize(
    ("n_window", "n_fft", "first_bin", "message"),
    [(8, 10, 0, "window"), (9, 8, 0, "window"), (9, 10, 5, "bins"), (9, 13, 0, "prime factors")],
)
def test_mismatched_spectra_are_refused(n_window, n_fft, first_bin, message):
    with pytest.raises(ValueError, match=message):
        _ckde.difference_spectra(np.ones((2, 10)), np.ones(n_window), n_fft, first_bin, np.ones(4))


@pytest.mark.parametrize(
    ("n_moments", "shape", "message"),
    [
        (3, (2, 2, 3, 3), "gains"),
        (4, (2, 2, 3, 4), "same channels"),
        (4, (1, 2, 3, 3), "Every trial"),
        (4, (2, 1, 3, 3), "one window"),
    ],
)
def test_mismatched_views_are_refused(n_moments, shape, message):
    spectra, gains = np.ones((2, 3, 8)), np.ones((1, 4))
    with pytest.raises(ValueError, match=message):
        _ckde.view_covariances(spectra, gains, np.eye(3), n_moments, 0.1, np.empty(shape))


@pytest.mark.parametrize(
    ("size", "n_bins", "n_moments"), [(1, 1, 1), (3, 9, 11), (14, 30, 32), (16, 5, 7), (35, 8, 10)]
)
def test_windowed_covariances_match_numpy(size, n_bins, n_moments):
    rng = np.random.default_rng(size)
    spectra = rng.normal(size=(3, size, 2 * (n_bins + 2)))
    bands = [
        (0, rng.random(1), rng.random((2, 3))),
        (2, rng.random(n_bins), rng.random((2, n_moments))),
        (1, rng.random(2), rng.random((2, 2))),
    ]
    views = np.full((3, len(bands), 2, size, size), np.nan)
    _ckde.windowed_covariances(spectra, bands, views)
    for band, (first, gains, windows) in enumerate(bands):
        bins = spectra.view(complex)[..., first : first + len(gains)]
        signals = fft.ifft(bins * gains, windows.shape[1], norm="ortho")
        expected = np.einsum("tim,wm,tjm->twij", signals, windows, signals.conj()).real
        assert_allclose(views[:, band], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("first_bin", "n_gains", "windows", "shape", "message"),
    [
        (2, 3, (2, 3), (2, 1, 2, 3, 3), "within the spectra"),
        (-1, 3, (2, 3), (2, 1, 2, 3, 3), "within the spectra"),
        (0, 4, (2, 3), (2, 1, 2, 3, 3), "no more bins"),
        (0, 3, (1, 3), (2, 1, 2, 3, 3), "windows of the views"),
        (0, 3, (2, 3), (2, 2, 2, 3, 3), "each band"),
        (0, 3, (2, 3), (2, 1, 2, 3, 2), "channels"),
    ],
)
def test_mismatched_bands_are_refused(first_bin, n_gains, windows, shape, message):
    bands = [(first_bin, np.ones(n_gains), np.ones(windows))]
    with pytest.raises(ValueError, match=message):
        _ckde.windowed_covariances(np.ones((2, 3, 8)), bands, np.empty(shape))
