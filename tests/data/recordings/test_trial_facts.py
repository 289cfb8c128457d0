"""What the files say of each trial's place in time, and of the trials that belong together."""

import datetime

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from data.recordings.writers import CUES, EVENTS, NAMES, noise, pulses, save
from moabb.paradigms import LeftRightImagery

from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.recordings.name_order import numbers_in_names

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("ignore:The inplace keyword"),  # MNE's use of pandas for metadata
]
CLASSES = np.array(["left_hand", "right_hand"])
Y = np.random.default_rng(0).permutation(np.arange(12) % 2)
NOON = datetime.datetime(2024, 1, 31, 12, tzinfo=datetime.UTC)


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("ERROR"):
        yield


def epochs(y, seed=0, samples=None, **metadata):
    X = 1e-5 * np.random.default_rng(seed).normal(size=(len(y), 3, 200))
    samples = 300 * np.arange(len(y)) if samples is None else samples
    events = np.c_[samples, 0 * np.array(y), y]
    names = {CLASSES[code]: int(code) for code in set(y)}
    table = pd.DataFrame(metadata) if metadata else None
    return mne.EpochsArray(X, mne.create_info(NAMES, 100, "eeg"), events, 0, names, metadata=table)


def facts(data, events=None, tmin=0, tmax=1.5, **options):
    """Return the only session's facts for the events that MOABB cuts, in the order of its rows."""
    dataset = LocalRecordings(data, events, tmin, tmax, align=False, **options)
    (steps,) = LeftRightImagery().make_process_pipelines(dataset)
    (subject,) = dataset.subject_list
    ((session, runs),) = dataset.get_data(process_pipeline=steps)[subject].items()
    return pd.concat(
        dataset.trial_facts(subject, session, key)
        .loc[arrays["events"][:, 0]]
        .assign(run=dataset.run_label(subject, session, key))
        for key, arrays in runs.items()
    )


def assert_groups(table, expected):
    assert (table["group"] != "").all()
    assert pd.factorize(table["group"])[0].tolist() == pd.factorize(np.array(expected))[0].tolist()


@pytest.mark.parametrize("column", ["trial", "group", "Groups"])
@pytest.mark.parametrize("form", ["memory", "a-epo.fif", "a.npz", "a.mat"])
def test_windows_of_a_trial_are_a_group(tmp_path, form, column):
    numbers = np.random.default_rng(1).permutation(np.arange(36) % 12)
    windows = epochs(Y[numbers], **{column: numbers})
    arrays = {"X": windows.get_data(), "cls": CLASSES[Y[numbers]], "fs": 100, column: numbers}
    if form == "a-epo.fif":
        windows.save(tmp_path / form)
    elif form == "a.npz":
        np.savez(tmp_path / form, **arrays)
    elif form == "a.mat":
        scipy.io.savemat(tmp_path / form, {"study": arrays})
    assert_groups(facts({1: windows} if form == "memory" else tmp_path), numbers)


def test_arrays_in_pairs_have_their_own_numbers(tmp_path):
    numbers, arrays = np.arange(24) // 2, {}
    for seed, (part, y) in enumerate({"train": Y, "test": 1 - Y}.items()):
        arrays[f"X_{part}"] = epochs(y[numbers], seed).get_data()
        arrays |= {f"y_{part}": CLASSES[y[numbers]], f"trial_{part}": numbers}
    np.savez(tmp_path / "a.npz", fs=100, **arrays)
    assert_groups(facts(tmp_path), np.arange(48) // 2)


def test_an_array_of_trial_numbers_is_never_the_labels(tmp_path):
    X = epochs(Y).get_data()
    np.savez(tmp_path / "a.npz", X=X, trial=np.arange(12) // 2, fs=100)
    with pytest.raises(ValueError, match="no array of trials with one of labels"):
        facts(tmp_path)
    np.savez(tmp_path / "a.npz", X=X, y=CLASSES[Y], trial=np.arange(11) // 2, fs=100)
    with pytest.warns(UserWarning, match="trial is not used .* one entry for each trial"):
        assert set(facts(tmp_path)["group"]) == {""}
    np.savez(tmp_path / "a.npz", X=X, group=CLASSES[Y], fs=100)
    with pytest.warns(UserWarning, match="group is taken for the labels"):
        assert set(facts(tmp_path)["group"]) == {""}


@pytest.mark.parametrize("form", ["events", "events beside annotations", "BIDS", "samples"])
def test_a_column_of_a_table_names_groups(tmp_path, form):
    names = ["a", "b", "b", "a", "", "c"]
    table = pd.DataFrame(CUES, columns=["onset", "trial_type"]).assign(Trial=names)
    events = EVENTS
    if form == "samples":
        events = ["left_hand=1", "right_hand=2"]
        samples = noise().to_data_frame().assign(marker=pulses())
        samples.assign(trial=np.repeat(["", *names], 300)[150:].tolist() + ["c"] * 150).to_csv(
            tmp_path / "run.csv", index=False
        )
    else:
        stem = "sub-1/eeg/sub-1_task-mi" if form == "BIDS" else "run"
        save(noise(cues=[] if form == "events" else CUES), tmp_path / f"{stem}_eeg.fif")
        table.to_csv(tmp_path / f"{stem}_events.tsv", sep="\t", index=False)
    groups = facts(tmp_path, events, tmin=-0.555, resample=128)
    assert_groups(groups[:4], names[:4])
    assert list(groups["group"][4:]) == ["", ""]


def test_trial_numbers_hold_within_a_run_and_groups_across_runs(tmp_path):
    numbers = np.arange(24) // 2
    by_trial = [epochs(y[numbers], seed, trial=numbers) for seed, y in enumerate([Y, Y[::-1]])]
    assert_groups(facts({1: by_trial}), np.arange(48) // 2)
    by_group = [epochs(y[numbers], seed, group=numbers) for seed, y in enumerate([Y, Y[::-1]])]
    assert_groups(facts({1: by_group}), np.tile(numbers, 2))
    joined = mne.concatenate_epochs(by_trial)
    joined.metadata = joined.metadata.assign(run=np.repeat([1, 2], 24))
    joined.save(tmp_path / "a-epo.fif")
    assert_groups(facts(tmp_path), np.arange(48) // 2)


@pytest.mark.parametrize(
    ("classes", "expected"),
    [([Y, Y], [0, 0]), ([Y, Y[::-1], Y, Y[::-1]], [0, 12, 0, 12])],
    ids=["one run", "two runs"],
)
def test_windows_in_several_files_are_known_by_their_classes(classes, expected):
    files = [epochs(y, seed, trial=np.arange(12)) for seed, y in enumerate(classes)]
    with pytest.warns(UserWarning, match="same trial numbers have the same classes"):
        assert_groups(facts({1: files}), np.add.outer(expected, np.arange(12)).ravel())


def test_runs_with_one_sequence_of_cues_share_no_trial_if_their_clocks_differ():
    files = [epochs(Y, seed, trial=np.arange(12)) for seed in range(2)]
    files[0].info.set_meas_date(NOON + datetime.timedelta(minutes=5))
    files[1].info.set_meas_date(NOON)
    table = facts({1: files})
    assert set(table["group"]) == {""}
    assert list(table["time"]) == [*range(12, 24), *range(12)]


@pytest.mark.parametrize("values", [["patients"] * 12, CLASSES[Y]], ids=["cohort", "class"])
def test_a_column_that_names_no_trials_is_not_used(values):
    with pytest.warns(UserWarning, match="The column group is not used"):
        assert set(facts({1: epochs(Y, group=values)})["group"]) == {""}
    assert set(facts({1: epochs(Y, group=np.arange(12), trial=np.arange(12))})["group"]) == {""}


@pytest.mark.parametrize("rows", [np.argsort(Y), np.random.default_rng(2).permutation(12)])
@pytest.mark.parametrize("metadata", [{}, {"run": np.repeat(["b", "a"], 6)}])
def test_rearranged_epochs_keep_their_order_in_time(rows, metadata):
    table = facts({1: epochs(Y, **metadata)[rows]})
    loaded = pd.Series(rows).groupby(rows // 6 if metadata else 0 * rows, sort=False)
    assert list(table["time"]) == [row for _, run in loaded for row in run]


def test_epochs_saved_class_by_class_keep_their_order_unless_their_samples_clash(tmp_path):
    for name in CLASSES:
        epochs(Y)[name].save(tmp_path / f"{name}-epo.fif")
    assert list(facts(tmp_path)["time"]) == list(np.argsort(Y, kind="stable"))
    for code, name in enumerate(CLASSES):
        apart = epochs([code] * 6, code, 300 * np.arange(6) + code)
        apart.save(tmp_path / f"{name}-epo.fif", overwrite=True)
    assert facts(tmp_path)["time"].isna().all()


def moment(k, form):
    return (NOON + datetime.timedelta(hours=11, minutes=50, seconds=77 * k)).strftime(form)


@pytest.mark.parametrize(
    "name",
    [
        lambda k, n: f"{k + 1}",
        lambda k, n: f"run{k // 4}_trial{k % 4}",
        lambda k, n: f"{n}_{k}",
        lambda k, n: f"id{k * 7 % 12}_{1601749894 + 9 * k}",
        lambda k, n: f"{1601749894000 + 900 * k}",
        lambda k, n: f"{n}_{moment(k, '%Y-%m-%d_%H-%M-%S')}",
        lambda k, n: moment(k, "%Y%m%dT%H%M%S"),
        lambda k, n: moment(k, "%Y%m%d%H%M%S%f"),
        lambda k, n: moment(k, "%d.%m.%Y %H.%M.%S"),
        lambda k, n: moment(k, "%m-%d-%Y_%I-%M-%S_") + ("PM" if k < 8 else "AM"),
        lambda k, n: f"{moment(0, '%Y-%m-%d')}_{k}",
        lambda k, n: f"{moment(0, '%Y-%m-%d')}_{k:02}_{n:02}",
        lambda k, n: f"{10 + k // 6}-{7 * k % 42:02}-{59 - k}",
    ],
)
@pytest.mark.parametrize("y", [Y, np.sort(Y)[::-1]], ids=["mixed", "in blocks"])
def test_times_and_numbers_in_names_tell_the_order(name, y):
    names = [f"{y[k]}_{name(k, np.sum(y[:k] == y[k]))}.csv" for k in range(12)]
    keys = numbers_in_names(names, y.tolist())
    assert sorted(range(12), key=lambda k: (keys[k], -k)) == list(range(12))


@pytest.mark.parametrize("form", ["{n}", "2024-01-31_{n}", "run{run}_{n}", "{n}_window1", "abc"])
def test_numbers_that_restart_in_each_class_tell_no_order(form):
    names = [f"{k % 2}_" + form.format(n=k // 2 % 3, run=k // 6) for k in range(6)]
    assert numbers_in_names(names, [k % 2 for k in range(6)]) is None


@pytest.mark.parametrize("pattern", ["{class}_*.fif", "{class}_{run}.fif"])
def test_files_of_one_trial_whose_class_is_a_digit(tmp_path, pattern):
    events = ["left_hand=1", "right_hand=2"]
    for k, code in enumerate(Y):
        raw = noise(k, cues=[], seconds=2)
        save(raw, tmp_path / "throughout" / f"{code + 1}_{k + 1}.fif")
        save(raw, tmp_path / "by class" / f"{code + 1}_{np.sum(Y[:k] == code)}.fif")
        raw.set_meas_date(NOON + datetime.timedelta(seconds=100 - 5 * k))
        save(raw, tmp_path / "clocks" / f"{code + 1}_{np.sum(Y[:k] == code)}.fif")
    table = facts(tmp_path / "throughout", events, pattern=pattern)
    assert list(table["time"]) == list(range(12))
    assert list(table["run"].str.extract(r"(\d+)(?:\.fif)?$")[0]) == [str(k + 1) for k in range(12)]
    assert facts(tmp_path / "by class", events, pattern=pattern)["time"].isna().all()
    in_turns = np.argsort(Y, kind="stable").reshape(2, 6).T.ravel()
    assert list(facts(tmp_path / "clocks", events, pattern=pattern)["time"]) == list(11 - in_turns)


def test_ordinary_runs_follow_their_names(tmp_path):
    for seed, name in enumerate(["calibration_2", "online_1"]):
        save(noise(seed), tmp_path / "words" / f"{name}.fif")
    assert list(facts(tmp_path / "words", EVENTS)["time"]) == list(range(12))
    for seed, name in enumerate(["01-02-2024 00.05", "31-01-2024 23.55"]):
        save(noise(seed), tmp_path / "dates" / f"{name}.fif")
    assert list(facts(tmp_path / "dates", EVENTS)["time"]) == [*range(6, 12), *range(6)]
