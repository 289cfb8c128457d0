"""Classes that were standardised or cleaned each on its own are noticed, and no others."""

import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from data.recordings.writers import noise, save
from scipy.stats import zscore

from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.recordings.prepared_apart import EQUAL_VARIANCES, LOWER_RANK
from moabb_mmi.protocol.confounds import DoubtWarning

RNG = np.random.default_rng(0)
Y = RNG.permutation(np.arange(30) % 2)
SOURCES = RNG.lognormal(0, 0.3, (30, 8, 1)) * RNG.normal(size=(30, 8, 300))
X = RNG.normal(size=(8, 8)) @ SOURCES + RNG.normal(size=(30, 8, 1))
NAMES = [f"E{row}" for row in range(8)]


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("ERROR"):
        yield


def epochs(trials, y=Y, **metadata):
    events = np.c_[400 * np.arange(len(trials)), 0 * y, y + 1]
    table = pd.DataFrame(metadata) if metadata else None
    return mne.EpochsArray(
        1e-5 * trials, mne.create_info(NAMES, 100, "eeg"), events, metadata=table
    )


def doubts(data, events=None, tmin=0, tmax=None, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        LocalRecordings(data, events, tmin, tmax, **options).get_data()
    return [str(warning.message) for warning in caught if warning.category is DoubtWarning]


def by_class(step, trials=X, y=Y):
    prepared = trials.copy()
    for code in set(y):
        prepared[y == code] = step(trials[y == code])
    return prepared


def cleaned(trials, count=1):
    strongest = np.linalg.eigh(np.cov(np.concatenate(trials, axis=1)))[1][:, -count:]
    return trials - strongest @ strongest.T @ trials


def referenced(trials):
    return trials - trials.mean(axis=1, keepdims=True)


@pytest.mark.parametrize("precision", [np.float64, np.float16])
@pytest.mark.parametrize(
    ("step", "doubt"),
    [
        (lambda trials: zscore(trials, axis=(0, 2)), EQUAL_VARIANCES),
        (lambda trials: zscore(trials, axis=None), EQUAL_VARIANCES),
        (lambda trials: zscore(trials, axis=0), EQUAL_VARIANCES),
        (cleaned, LOWER_RANK),
        (lambda trials: cleaned(referenced(trials), 5), LOWER_RANK),
    ],
    ids=["by channel", "as a whole", "by sample", "one component", "most components"],
)
def test_a_step_for_each_class_is_noticed_in_any_window(step, doubt, precision):
    trials = by_class(step).astype(precision).astype(float)
    assert doubts({1: epochs(trials)}, tmin=0.5, tmax=2, resample=80) == [doubt]
    assert doubts({1: epochs(step(X).astype(precision).astype(float))}) == []


@pytest.mark.parametrize("precision", [np.float64, np.float16])
@pytest.mark.parametrize(
    "trials",
    [
        X,
        zscore(X, axis=2),
        zscore(X, axis=(1, 2)),
        referenced(X),
        X * np.where((Y[:, None, None] == 0) & (np.arange(8)[:, None] == 0), 100, 1),
        X[:, :, :12],
    ],
    ids=["untouched", "each trial", "each trial as a whole", "reference", "muscle", "short"],
)
def test_harmless_steps_raise_no_doubt(trials, precision):
    trials = trials.astype(precision).astype(float)
    rows = np.r_[np.flatnonzero(Y)[:4], np.flatnonzero(1 - Y)[:4]]
    assert doubts({1: epochs(trials), 2: epochs(trials[rows, ::-1, ::-1], Y[rows])}) == []


@pytest.mark.parametrize("run_length", [2, 10])
def test_offsets_that_balanced_classes_share_raise_no_doubt(run_length):
    y = np.tile([0, 1, 1, 0], 8)[:30]
    offsets = 1e3 * np.random.default_rng(1).normal(size=(30 // run_length, 8, 1))
    assert doubts({1: epochs(X + np.repeat(offsets, run_length, axis=0), y)}) == []


def test_windows_of_standardised_trials_count_as_their_trial():
    windows = np.concatenate(np.split(zscore(X, axis=2), 2, axis=2))
    assert doubts({1: epochs(windows, np.tile(Y, 2), trial=np.tile(np.arange(30), 2))}) == []


@pytest.mark.parametrize(("n_files", "expected"), [(2, [EQUAL_VARIANCES]), (4, [])])
def test_a_class_s_only_file_is_standardised_with_its_pauses(tmp_path, n_files, expected):
    for seed in range(n_files):
        raw = noise(seed, NAMES, [(2 + 3 * n, f"T{seed % 2}") for n in range(6)])
        raw.apply_function(lambda signal: 1e-5 * zscore(signal))
        save(raw.reorder_channels(list(np.roll(NAMES, seed))), tmp_path / f"{seed}.edf")
    assert doubts(tmp_path, ["T0", "T1"], 0, 2) == expected


def test_a_channel_that_is_flat_in_one_class_s_file_is_only_left_out():
    flat = X[Y == 0] * (np.arange(8) > 0)[:, None]
    assert doubts({1: [epochs(flat, Y[Y == 0]), epochs(X[Y == 1], Y[Y == 1])]}) == []


def test_real_sessions(session_epochs_folder):
    with np.load(session_epochs_folder / "subject1_session1.npz") as file:
        trials, y = file["X"].astype(float), (file["y"] == "left_hand").astype(int)
    info, events = mne.create_info(3, 250, "eeg"), np.c_[1000 * np.arange(120), 0 * y, y + 1]
    for prepared, expected in [
        (trials, []),
        (by_class(lambda part: part / part.std(), trials, y), [EQUAL_VARIANCES]),
        (by_class(cleaned, trials, y), [LOWER_RANK]),
    ]:
        assert doubts({1: mne.EpochsArray(1e-6 * prepared, info, events)}) == expected
