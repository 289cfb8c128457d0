"""A reader of the user's own."""

import pickle

import numpy as np
import pytest
from data.recordings.writers import EVENTS, LABELS, cut_by_mne, noise, trials

from moabb_mmi.data.recordings import LocalRecordings, inspect_folder
from moabb_mmi.study import benchmark

CUES = [(2 + 3 * n, f"T{1 + n // 2 % 2}") for n in range(12)]
SOURCE = """
import mne
import numpy as np
from data.recordings.writers import noise


def read(path):
    raw = noise(cues={cues}, seconds=40)
    raw[:] = np.fromfile(path).reshape(3, -1) ** {power}
    return raw
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    for seed in (1, 2):
        noise(seed, seconds=40).get_data().tofile(tmp_path / "data" / f"p{seed}.bin")
    (tmp_path / "data" / "notes.txt").write_text("The cap slipped.", encoding="utf-8")
    return tmp_path / "data"


def write_reader(folder, power=1):
    path = folder.parent / "reader.py"
    path.write_text(SOURCE.format(cues=CUES, power=power), encoding="utf-8")
    return path


def test_a_function_gives_the_trials_and_may_pass_a_file_over(folder):
    def read(path):
        return noise(5) if path.name == "p1.bin" else None

    with pytest.warns(UserWarning, match=r"Passed over p2\.bin, as the reader returns None"):
        X, y, _ = trials(folder, reader=read)
    np.testing.assert_allclose(X, cut_by_mne(noise(5)))
    assert list(y) == LABELS


def test_inspect_keeps_the_reader_in_its_line(folder):
    command = inspect_folder(folder, reader=write_reader(folder)).command
    assert "p{subject}.bin" in command
    assert "--reader" in command


def test_the_reader_travels_to_a_process_that_lacks_its_file(folder):
    path, offset = write_reader(folder), 3
    readers = [path, lambda file: noise(offset + int(file.stem[1]))]
    datasets = [
        LocalRecordings(folder, EVENTS, 0, 2, pattern="p{subject}.bin", reader=reader)
        for reader in readers
    ]
    path.unlink()
    for dataset, seed in zip(datasets, (1, 4), strict=True):
        sent = pickle.loads(pickle.dumps(dataset.prepared(0.5, 1.5, None)))
        raw = sent._get_single_subject_data("1")["0"]["0"]
        assert raw.get_data()[0, 0] == noise(seed).get_data()[0, 0]


def test_a_changed_reader_recomputes_with_its_variants(folder, pipeline):
    options = {"pipelines": [pipeline()], "report": False, "progress": False, "events": EVENTS}
    options |= {"output": folder.parent / "out", "tmax": 2, "pattern": "p{subject}.bin"}
    options |= {"vary": {"tmin": [0.5]}, "controls": "none"}
    runs = [
        benchmark(data=folder, reader=write_reader(folder, power), **options) for power in (1, 1, 3)
    ]
    assert [(run.n_computed, run.n_reused) for run in runs] == [(4, 0), (0, 4), (4, 0)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def load(path): pass", "has no function read"),
        ("def read(path):\n    return {}['x']", "fails in line 2: KeyError: 'x'"),
        ("def read(path): return [1]", "returns a list. Wrap an array"),
        ("def read(path) oops", "fails.*: SyntaxError"),
    ],
)
def test_a_faulty_reader_is_named(folder, source, message):
    (folder.parent / "reader.py").write_text(source, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        LocalRecordings(folder, None, reader=folder.parent / "reader.py")
