"""The plots of other people's decoders, on simulated trials with one planted rhythm."""

from functools import cache

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC, LinearSVC

from moabb_mmi import FilterBankCSP, make_decoder, report
from moabb_mmi.explain.stages import stages

SFREQ = 100
CHANNELS = ["C3", "C4", "Cz", "Fz", "Pz", "F7"]
INFO = mne.create_info(CHANNELS, SFREQ, "eeg")
BETA, SECOND_WINDOW = 2, 1  # the places of 13-20 Hz and of 0.5-1 s among the bars


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def maps(monkeypatch):
    calls = []
    monkeypatch.setattr(mne.viz, "plot_topomap", lambda *shown, **_: calls.append(shown))
    return calls


@cache
def _trials(seed):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.tile(["left", "right"], 30))
    X = rng.normal(size=(60, 6, 2 * SFREQ))
    sos = butter(4, (15, 18), "bandpass", fs=SFREQ, output="sos")
    rhythm = sosfiltfilt(sos, rng.normal(size=(30, 600)))[:, 300:350]
    X[y == "right", 1, 50:100] += 2.5 * rhythm / rhythm.std(axis=1, keepdims=True)
    return X, y


def trials(seed=0):
    """Return noise in which the class "right" has 15-18 Hz at C4, from 0.5 to 1 s."""
    X, y = _trials(seed)
    return X.copy(), y


def band_bars(axes):
    return np.array([bar.get_width() for bar in axes.patches])


def time_bars(axes):
    return np.array([bar.get_height() for bar in axes.patches])


def log_power(X):
    return np.log(X.var(axis=2))


def log_power_in_place(X):
    X **= 2
    return np.log(X.mean(axis=2))


def log_power_of_epochs(epochs):
    return log_power(epochs.get_data(picks=["C3", "C4"]))


def on_power(classifier, features=log_power):
    return make_pipeline(FunctionTransformer(features), classifier)


def tangent_lr():
    return make_pipeline(Covariances("scm"), TangentSpace(), LogisticRegression())


class OnlyPredicts:
    """No scikit-learn estimator: it has no classes_ and no scores, and takes single precision."""

    def fit(self, X, y):
        self.threshold = np.median(X[:, 1].var(axis=1))
        return self

    def predict(self, X):
        assert X.dtype == np.float32
        return np.where(X[:, 1].var(axis=1) > self.threshold, "right", "left")


def as_epochs(X):
    return mne.EpochsArray(X, INFO, verbose=False)


DECODERS = {
    "TS+LR": (tangent_lr, np.asarray),
    "MDM": (lambda: make_pipeline(Covariances("scm"), MDM()), np.asarray),
    "search": (lambda: GridSearchCV(on_power(SVC()), {"svc__C": [1, 2]}, cv=2), np.asarray),
    "zero probabilities": (lambda: on_power(KNeighborsClassifier(3)), np.asarray),
    "Epochs": (lambda: on_power(LinearSVC(), log_power_of_epochs), as_epochs),
    "only predicts": (OnlyPredicts, np.float32),
}


@pytest.mark.parametrize("name", DECODERS)
def test_the_planted_band_time_and_channel_are_shown(name, maps):
    build, form = DECODERS[name]
    X, y = trials()
    decoder = build().fit(form(X), y)
    X, y = trials(seed=1)
    figure = report.plot_decoder(decoder, form(X), y, info=INFO)
    bands, times, reliability = figure.axes[-3:]
    assert bands.get_yticklabels()[BETA].get_text() == "13–20 Hz"
    assert band_bars(bands)[BETA] > 70
    assert times.patches[SECOND_WINDOW].get_center()[0] == pytest.approx(0.75)
    assert time_bars(times)[SECOND_WINDOW] > 70
    pattern, sensors = maps[0]
    assert sensors.ch_names[np.abs(pattern).argmax()] == "C4"
    assert figure.axes[0].get_title().startswith("13–20 Hz")
    assert figure.axes[0].get_xlabel() == "stronger in right"
    accuracy = np.mean(decoder.predict(form(X)) == y)
    assert reliability.get_title().endswith(f"{accuracy:.0%} right")
    assert ("sure" in reliability.get_title()) == hasattr(decoder, "predict_proba")


def test_a_step_that_works_in_place_changes_neither_the_weights_nor_the_trials(maps):
    X, y = trials()
    decoder = on_power(LogisticRegression(), log_power_in_place).fit(X.copy(), y)
    assert band_bars(report.plot_band_weights(decoder, X, sfreq=SFREQ).axes[0])[BETA] > 70
    report.plot_decoder(decoder, X, y, info=INFO)
    assert_array_equal(X, trials()[0])


def test_a_decoder_of_slow_voltage_in_an_eye_channel_is_seen(maps):
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    X = rng.normal(size=(60, 7, 200))
    X[y == 1, 6, 150:] += 3
    info = mne.create_info([*CHANNELS, "EOG"], SFREQ, ["eeg"] * 6 + ["eog"])
    epochs = mne.EpochsArray(X, info, tmin=-0.5, verbose=False)

    def late_voltage(epochs):
        return epochs.get_data(picks="eog", tmin=1).mean(axis=2)

    decoder = on_power(LogisticRegression(), late_voltage).fit(epochs, y)
    bands, times, _ = report.plot_decoder(decoder, epochs, y).axes[-3:]
    assert band_bars(bands)[0] > 90
    assert time_bars(times)[-1] > 90
    assert times.patches[-1].get_center()[0] == pytest.approx(1.25)
    assert all(sensors.ch_names == CHANNELS for _, sensors in maps)


def test_a_decoder_of_covariances_gets_maps_but_no_windows(maps):
    X, y = trials()
    matrices = Covariances("scm").transform(X)
    decoder = MDM().fit(matrices, y)
    figure = report.plot_decoder(decoder, matrices, y, info=INFO)
    assert len(figure.axes) == len(maps) + 2
    assert np.abs(maps[0][0]).argmax() == CHANNELS.index("C4")
    with pytest.raises(ValueError, match="X holds covariances"):
        report.plot_time_weights(decoder, matrices, sfreq=SFREQ)


def test_a_decoder_of_a_filter_bank_array():
    X, y = trials()
    filters = [butter(4, band, "bandpass", fs=SFREQ, output="sos") for band in ((8, 12), (13, 20))]
    X = np.stack([sosfiltfilt(sos, X) for sos in filters], axis=-1)
    decoder = on_power(LinearSVC(), lambda X: log_power(X).reshape(len(X), -1)).fit(X, y)
    assert band_bars(report.plot_band_weights(decoder, X).axes[0])[1] > 90
    assert time_bars(report.plot_time_weights(decoder, X, sfreq=SFREQ).axes[0]).argmax() == 1


def test_our_csp_before_a_classifier_without_probabilities():
    X, y = trials()
    csp = FilterBankCSP(bands=[(8, 12), (13, 20), (22, 30)], sfreq=SFREQ, n_pairs=1)
    decoder = make_pipeline(csp, LinearSVC()).fit(X, y)
    assert band_bars(report.plot_band_weights(decoder, X).axes[0]).argmax() == 1


@pytest.mark.parametrize("shape", ["ovr", "ovo"])
def test_the_scores_of_three_classes_are_one_for_each_class(shape):
    y = np.arange(30) % 3
    X = np.random.default_rng(0).normal(size=(30, 3, 50)) * (1 + 3 * np.eye(3)[y])[..., None]
    decoder = on_power(SVC(decision_function_shape=shape)).fit(X, y)
    assert_array_equal(stages(decoder)[0].scores(X).argmax(axis=1), y)


class SamplingPipeline(Pipeline):
    """As imbalanced-learn's pipeline, it skips its first step when it predicts."""

    def decision_function(self, X):
        return Pipeline(self.steps[1:]).decision_function(X)


def test_a_pipeline_with_a_sampler_is_asked_as_a_whole():
    X, y = trials()
    fitted = on_power(LinearSVC()).fit(X, y)
    decoder = SamplingPipeline([("sampler", object()), *fitted.steps])
    assert_allclose(stages(decoder)[0].scores(X)[:, 1], fitted.decision_function(X))


def test_without_probabilities_the_answers_are_drawn_against_their_margin():
    X, y = trials()
    decoder = on_power(LinearSVC()).fit(X, y)
    margins = np.abs(decoder.decision_function(X))
    y = decoder.predict(X)
    doubted = np.argsort(margins)[:15]
    y[doubted[:6]] = np.where(y[doubted[:6]] == "left", "right", "left")
    (axes,) = report.plot_reliability(decoder, X, y).axes
    (line,) = axes.lines  # and no diagonal
    assert_allclose(line.get_ydata(), [60, 100, 100, 100])
    assert_allclose(line.get_xdata()[0], margins[doubted].mean())


def test_what_is_missing_or_contradictory_is_explained():
    X, y = trials()
    theirs = tangent_lr().fit(X, y)
    on_epochs = on_power(LinearSVC(), log_power_of_epochs).fit(as_epochs(X), y)
    ours = make_decoder("CSP", sfreq=SFREQ).fit(X, y)
    cases = [
        (theirs, X, None, "give it as sfreq"),
        (theirs, X, -1, "sfreq must be a number"),
        (theirs, as_epochs(X), None, "of type EpochsArray .* form and the unit"),
        (theirs[:-1], X, SFREQ, "cannot predict"),
        (on_epochs, X, SFREQ, "of type ndarray"),
        (on_epochs, as_epochs(X), 250, "the Epochs have 100 Hz"),
        (ours, X, 250, "fitted at 100 Hz"),
    ]
    for decoder, given, sfreq, cause in cases:
        for plot in (report.plot_band_weights, report.plot_time_weights):
            with pytest.raises(ValueError, match=cause):
                plot(decoder, given, sfreq=sfreq)
    assert not plt.get_fignums()
