"""A benchmark on a folder: what it records, and where it does not write."""

import json

import mne
import pytest
from doubles import Small

from moabb_mmi.study import LocalRecordings, benchmark


def test_labels_markers_and_window_are_recorded_and_the_folder_stays_clean(pipeline, tmp_path):
    folder = tmp_path / "lab"
    for label, subject in (("01", 1), ("10", 2)):
        (folder / label / "day 2").mkdir(parents=True)
        Small()._get_single_subject_data(subject)["0"]["0"].save(folder / label / "day 2/a_raw.fif")
    options = {"events": ["left=1", "right=2"], "tmin": 0.5, "tmax": 2.5, "pipelines": pipeline()}
    options |= {"data": folder, "subjects": 1, "report": False, "progress": False}
    with pytest.raises(ValueError, match="nothing is written among your recordings"):
        benchmark(output=folder / "results", **options)
    run = benchmark(output=tmp_path / "out", **options)
    described = run.results[["subject", "session", "tmin", "tmax", "events"]]
    assert described.to_numpy().tolist() == [["01", "day 2", 0.5, 2.5, "left right"]]
    (recorded,) = json.loads((run.output / "manifest.json").read_text("utf-8"))["datasets"].values()
    assert recorded["markers"] == {"left": ["1"], "right": ["2"]}
    assert {path.suffix for path in folder.rglob("*")} == {"", ".fif"}


def recorded(run):
    settings = json.loads((run.output / "manifest.json").read_text("utf-8"))["settings"]
    (row,) = run.results.itertuples()
    assert (settings["tmin"], settings["tmax"]) == (row.tmin, row.tmax)
    return row


def test_a_data_set_of_recordings_is_recorded_as_it_was_scored(run, pipeline, tmp_path):
    raw, events = Small()._get_single_subject_data(1)["0"]["0"], ["left=1", "right=2"]
    options = {"channels": ["C3", "C4"], "resample": 100}
    given = recorded(run(LocalRecordings({1: raw}, events, 0.5, 3, **options), tmin=0.5, tmax=2))
    assert (given.tmin, given.tmax, given.resample, given.channel_choice) == (1, 2.5, 100, "C3,C4")
    options |= {
        "pipelines": pipeline(),
        "report": False,
        "progress": False,
        "output": tmp_path / "b",
    }
    direct = recorded(benchmark(data={1: raw}, events=events, tmin=1, tmax=2.5, **options))
    assert direct.score == given.score


@pytest.mark.parametrize(("given", "window"), [({"tmax": 2}, (0.5, 2)), ({"tmin": 1}, (1, 2.5))])
def test_one_end_of_the_window_leaves_the_other_where_the_epochs_have_it(
    pipeline, tmp_path, given, window
):
    raw = Small()._get_single_subject_data(1)["0"]["0"]
    events = mne.find_events(raw, verbose="error")
    epochs = mne.Epochs(raw, events, None, 0.5, 2.5, None, preload=True, verbose="error")
    options = {"pipelines": pipeline(), "report": False, "progress": False}
    row = recorded(benchmark(data=epochs, output=tmp_path / "out", **options, **given))
    assert (row.tmin, row.tmax) == window
