"""Every decoder on data as it really comes. The signals are simulated."""

import pickle
import warnings
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
import simulate
from numpy.testing import assert_allclose, assert_array_equal
from simulate import SFREQ
from sklearn.model_selection import cross_val_score

from moabb_mmi import METHODS, PAPER_METHODS, DataWarning, make_decoder

pytestmark = pytest.mark.filterwarnings("error")
every_method = pytest.mark.parametrize("method", METHODS)
# The paper's methods read trials and labels with the same code, so one stands for all.
READERS = ["FBCSP", *METHODS[len(PAPER_METHODS) :]]
every_reader = pytest.mark.parametrize("method", READERS)

X, Y = simulate.trials(n_channels=10)
X_TEST, Y_TEST = simulate.trials(10, n_channels=10, seed=1)
X.flags.writeable = X_TEST.flags.writeable = False


def fit(method, trials=X, labels=Y, **options):
    return make_decoder(method, **{"sfreq": SFREQ, **options}).fit(trials, labels)


@cache
def clean(method):
    return fit(method)


def assert_same_as_clean(method, proba):
    assert_allclose(proba, clean(method).predict_proba(X_TEST), atol=1e-6)


def assert_near_clean(method, model, trials):
    assert model.score(trials, Y_TEST) >= clean(method).score(X_TEST, Y_TEST) - 0.15


def assert_valid(proba):
    assert (proba >= 0).all()
    assert_allclose(proba.sum(axis=1), 1)


@every_method
def test_clean_data_is_learned(method):
    assert clean(method).score(X_TEST, Y_TEST) > 0.8


@every_method
def test_a_prediction_does_not_depend_on_the_other_trials(method):
    assert_same_as_clean(method, np.vstack([clean(method).predict_proba(x[None]) for x in X_TEST]))


@every_method
def test_a_saved_model_predicts_the_same(method):
    assert_same_as_clean(method, pickle.loads(pickle.dumps(clean(method))).predict_proba(X_TEST))


@pytest.mark.parametrize("unit", [1e-15, 1e-6, 37e6])
@every_method
def test_any_common_scale(method, unit):
    assert_same_as_clean(method, fit(method, X * unit).predict_proba(X_TEST * unit))


@every_reader
def test_training_in_microvolts_and_predicting_in_volts(method):
    assert_same_as_clean(method, clean(method).predict_proba(simulate.epochs(X_TEST)))


def remove_components(trials):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 2))).Q
    basis[:4] = 0  # spares the sources that carry the classes
    return trials - basis @ np.linalg.pinv(basis) @ trials


@pytest.mark.parametrize(
    ("change", "rank"),
    [
        (lambda x: x - x.mean(axis=1, keepdims=True), 9),
        (lambda x: (x - x.mean(axis=1, keepdims=True)).astype(np.float32), 9),
        (lambda x: np.hstack([x, (x[:, :1] + x[:, 1:2]) / 2]), 10),
        (lambda x: np.hstack([x, 0 * x[:, :1]]), 10),
        (lambda x: np.hstack([x, 0 * x[:, :1] + 3276.7]), 10),
        (lambda x: np.hstack([x, x[:, :1]]), 10),
        (remove_components, 8),
    ],
    ids=["average", "average32", "mean of two", "flat", "railed", "duplicate", "ICA"],
)
@pytest.mark.parametrize(
    ("method", "precomputed"),
    [*((method, False) for method in METHODS), *((method, True) for method in READERS)],
)
def test_lost_rank(method, change, rank, precomputed):
    train, test = change(X), change(X_TEST)
    if precomputed:
        train, test = (np.array([np.cov(x, dtype=x.dtype) for x in part]) for part in (train, test))
    model = fit(method, train, precomputed=precomputed)
    assert model[0].rank_ == rank
    assert_near_clean(method, model, test)


@pytest.mark.parametrize("covariance", ["oas", "scm"])
@every_method
def test_more_channels_than_samples_and_trials(method, covariance):
    trials, labels = simulate.trials(5, n_channels=48, n_times=40, contrast=6)
    assert_valid(fit(method, trials, labels, covariance=covariance).predict_proba(trials[::-1] + 1))


@pytest.mark.parametrize("n_channels", [2, 3])
@every_method
def test_few_channels(method, n_channels):
    trials, labels = simulate.trials(30, n_classes=2, n_channels=n_channels)
    assert fit(method, trials[:40], labels[:40]).score(trials[40:], labels[40:]) > 0.8


@pytest.mark.parametrize(
    "relabel",
    [
        lambda y: simulate.NAMES[y],
        lambda y: y + 1,
        lambda y: (772 - y).tolist(),
        lambda y: y.astype(float),
        lambda y: pd.Categorical(simulate.NAMES[y], categories=[*simulate.NAMES, "unused"]),
        lambda y: pd.Series(y + 769, index=np.arange(len(y))[::-1], dtype="category"),
    ],
    ids=["names", "1-4", "list", "floats", "categorical", "series"],
)
@every_reader
def test_labels_come_back_as_given(method, relabel):
    expected = np.asarray(relabel(clean(method).predict(X_TEST)))
    predicted = fit(method, X, relabel(Y)).predict(X_TEST)
    assert_array_equal(predicted, expected)
    assert predicted.dtype.kind == expected.dtype.kind


@every_method
def test_boolean_labels(method):
    model = fit(method, X, Y < 2)
    assert model.predict(X_TEST).dtype == bool
    expected = fit(method, X, np.where(Y < 2, "a", "b")).decision_function(X_TEST)
    assert_allclose(model.decision_function(X_TEST), -expected, atol=1e-9)


@every_reader
def test_memory_layouts(method, tmp_path):
    np.save(tmp_path / "trials.npy", X)
    mapped = np.load(tmp_path / "trials.npy", mmap_mode="r")
    for trials in (np.asfortranarray(X), np.repeat(X, 2, axis=2)[..., ::2], mapped):
        assert_same_as_clean(method, fit(method, trials).predict_proba(np.asfortranarray(X_TEST)))
        assert_array_equal(trials, X)


@pytest.mark.parametrize("dtype", [np.float32, np.int16, np.uint16])
@every_reader
def test_narrow_number_types(method, dtype):
    train, test = ((100 * x + 20_000).astype(dtype) for x in (X, X_TEST))
    expected = fit(method, train.astype(float)).predict_proba(test.astype(float))
    assert_allclose(fit(method, train).predict_proba(test), expected, atol=1e-9)


def lazy_epochs_with_extras(trials, labels):
    """Epochs that are not preloaded, with channels that give the labels away."""
    extras = np.random.default_rng(0).normal(size=(len(trials), 3, trials.shape[2]))
    data = np.hstack([extras * (1 + 99 * labels[:, None, None]), trials])
    names = ["STI", "EOG", "broken", *(f"E{index}" for index in range(10))]
    info = mne.create_info(names, SFREQ, ["stim", "eog"] + ["eeg"] * 11)
    info["bads"] = ["broken"]
    raw = mne.io.RawArray(1e-6 * np.hstack(data), info, verbose="error")
    events = mne.make_fixed_length_events(raw, duration=2)
    return mne.Epochs(raw, events, tmin=0, tmax=1.99, baseline=None, verbose="error")


@every_reader
def test_epochs_use_the_good_data_channels_by_name(method):
    train = lazy_epochs_with_extras(X, Y)
    model = make_decoder(method).fit(train, Y)
    assert not train.preload
    assert_same_as_clean(method, model.predict_proba(lazy_epochs_with_extras(X_TEST, Y_TEST)))
    test = simulate.epochs(X_TEST)
    assert_same_as_clean(method, model.predict_proba(test.reorder_channels(test.ch_names[::-1])))
    respelled = simulate.epochs(X_TEST[:, ::-1], names=[f"EEG e{n}.." for n in range(9, -1, -1)])
    assert_same_as_clean(method, model.predict_proba(respelled))
    assert_same_as_clean(method, model.predict_proba([simulate.epochs(X_TEST[:5]), respelled[5:]]))
    respelled.info["bads"] = ["EEG e3.."]
    with pytest.raises(ValueError, match="'E3' is marked bad"):
        model.predict(respelled)
    twins = simulate.epochs(X_TEST[:, [0, *range(10)]], names=["e0", *respelled.ch_names[::-1]])
    with pytest.raises(ValueError, match=r"'E0' .* 'e0', 'EEG e0\.\.'"):
        model.predict(twins)
    with pytest.raises(ValueError, match=r"200 Hz.*100 Hz"):
        model.predict(simulate.epochs(X_TEST, sfreq=200))
    with pytest.raises(ValueError, match="lack channel 'E4'"):
        model.predict(test.copy().drop_channels("E4"))
    test.info["bads"] = ["E2"]
    with pytest.raises(ValueError, match="'E2' is marked bad"):
        model.predict(test)


@every_reader
def test_epochs_pass_through_cross_validation(method):
    options = {"cv": 2, "scoring": "neg_log_loss", "error_score": "raise"}
    expected = cross_val_score(make_decoder(method, sfreq=SFREQ), X, Y, **options)
    assert_allclose(
        cross_val_score(make_decoder(method), simulate.epochs(X), Y, **options), expected, atol=1e-6
    )


@every_reader
def test_bands_that_arrive_split(method):
    train, test = (np.stack([x[..., :100], x[..., 100:]], axis=-1) for x in (X, X_TEST))
    assert_near_clean(method, fit(method, train, sfreq=None), test)
    with pytest.warns(DataWarning, match="only one band"):
        fit(method, train[..., :1], sfreq=None)
    train, test = (np.einsum("tcsb,tdsb->tbcd", x, x) for x in (train, test))
    assert_near_clean(method, fit(method, train, sfreq=None, precomputed=True), test)


@every_method
def test_all_classes_at_once(method):
    assert_near_clean(method, fit(method, hierarchy="direct"), X_TEST)


@pytest.mark.parametrize("sizes", [(4, 4, 4, 4), (2, 2), (2, 3, 16), (40, 4)], ids=str)
@every_method
def test_small_and_unequal_classes(method, sizes):
    trials, labels = simulate.trials(40, len(sizes), n_channels=10, contrast=3)
    kept = np.concatenate([np.flatnonzero(labels == c)[:size] for c, size in enumerate(sizes)])
    with warnings.catch_warnings(action="ignore" if min(sizes) < 4 else "error"):
        model = fit(method, trials[kept], labels[kept])
    trials, labels = simulate.trials(20, len(sizes), n_channels=10, contrast=3, seed=1)
    assert_valid(model.predict_proba(trials))
    if min(sizes) >= 4:
        assert model.score(trials, labels) > 1 / len(sizes) + 0.1


@every_method
def test_a_trial_far_from_all_training_data(method):
    test = X_TEST * np.logspace(-20, 20, 10)[:, None]
    test[3] = 0
    with pytest.warns(DataWarning, match="no better than chance"):
        assert_valid(clean(method).predict_proba(test))


def with_value(array, index, value):
    array = np.array(array, dtype=type(value) if value is not None else object)
    array[index] = value
    return array


COVARIANCES = X @ X.mT


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trials": with_value(X, (5, 2, 9), np.nan)}, "NaN or infinity in trial 5 "),
        ({"trials": with_value(X, (9, 0, 0), np.inf)}, "NaN or infinity in trial 9 "),
        ({"trials": X * 1e200}, "Rescale"),
        ({"trials": 0 * X}, "Every trial is flat"),
        ({"trials": X[:, :, :12]}, "too short"),
        ({"trials": X[:, 0]}, r"\(trials, channels, times\)"),
        ({"trials": [*X[:-1], X[-1, :, :50]]}, "differ in shape"),
        ({"trials": COVARIANCES}, "precomputed=True"),
        ({"trials": simulate.epochs(X, sfreq=128)}, "128 Hz, but sfreq says 100"),
        ({"trials": simulate.epochs(X, types="misc")}, "no good data channel"),
        ({"precomputed": True}, "square"),
        (
            {"trials": with_value(COVARIANCES, (6, 0, 1), 1e3), "precomputed": True},
            "6 .* symmetric",
        ),
        (
            {"trials": with_value(COVARIANCES, (8, 1, 1), -1e5), "precomputed": True},
            "8 .* positive",
        ),
        ({"trials": with_value(COVARIANCES, (2, 0, 1), np.nan), "precomputed": True}, "trial 2 "),
        ({"labels": 0 * Y}, "only one class"),
        ({"labels": with_value(Y, 3, 77)}, "Class 77 has only one trial"),
        ({"labels": with_value(Y, 3, np.nan)}, "trial 3 "),
        ({"labels": with_value(simulate.NAMES[Y], 4, None)}, "trial 4 "),
        ({"labels": Y[1:]}, "64 trials but y has 63"),
        ({"sfreq": None}, "no sampling rate"),
        ({"sfreq": "250"}, "sfreq must be a number"),
        ({"sfreq": 50}, "Nyquist"),
        ({"hierarchy": [0, 1, 2]}, r"misses \[3\]"),
        ({"hierarchy": [0, [1, 2], [3, 1]]}, r"repeats \[1\]"),
        ({"hierarchy": [0, 1, 2, 3, "rest"]}, r"unknown label \['rest'\]"),
        ({"trials": np.broadcast_to(1.0, (10**7, 22, 750))}, "trials exceed the limit"),
        ({"trials": np.broadcast_to(1.0, (64, 10**5, 200))}, "channels exceed the limit"),
        ({"trials": np.broadcast_to(1.0, (10**5, 1000, 30))}, "in one array exceed the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@every_reader
def test_bad_input_is_named(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(method, **arguments)


@every_reader
def test_bad_input_is_named_at_prediction(method):
    with pytest.raises(ValueError, match="NaN or infinity in trial 1 "):
        clean(method).predict(with_value(X_TEST, (1, 1, 1), np.nan))
    with pytest.raises(ValueError, match=r"9 channels.* 10 channels"):
        clean(method).predict(X_TEST[:, 1:])
