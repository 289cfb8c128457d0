"""BIDS folders, against MNE-BIDS, and their tables as spreadsheets save them."""

import shutil
import sys

import mne_bids
import numpy as np
import pytest
from data.recordings.writers import (
    CUES,
    EVENTS,
    LABELS,
    cut_by_mne,
    noise,
    runs,
    save,
    save_bids,
    trials,
)

from moabb_mmi.data.recordings import LocalRecordings, inspect_folder

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TIMES = [onset + 0.25 for onset, _ in CUES]


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    raw = noise(names=["C3", "Cz", "C4", "up"], cues=[(t + 0.25, m) for t, m in CUES])
    raw.set_channel_types({"up": "eog"}).info["bads"] = ["Cz"]
    save_bids(raw, root, "01", "pre", format="BrainVision")
    return root


@pytest.fixture
def root(template, tmp_path):
    return shutil.copytree(template, tmp_path / "study [1]")


def table(root, kind):
    return next(root.rglob(f"*_{kind}.tsv"))


def assert_as_written(root, events=EVENTS):
    (raw,) = runs(root, events)
    assert (raw.info["bads"], raw.get_channel_types()) == (["Cz"], ["eeg", "eeg", "eeg", "eog"])
    assert (raw.annotations.onset.tolist(), list(raw.annotations.description)) == (TIMES, LABELS)


def test_the_trials_are_those_of_mne_bids(template, root):
    (path,) = mne_bids.find_matching_paths(template, extensions=".vhdr")
    raw = mne_bids.read_raw_bids(path, verbose="error").load_data().drop_channels("Cz")
    with pytest.warns(UserWarning, match="Channels left out: Cz"):
        X, y, metadata = trials(root)
    np.testing.assert_array_equal(X, cut_by_mne(raw, onsets=raw.annotations.onset))
    assert (list(y), set(metadata["subject"])) == (LABELS, {"01"})


def test_subjects_sessions_and_runs(tmp_path):
    for seed, (subject, session, run) in enumerate(
        [("10", "b", 10), ("10", "b", 2), ("02", "a", 1)]
    ):
        save_bids(noise(seed), tmp_path, subject, session, run)
    save(noise(), tmp_path / "sourcedata" / "x" / "run.fif")
    save_bids(noise(), tmp_path / "derivatives" / "clean", "77")
    dataset = LocalRecordings(tmp_path, EVENTS, 0, 2)
    assert dataset.subject_list == ["02", "10"]
    assert [dataset.session_label("10", key) for key in dataset.get_data(["sub-10"])["10"]] == ["b"]
    first, _ = runs(tmp_path, subject="10")
    np.testing.assert_allclose(first.get_data(), noise(1).get_data(), atol=1e-8)
    assert LocalRecordings(tmp_path / "sub-10", EVENTS, 0, 2).subject_list == ["10"]


def test_one_file_of_a_data_set_has_its_sidecars(root):
    assert_as_written(next(root.rglob("*.vhdr")))


def test_nothing_is_written_and_every_file_read_is_listed(root):
    opened, is_watching = [], [True]

    def watch(event, arguments):
        if is_watching and event == "open" and str(root) in str(arguments[0]):
            opened.append(str(arguments[0]))

    before = {path: path.stat().st_mtime_ns for path in [root, *root.rglob("*")]}
    sys.addaudithook(watch)
    try:
        runs(root)
        inspect_folder(root)
    finally:
        is_watching.clear()
    assert set(opened) == set(LocalRecordings(root, EVENTS, 0, 2).data_path("01"))
    assert {path: path.stat().st_mtime_ns for path in [root, *root.rglob("*")]} == before


def test_tables_are_inherited(root):
    table(root, "events").rename(root / "task-imagery_events.tsv")
    table(root, "channels").rename(root / "sub-01" / "sub-01_channels.tsv")
    (root / "task-other_events.tsv").write_text("onset\ttrial_type\n1\tT1\n")
    assert_as_written(root)


def test_markers_by_their_values(root):
    assert_as_written(root, ["left_hand=1", "right_hand=T2/2"])


def test_the_table_of_events_overrules_the_file(root):
    path = table(root, "events")
    path.write_text(
        "onset\tduration\ttrial_type\n1\tn/a\tT2\n4\t0\tT1\n9\t0\tT1\n10\t1\tBAD_blink\n"
    )
    with pytest.warns(UserWarning, match="Left out 1 trial in spans marked as bad|Cz"):
        assert list(trials(root)[1]) == ["right_hand", "left_hand"]


def quoted(text):
    return "".join('"' + line.replace("\t", '"\t"') + '"\n' for line in text.splitlines())


SPREADSHEETS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Unicode text": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "semicolons": lambda text: ("sep=;\n" + text.replace(".", ",").replace("\t", ";")).encode(),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "quotes": lambda text: quoted(text).encode(),
    "empty cells": lambda text: (
        text.replace("n/a", "").replace("\n", "\t\t\n") + "\t\t\n\n"
    ).encode(),
    "title and spaces": lambda text: ("My study\n\n" + text.replace("\t", " \t ")).encode(),
    "capitals": lambda text: text.upper().encode(),
}


@pytest.mark.parametrize("way", SPREADSHEETS)
def test_tables_as_spreadsheets_save_them(root, way):
    for path in (table(root, "events"), table(root, "channels")):
        text = path.read_text("utf-8-sig").replace("µ", "µ" if way != "capitals" else "u")
        path.write_bytes(SPREADSHEETS[way](text))
    assert_as_written(root)


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("events", "5.25", "25-May", r"Line 3 of .*events.tsv gives the onset as '25-May'"),
        ("events", "onset", "start", r"events.tsv has no column named onset"),
        ("events", ".25", "250", r"onsets in .*events.tsv reach 17250. Give them in seconds"),
        ("events", "T2", '"T2', r"events.tsv does not fit its header"),
        ("channels", "bad", "noisy", r"Line 3 of .*channels.tsv gives the status as 'noisy'"),
    ],
)
def test_a_faulty_table_is_named(root, kind, old, new, message):
    path = table(root, kind)
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(ValueError, match=message):
        runs(root)


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("events", "T1", "t1.", r"'t1.' \(1\) is in no class, though it looks like 'T1'"),
        ("events", "2.25", "n/a", "gives no onset for 1 of its events"),
        ("channels", "EEG", "EGG", "C3 is not used, as .* unknown type 'EGG'"),
    ],
)
def test_a_slip_in_a_table_costs_nothing_unsaid(root, kind, old, new, message):
    path = table(root, kind)
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))
    with pytest.warns(UserWarning, match=message):
        runs(root)


def test_a_stray_byte_does_not_garble_the_markers(root):
    path = table(root, "events")
    path.write_bytes(path.read_bytes().replace(b"T1", "zurück".encode()).replace(b"T2", b"f\xfcr"))
    assert_as_written(root, ["left_hand=zurück", "right_hand=für"])


def test_joining_tasks_is_said(tmp_path):
    for seed, task in enumerate(["imagined", "executed"]):
        save_bids(noise(seed), tmp_path, task=task)
    with pytest.warns(UserWarning, match="tasks executed, imagined are joined"):
        assert len(runs(tmp_path)) == 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [("trial_type\tvalue", "STATUS\t{}"), ("trial_type", "{}/hit"), ("event_type", "{}")],
)
def test_classes_in_the_value_before_a_slash_or_in_another_column(tmp_path, header, cells):
    file = save(noise(cues=[]), tmp_path / "sub-01/eeg/sub-01_task-mi_eeg.fif")
    rows = [f"{onset}\t0\t{cells.format(marker)}" for onset, marker in CUES]
    text = "\n".join([f"onset\tduration\t{header}", *rows])
    file.with_name("sub-01_task-mi_events.tsv").write_text(text, encoding="utf-8")
    assert list(trials(tmp_path)[1]) == LABELS
    assert "T2" in inspect_folder(tmp_path).command
