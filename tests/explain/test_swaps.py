"""The plots of TS+MMI, on simulated trials with sources planted in known bands and seconds."""

from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt
from scipy.stats import binomtest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline

from moabb_mmi import METHODS, PAPER_METHODS, BandCovariances, make_decoder, report
from moabb_mmi.explain.stages import stages
from moabb_mmi.explain.swaps import Swaps

SFREQ = 100
CHANNELS = ["C3", "C4", "Cz", "Fz", "Pz", "F7", "F8", "T7"]
MIXING = np.eye(8) + 0.25 * np.random.default_rng(0).normal(size=(8, 8))
# For each class: its source, band and seconds.
PLANTED = {
    "left": (0, (9, 12), (1, 1.5)),
    "right": (1, (9, 12), (1, 1.5)),
    "jaw": (7, (22, 28), (0, 2)),
}
tangent_methods = pytest.mark.parametrize("method", METHODS[len(PAPER_METHODS) :])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@cache
def trials(classes=("left", "right"), seed=0):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.tile(classes, 30))
    sources = rng.normal(size=(len(y), 8, 2 * SFREQ))
    for trial, label in zip(sources, y, strict=True):
        source, band, (start, stop) = PLANTED[label]
        sos = butter(4, band, "bandpass", fs=SFREQ, output="sos")
        rhythm = sosfiltfilt(sos, rng.normal(size=600))[200 : 200 + int((stop - start) * SFREQ)]
        trial[source, int(start * SFREQ) : int(stop * SFREQ)] += 1.5 * rhythm / rhythm.std()
    return MIXING @ sources + 100 * rng.normal(size=(len(y), 8, 1)), y


@cache
def fitted(method, classes=("left", "right")):
    return make_decoder(method, sfreq=SFREQ).fit(*trials(classes))


def strongest_sources(use, sides, count):
    """Return the band, favoured class and fit to that class's planted pattern of each."""
    order = np.argsort(-use.component_weights, axis=None)[:count]
    sources = set()
    for source in zip(*np.unravel_index(order, use.component_weights.shape), strict=True):
        side = sides[use.favours[source]]
        assert abs(np.corrcoef(use.patterns[source], MIXING[:, PLANTED[side][0]])[0, 1]) > 0.9
        sources.add((use.bands[source[0]], side))
    return sources


@tangent_methods
def test_the_planted_sources_bands_and_window_are_found(method):
    (stage,) = stages(fitted(method))
    swaps = Swaps(stage, trials(seed=1)[0])
    use = swaps.reliance()
    assert use.band_weights[use.bands.index("8–13 Hz")] > 0.7
    assert strongest_sources(use, stage.sides, 2) == {("8–13 Hz", "left"), ("8–13 Hz", "right")}
    edges, weights = swaps.time_weights()
    assert_allclose(edges, [0, 0.5, 1, 1.5, 2])
    assert weights[2] > 0.7


@tangent_methods
def test_a_muscle_that_gives_a_class_away_is_seen(method):
    classes = ("left", "right", "jaw")
    (stage,) = stages(fitted(method, classes))
    use = Swaps(stage, trials(classes, seed=1)[0]).reliance()
    assert ("20–30 Hz", "jaw") in strongest_sources(use, stage.sides, 3)


def test_a_transfer_decoder_shows_the_sources_of_the_new_person():
    gains = np.linspace(0.6, 1.6, 8)[:, None]
    X, y = trials(seed=1)
    decoder = make_decoder("TS+MMI-Transfer", sfreq=SFREQ)
    decoder.fit(*trials(), X_target_unlabeled=gains * X)
    use = Swaps(stages(decoder)[0], gains * X).reliance()
    use = replace(use, patterns=use.patterns / gains.T)
    assert {side for _, side in strongest_sources(use, ["left", "right"], 2)} == {"left", "right"}
    first = np.unique(y, return_index=True)[1]
    (axes,) = report.plot_embeddings(decoder.fit(X[first], y[first]), X, y).axes
    assert sum(len(dots.get_offsets()) for dots in axes.collections[1::2]) == len(y)


class FirstTwoBands(ClassifierMixin, BaseEstimator):
    """Log odds that are a sum of one term of the first band, and twice one of the second."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict_log_proba(self, X):
        return (X[:, 0, 0, 0] + 2 * X[:, 1, 0, 0])[:, None] * [0, 0.01]


def test_weights_are_shares_of_the_variance_of_the_log_odds():
    power = np.random.default_rng(0).uniform(1, 2, size=(200, 3, 1, 1))
    X = np.eye(2) * np.concatenate([power, np.ones_like(power)], axis=3)
    model = make_pipeline(BandCovariances(precomputed=True), FirstTwoBands()).fit(X, [0, 1] * 100)
    use = Swaps(stages(model)[0], X).reliance()
    assert_allclose(use.band_weights, [0.2, 0.8, 0], atol=0.08)
    assert_allclose(use.component_weights[:, 0], use.band_weights, atol=0.05)


@pytest.mark.parametrize("precomputed", [False, True])
def test_bands_that_arrive_split(precomputed):
    X, y = trials()
    filters = [butter(4, band, "bandpass", fs=SFREQ, output="sos") for band in ((20, 30), (8, 13))]
    X = np.stack([sosfiltfilt(sos, X) for sos in filters], axis=-1)
    X = np.einsum("tcsb,tdsb->tbcd", X, X) if precomputed else X
    decoder = make_decoder("TS+MMI", precomputed=precomputed).fit(X, y)
    use = Swaps(stages(decoder)[0], X).reliance()
    assert strongest_sources(use, ["left", "right"], 2) == {("band 2", "left"), ("band 2", "right")}
    with pytest.raises(ValueError, match="Time windows need time series"):
        report.plot_time_weights(decoder, X)


def test_windows_follow_the_epochs_times_and_suit_the_papers_methods():
    X, y = trials()
    epochs = mne.EpochsArray(X, mne.create_info(CHANNELS, SFREQ, "eeg"), tmin=0.5, verbose=False)
    decoder = make_decoder("CSP", calibrate=True).fit(epochs, y)
    bars = report.plot_time_weights(decoder, epochs).axes[0].patches
    assert max(bars, key=lambda bar: bar.get_height()).get_center()[0] == pytest.approx(1.75)


@tangent_methods
def test_held_out_trials_fall_by_their_own_class_in_the_projection(method):
    X, y = trials(seed=1)
    (axes,) = report.plot_embeddings(fitted(method), X, y).axes
    left, new_left, right, new_right = (dots.get_offsets()[:, 0] for dots in axes.collections)
    assert list(map(len, (left, new_left, right, new_right))) == [30] * 4
    middle = (left.mean() + right.mean()) / 2
    assert np.mean(new_left < middle) > 0.9 > 0.1 > np.mean(new_right < middle)


def test_the_reliability_diagram_counts_the_right_answers():
    X, y = trials(seed=1)
    decoder = fitted("TS+MMI")
    confidence = decoder.predict_proba(X).max(axis=1)
    y = decoder.predict(X)
    doubted = np.argsort(confidence, kind="stable")[:15]
    y[doubted[:6]] = np.where(y[doubted[:6]] == "left", "right", "left")
    (axes,) = report.plot_reliability(decoder, X, y).axes
    assert_allclose(axes.lines[0].get_ydata(), [60, 100, 100, 100])
    assert_allclose(axes.lines[0].get_xdata()[0], 100 * confidence[doubted].mean())
    interval = binomtest(9, 15).proportion_ci(method="wilson")
    assert_allclose(axes.collections[0].get_segments()[0][:, 1] / 100, interval)
    with pytest.raises(ValueError, match="label 'feet'"):
        report.plot_reliability(decoder, X[:1], ["feet"])


@pytest.mark.parametrize(
    ("method", "options", "n_panels"),
    [("TS+MMI", {}, 4), ("TS+MMI", {"hierarchy": ["jaw", "left", "right"]}, 7), ("CSP", {}, 5)],
)
def test_the_overview_has_the_panels_that_the_decoder_allows(
    method, options, n_panels, monkeypatch
):
    maps = []
    monkeypatch.setattr(mne.viz, "plot_topomap", lambda *shown, **_: maps.append(shown))
    X, y = trials(("left", "right", "jaw"))
    info = mne.create_info([f"EEG {name.lower()}." for name in CHANNELS], SFREQ, "eeg")
    epochs = mne.EpochsArray(X, info, verbose=False)
    decoder = make_decoder(method, **options).fit(epochs[:60], y[:60])
    figure = report.plot_decoder(decoder, epochs[60:], y[60:])
    assert len(figure.axes) == len(maps) + n_panels
    assert maps[0][1].get_montage() is not None
