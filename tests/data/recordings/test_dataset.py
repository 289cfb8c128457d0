"""Layouts, classes, windows, rates and channels of LocalRecordings."""

import gc
import pickle
import warnings
from contextlib import suppress

import mne
import numpy as np
import pytest
from data.recordings.writers import (
    CUES,
    EVENTS,
    LABELS,
    NAMES,
    ONSETS,
    RATE,
    cut_by_mne,
    noise,
    pulses,
    runs,
    save,
    trials,
    with_channel,
)
from moabb.evaluations import CrossSessionEvaluation
from moabb.paradigms import LeftRightImagery
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.recordings.triggers import trigger_markers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def write(folder, *names):
    for seed, name in enumerate(names):
        save(noise(seed), folder / name)
    return folder


def labels_of(dataset):
    return {
        subject: {dataset.session_label(subject, key): len(raws) for key, raws in sessions.items()}
        for subject, sessions in dataset.get_data().items()
    }


def test_labels_are_any_text_in_natural_order(tmp_path):
    write(
        tmp_path,
        "10/day 10/a.fif",
        "10/day 2/a.fif",
        "10/day 2/eeg/b.fif",
        "01/é_1/a.fif",
        "1/a.fif",
    )
    dataset = pickle.loads(pickle.dumps(LocalRecordings(tmp_path, EVENTS, 0, 2)))
    labels = labels_of(dataset)
    assert labels == {"01": {"é_1": 1}, "1": {"0": 1}, "10": {"day 2": 2, "day 10": 1}}
    assert (dataset.subject_list, list(labels["10"])) == (["01", "1", "10"], ["day 2", "day 10"])
    assert dataset.n_sessions == 2


@pytest.mark.parametrize(
    "sessions", [["01", "1"], ["1a", "1b"], ["2024-01-05", "2024-1-5"], ["一", "二"]]
)
def test_sessions_that_moabb_would_confuse_stay_apart(tmp_path, sessions):
    write(tmp_path, *(f"s/{session}/a.fif" for session in sessions))
    assert labels_of(LocalRecordings(tmp_path, EVENTS, 0, 2)) == {"s": dict.fromkeys(sessions, 1)}


def test_files_are_runs_in_natural_order_and_strays_are_passed_over(tmp_path):
    folder = write(tmp_path / "Ann", "run10.fif", "Run2.edf", "run.fif", "run-1.fif")
    for stray in ("notes.txt", "._run2.edf", "run-ica.fif", ".git/x.edf", "plots/a.png"):
        (folder / stray).parent.mkdir(exist_ok=True)
        (folder / stray).write_text("not EEG")
    with suppress(OSError):  # Windows allows links only in developer mode
        (folder / "loop").symlink_to(folder)
    firsts = [raw.get_data()[0, 0] for raw in runs(folder)]
    assert firsts == pytest.approx(
        [noise(seed).get_data()[0, 0] for seed in (2, 1, 0, 3)], abs=1e-8
    )
    assert LocalRecordings(folder, EVENTS, 0, 2).subject_list == ["Ann"]
    assert LocalRecordings(folder / "Run2.edf", EVENTS, 0, 2).subject_list == ["Run2"]


def test_a_recording_outside_the_layout_is_named(tmp_path):
    write(tmp_path, "a/1/run.fif", "a/test.fif", "pilot.fif")
    with pytest.warns(UserWarning, match="Passed over a/test.fif, pilot.fif"):
        assert labels_of(LocalRecordings(tmp_path, EVENTS, 0, 2)) == {"a": {"1": 1}}


@pytest.mark.parametrize(
    ("name", "code"), [("BNCI2014_001", "Local-BNCI2014-001"), ("Étude 2", "Local-Etude-2")]
)
def test_the_code_follows_the_folder(tmp_path, name, code):
    assert LocalRecordings(write(tmp_path / name, "a.fif"), EVENTS, 0, 2).code == code


def test_subjects_are_chosen_by_label_or_number(tmp_path):
    write(tmp_path, "01/a.fif", "02/a.fif", "x/a.fif")
    assert LocalRecordings(tmp_path, EVENTS, 0, 2, subjects=["x", 2]).subject_list == ["02", "x"]
    with pytest.raises(ValueError, match=r"no subject '3'. Choose from: 01, 02, x"):
        LocalRecordings(tmp_path, EVENTS, 0, 2, subjects=[3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tmax": None}, "--tmax 3"),
        ({"tmin": 2}, "later than --tmin"),
        ({"events": []}, "Name the classes"),
        ({"events": ["left="]}, "needs a name and a marker"),
        ({"events": ["badminton=T1"]}, "Name it otherwise"),
        ({"events": ["a=T1", "b=T1,T2"]}, "'T1' is given for both a and b"),
        ({"events": ["a=T1", "b=T3"]}, r"no marker 'T3' in a.fif.*'T1' \(3\), 'T2' \(3\)"),
        ({"events": ["a=T1", "b=T2,T3"]}, "no marker 'T3'"),
        ({"tmax": 2000}, "in seconds"),
        ({"resample": 0}, "positive rate"),
        ({"channels": ["Oz"]}, "Choose --channels from: C3, Cz, C4"),
    ],
)
def test_a_faulty_request_names_its_cure(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        runs(write(tmp_path, "a.fif"), **arguments)


def test_a_folder_without_recordings(tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder or file"):
        LocalRecordings(tmp_path / "absent", EVENTS, 0, 2)
    with pytest.raises(ValueError, match=r"holds no recording. Files must end in \.edf"):
        LocalRecordings(tmp_path, EVENTS, 0, 2)


@pytest.mark.parametrize(
    "events",
    [
        ["left_hand", "right_hand=7,x=y"],
        ["right_hand=7", "left_hand", "right_hand=x=y"],
        {"left_hand": "left_hand", "right_hand": [7, "x=y"]},
    ],
)
def test_ways_to_name_the_classes(tmp_path, events):
    texts = ["left_hand", "7", "x=y", "left_hand", "7.0", "left_hand"]
    save(noise(cues=list(zip(ONSETS, texts, strict=True))), tmp_path / "a.fif")
    assert list(trials(tmp_path, events)[1]) == LABELS


def test_subjects_may_use_different_markers_for_a_class(tmp_path):
    save(noise(), tmp_path / "a" / "run.fif")
    save(
        noise(1, cues=[(t, m.replace("T1", "cue,L")) for t, m in CUES]), tmp_path / "b" / "run.fif"
    )
    assert list(trials(tmp_path, ["left_hand=T1,cue,L", "right_hand=T2"])[1]) == 2 * LABELS


@pytest.mark.parametrize(("tmin", "tmax"), [(0, 3), (-0.555, 1.234), (0.5, 2.5), (-2, -1)])
def test_the_window_is_cut_as_mne_cuts_it(tmp_path, tmin, tmax):
    X, _, _ = trials(write(tmp_path, "a.fif"), tmin=tmin, tmax=tmax)
    np.testing.assert_allclose(X, cut_by_mne(noise(), tmin, tmax), atol=1e-4)


def test_trials_that_do_not_fit_are_left_out_not_shifted(tmp_path):
    save(noise(cues=[(0.2, "T2"), *CUES, (20, "T2")]), tmp_path / "a.fif")
    with pytest.warns(UserWarning, match="a.fif: Left out 2 of 8 trials"):
        X, _, _ = trials(tmp_path, tmin=-0.5, tmax=1)
    np.testing.assert_allclose(X, cut_by_mne(noise(), -0.5, 1), atol=1e-4)


def test_a_trial_with_the_markers_of_two_classes_is_left_out(tmp_path):
    save(noise(cues=[*CUES, (2.02, "T1"), (17, "T2")]), tmp_path / "a.fif")
    with pytest.warns(UserWarning, match="1 trial with the markers of two classes"):
        assert list(trials(tmp_path)[1]) == LABELS[:5]


def test_a_run_without_trials_costs_no_channel_and_no_rate(tmp_path):
    save(noise(1, ["C3"], [(1, "eyes closed")], rate=200), write(tmp_path, "b.fif") / "a.fif")
    with pytest.warns(UserWarning, match="a.fif: Passed over"):
        assert trials(tmp_path)[0].shape == (6, 3, 201)


@pytest.mark.parametrize("odd", ["a/odd.fif", "b/odd.fif"])
def test_mixed_rates_need_resampling(tmp_path, odd):
    for name, rate, phase in (("a/1.fif", 100, 0), ("a/2.fif", 100, 1), (odd, 250, 2)):
        raw = noise(rate=rate)
        raw[:, :] = 0.2 + 1e-5 * np.sin(2 * np.pi * 15 * raw.times + phase)
        save(raw, tmp_path / name, fmt="double")
    with pytest.raises(ValueError, match=rf"250 Hz: {odd}\). Use --resample 100"):
        trials(tmp_path)
    X, _, _ = trials(tmp_path, resample=100)
    expected = 10 * np.sin(2 * np.pi * 15 * np.arange(201) / 100 + 2)
    np.testing.assert_allclose(X[-6:], np.broadcast_to(expected, (6, 3, 201)), atol=0.1)


def test_channels_are_matched_by_name_across_subjects(tmp_path):
    save(noise(0, ["C3", "Cz", "C4", "Pz"]), tmp_path / "a" / "run.fif")
    other = with_channel(noise(1, ["c4.", "Oz", "EEG C3", "PZ"]), "CZ", np.full(21 * RATE, 0.1))
    other.info["bads"] = ["PZ"]
    save(other, tmp_path / "b" / "run.fif")
    with pytest.warns(
        UserWarning, match=r"Cz, Pz \(bad or flat in b/run.fif\); Oz \(absent from a/"
    ):
        epochs, _, _ = LeftRightImagery().get_data(
            LocalRecordings(tmp_path, EVENTS, 0, 2), ["b"], return_epochs=True
        )
    assert epochs.ch_names == ["C3", "C4"]
    expected = cut_by_mne(other.copy().pick(["EEG C3", "c4."]))
    np.testing.assert_allclose(1e6 * epochs.get_data(), expected, atol=1e-4)

    (of_b,) = runs(tmp_path, subject="b")
    assert (of_b.ch_names, of_b.info["bads"]) == (other.ch_names, ["PZ", "CZ"])
    assert runs(tmp_path, subjects=["a"], align=True)[0].ch_names == [*NAMES, "Pz"]
    assert runs(tmp_path, subject="b", align=True, channels=["c4", "c3"])[0].ch_names == [
        "C4",
        "C3",
    ]


def test_plain_moabb_scores_sessions_whose_channels_are_in_another_order(tmp_path):
    for seed, order in enumerate([NAMES, NAMES[::-1]]):
        raw = noise(seed)
        for onset, marker in CUES:
            window = np.s_[2 * (marker == "T1"), onset * RATE : (onset + 2) * RATE]
            raw[window] = 0.3 * raw[window][0]
        save(raw.reorder_channels(order), tmp_path / "data" / "01" / f"day {seed}" / "run.fif")
    dataset = LocalRecordings(tmp_path / "data", EVENTS, 0, 2)
    evaluation = CrossSessionEvaluation(LeftRightImagery(), [dataset], hdf5_path=str(tmp_path))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Creating a dataset without")  # MOABB's use of h5py
        results = evaluation.process({"MDM": make_pipeline(Covariances(), MDM())})
    assert (results["score"].tolist(), set(results["subject"])) == ([1, 1], {"01"})


def test_no_signals_are_kept_after_loading(tmp_path):
    def count():
        gc.collect()
        return sum(type(thing) is mne.io.RawArray for thing in gc.get_objects())

    dataset = LocalRecordings(write(tmp_path, "a/1.fif", "b/1.fif"), EVENTS, 0, 2)
    before = count()
    loaded = dataset._get_single_subject_data("a")
    assert count() - before == len(loaded) == 1
    assert len(pickle.dumps(dataset)) < 5000


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ([0, 2, 2, 1, 1, 0], [(1, "2"), (3, "1")]),
        ([0, 1, 3, 3, 3, 2, 0], [(2, "3")]),
        ([1, 0, 0, 2, 1, 0], [(0, "1"), (3, "2"), (4, "1")]),
        ([5, 5, 5, 0, 1, 0], [(4, "1")]),
    ],
)
def test_steps_of_a_trigger_line(line, expected):
    assert [marker[:2] for marker in trigger_markers(np.array(line), "line")] == expected


def test_annotations_that_repeat_the_trigger_channel_count_once(tmp_path):
    raw = with_channel(noise(cues=[(t, m[1]) for t, m in CUES]), "STI", pulses(), "stim")
    assert list(trials(save(raw, tmp_path / "a.fif"), ["left_hand=1", "right_hand=2"])[1]) == LABELS


def test_a_subfolder_without_trials_does_not_displace_the_runs(tmp_path):
    write(tmp_path, "p1/run1.fif", "p1/run2.fif")
    save(noise(5, cues=[]), tmp_path / "p1/rest/baseline.fif")
    with pytest.warns(UserWarning, match="baseline.fif: Passed over"):
        assert len(runs(tmp_path)) == 2


def test_a_person_whose_files_are_not_read_is_named(tmp_path):
    write(tmp_path, "p1/run.fif")
    (tmp_path / "p2").mkdir()
    (tmp_path / "p2" / "run.easy").write_bytes(bytes(100_000))
    with pytest.warns(UserWarning, match="Not read: p2/run.easy"):
        LocalRecordings(tmp_path, EVENTS, 0, 2)
    with pytest.raises(ValueError, match=r"holds no recording, only \.easy"):
        LocalRecordings(tmp_path / "p2", EVENTS, 0, 2)
