"""A benchmark on a folder: what it records, and where it does not write."""

import json

import pytest
from doubles import Small

from moabb_mmi.study import benchmark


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
