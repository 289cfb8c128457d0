"""Faulty training trials, and new trials unlike the training. All but one test are simulated."""

import warnings

import numpy as np
import pytest
import simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from simulate import SFREQ
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline

from moabb_mmi import METHODS, BandCovariances, DataWarning, FilterBankCSP, make_decoder

pytestmark = pytest.mark.filterwarnings("error")

X, Y = simulate.trials(20, n_classes=2)
X_TEST, _ = simulate.trials(10, n_classes=2, seed=1)
ONE_CHANNEL = np.eye(8)[2][:, None]
FAULTS = {
    "zeros": lambda x: 0 * x,
    "constant": lambda x: 0 * x + 3276.7,
    "faint": lambda x: x / 100,
    "loud": lambda x: x * 1e9,
    "dead channel": lambda x: x * (1 - ONE_CHANNEL),
    "wild channel": lambda x: x * (1 + 50 * ONE_CHANNEL),
}


def damaged():
    trials, faulty = X.copy(), 3 + 5 * np.arange(len(FAULTS))
    for index, fault in zip(faulty, FAULTS.values(), strict=True):
        trials[index] = fault(trials[index])
    return trials, faulty


def assert_as_if_left_out(model, trials, faulty, convert=lambda x: x):
    expected = clone(model).fit(convert(np.delete(X, faulty, axis=0)), np.delete(Y, faulty))
    with pytest.warns(DataWarning, match=f"Training trial {faulty[0]}.* unusable") as caught:
        model.fit(convert(trials), Y)
    assert len(caught) == 1
    test = convert(X_TEST)
    assert_allclose(model.predict_proba(test), expected.predict_proba(test), atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_unusable_trials_cost_no_more_than_leaving_them_out(method):
    assert_as_if_left_out(make_decoder(method, sfreq=SFREQ), *damaged())


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_found_alone(fault):
    trials = X.copy()
    trials[7] = FAULTS[fault](trials[7])
    with pytest.warns(DataWarning, match="trial 7 "):
        assert BandCovariances(sfreq=SFREQ).fit(trials).unusable_trials_.tolist() == [7]


def test_trials_are_left_out_of_every_form_of_input(tmp_path):
    trials, faulty = damaged()
    assert_as_if_left_out(make_decoder("CSP"), trials, faulty, simulate.epochs)
    assert_as_if_left_out(make_decoder("CSP", sfreq=SFREQ), trials, faulty, list)
    model = make_decoder("CSP", precomputed=True)
    assert_as_if_left_out(model, trials, faulty, lambda x: np.array([np.cov(t) for t in x]))
    assert_array_equal(model[0].unusable_trials_, faulty)
    cached = make_decoder("CSP", sfreq=SFREQ).set_params(memory=str(tmp_path))
    assert_as_if_left_out(cached, trials, faulty)


def test_sample_weights_follow_their_trials():
    trials, faulty = damaged()
    weights = np.arange(1.0, len(Y) + 1)
    model = make_decoder("CSP", sfreq=SFREQ)
    model.steps[1:] = [("csp", FilterBankCSP(check_input=False)), ("lr", LogisticRegression())]
    X_kept, y_kept, kept_weights = (np.delete(a, faulty, axis=0) for a in (X, Y, weights))
    expected = clone(model).fit(X_kept, y_kept, lr__sample_weight=kept_weights)
    with pytest.warns(DataWarning):
        model.fit(trials, Y, lr__sample_weight=weights)
    assert_allclose(model["lr"].coef_, expected["lr"].coef_)


def test_the_decoder_predicts_as_a_plain_pipeline_of_its_steps():
    model = make_decoder("CSP", sfreq=SFREQ)
    model.steps.insert(1, ("nothing", "passthrough"))
    plain = Pipeline(model.fit(X, Y).steps)
    for method in ("predict", "predict_proba", "predict_log_proba", "decision_function"):
        assert_array_equal(getattr(model, method)(X_TEST), getattr(plain, method)(X_TEST))
        assert not hasattr(model[:1], method)
    with pytest.raises(TypeError, match="unknown"):
        model.predict(X_TEST, unknown=1)


def test_the_decoder_keeps_its_name_in_parameter_grids():
    assert "pipeline__covariances__bands" in make_pipeline(make_decoder("CSP")).get_params()


def test_most_trials_may_be_flat_but_not_a_whole_class():
    faulty = np.arange(5, 30)
    trials = X.copy()
    trials[faulty] = 0
    assert_as_if_left_out(make_decoder("CSP", sfreq=SFREQ), trials, faulty)
    with pytest.warns(DataWarning), pytest.raises(ValueError, match="Class 1 has fewer than two"):
        make_decoder("CSP", sfreq=SFREQ).fit(X * (Y == 0)[:, None, None], Y)


def test_a_recording_that_differs_is_no_fault():
    step = BandCovariances(sfreq=SFREQ)
    assert not step.fit(np.vstack([X, FAULTS["dead channel"](X_TEST)])).unusable_trials_.size
    with pytest.warns(DataWarning, match="same unit"):
        assert not step.fit(np.vstack([X, 1e-6 * X_TEST])).unusable_trials_.size


def average_reference(trials):
    return trials - trials.mean(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (average_reference, "lost rank.* reference"),
        (lambda x: average_reference(x).astype(np.float32), "lost rank"),
        (lambda x: x - x[:, :1], "lost rank"),
        (lambda x: x[:, [0, 0, 2, 3, 4, 5, 6, 7]], "lost rank.* bridged"),
        (FAULTS["wild channel"], "far outside.* loose electrode"),
        (FAULTS["zeros"], "no signal"),
    ],
)
def test_strange_trials_are_flagged_alone_and_in_a_batch(change, message):
    step = BandCovariances(sfreq=SFREQ).fit(X)
    for trials in (X_TEST, X_TEST[:1]):
        with pytest.warns(DataWarning, match=f"Every given trial .*{message}"):
            step.transform(change(trials))
    with pytest.warns(DataWarning, match=rf"Trial 1, 2 \(counting from 0\) of 3 .*{message}"):
        step.transform(np.vstack([X_TEST[:1], change(X_TEST[:2])]))


@pytest.mark.parametrize("gains", [np.geomspace(1, 30, 40), np.geomspace(1, 1e-3, 40)])
def test_a_trial_alone_gets_the_verdict_of_a_batch_of_such_trials(gains):
    step = BandCovariances(sfreq=SFREQ).fit(X)

    def is_flagged(trials):
        with warnings.catch_warnings(record=True, action="always") as caught:
            step.transform(trials)
        return bool(caught)

    trials = X_TEST[0] * (1 + (gains[:, None, None] - 1) * ONE_CHANNEL)
    alone = [is_flagged(trial[None]) for trial in trials]
    assert alone == [is_flagged(np.array([trial, trial])) for trial in trials]
    assert 0 < sum(alone) < len(alone)


@pytest.mark.parametrize("method", METHODS)
def test_every_decoder_warns_of_another_reference(method):
    model = make_decoder(method, sfreq=SFREQ).fit(X, Y)
    with pytest.warns(DataWarning, match="lost rank"):
        model.predict(average_reference(X_TEST))


def test_what_does_no_harm_is_not_flagged():
    step = BandCovariances(sfreq=SFREQ).fit(average_reference(X))
    for trials in (average_reference(X_TEST), 1e-6 * average_reference(X_TEST), X_TEST):
        assert len(step.transform(trials)) == len(X_TEST)
    with pytest.warns(DataWarning, match="lost rank"):
        step.transform(average_reference(FAULTS["dead channel"](X_TEST)[:, [2, *range(1, 8)]]))
    one_artefact = np.vstack([X_TEST, FAULTS["wild channel"](X_TEST[:1])])
    assert len(step.fit(X).transform(one_artefact)) == len(X_TEST) + 1


def test_trials_too_short_to_fill_the_rank_are_judged_together():
    trials, _ = simulate.trials(30, n_classes=2, n_channels=48, n_times=40)
    step = BandCovariances(sfreq=SFREQ).fit(trials[:40])
    assert len(step.transform(trials[40:])) + len(step.transform(trials[-1:])) == 21
    bridged = trials[40:, [0, 0, *range(2, 48)]]
    for strange in (bridged, average_reference(trials[-1:]), trials[-1:] - trials[-1:, :1]):
        with pytest.warns(DataWarning, match="lost rank"):
            step.transform(strange)


def test_a_real_new_session_is_ordinary_until_its_channels_are_mixed_up(covariance_folder):
    for file in sorted(covariance_folder.glob("*.mat")):
        first, second = np.split(np.ascontiguousarray(loadmat(file)["P"].T), 2)
        step = BandCovariances(precomputed=True).fit(first)
        assert len(step.transform(second)) == 288
    order = np.random.default_rng(0).permutation(22)
    with pytest.warns(DataWarning, match="order of the channels"):
        step.transform(second[:, order][:, :, order])
