"""Surrogate files: MOABB reads them, they stay marked, and they never replace real ones."""

import json
import os

import numpy as np
import pandas as pd
import pytest
from moabb_mmi.study.paper import is_surrogate, reproduce, write_surrogate_files
from scipy import io, signal

from moabb_mmi.data.bnci2014_001 import CLASS_CODES, recording_files

TINY = {"runs": 1, "trials_per_run": 4}


def write_unmarked(data_dir, subject):
    for path in recording_files(data_dir, subject):
        path.parent.mkdir(parents=True, exist_ok=True)
        io.savemat(path, {"data": np.arange(3)})
    return path


def test_trials_are_seconds_3_to_6_of_the_filtered_file(surrogate_dir, recordings):
    signals, labels, sessions = recordings
    band = signal.butter(4, (8, 32), "bandpass", fs=250, output="sos")
    for session, path in enumerate(recording_files(surrogate_dir, 1), 1):
        run = io.loadmat(path, squeeze_me=True, struct_as_record=False)["data"][1]
        filtered = signal.sosfiltfilt(band, run.X[:, :22].T)
        expected = [filtered[:, start + 750 : start + 1500] for start in run.trial - 1]
        np.testing.assert_allclose(signals[sessions == session], expected, atol=1e-6)
        assert labels[sessions == session].tolist() == [CLASS_CODES[code] for code in run.y]


@pytest.mark.usefixtures("no_page")
def test_moabbs_own_folder_is_used_offline_and_the_run_is_labelled(
    surrogate_dir, tmp_path, monkeypatch, no_network
):
    monkeypatch.setenv("MNE_DATA", str(surrogate_dir))
    environment = dict(os.environ)
    result = reproduce(tmp_path, subjects=[1], methods=["csp"], repeats=1, progress=False)
    assert result.surrogate
    assert str(result).startswith("SURROGATE DATA")
    assert json.loads((tmp_path / "manifest.json").read_text("utf-8"))["surrogate"] is True
    for name in ("scores.csv", "confusions.csv"):
        assert pd.read_csv(tmp_path / name)["surrogate"].all()
    assert result.means.set_index("experiment").loc["Across Sessions", "accuracy"] > 40
    assert not no_network
    assert dict(os.environ) == environment


def test_writer_leaves_a_folder_with_real_files_untouched(tmp_path):
    real = write_unmarked(tmp_path, 7)
    before = {path: path.read_bytes() for path in real.parent.iterdir()}
    for subject in (7, 1):
        with pytest.raises(FileExistsError, match="may be real data"):
            write_surrogate_files(tmp_path, [subject], **TINY)
    assert {path: path.read_bytes() for path in real.parent.iterdir()} == before


def test_writer_keeps_a_file_that_it_cannot_read(tmp_path):
    path = write_unmarked(tmp_path, 1)
    for file in recording_files(tmp_path, 1):
        file.write_bytes(b"half a download")
    with pytest.raises(FileExistsError):
        write_surrogate_files(tmp_path, [1], **TINY)
    assert path.read_bytes() == b"half a download"


def test_writer_replaces_its_own_files_and_the_mark_survives_a_copy(tmp_path):
    path = write_surrogate_files(tmp_path, [1], **TINY)[0]
    copy = tmp_path / "copy.mat"
    copy.write_bytes(path.read_bytes())
    write_surrogate_files(tmp_path, [1], seed=1, **TINY)
    assert path.read_bytes()[128:] != copy.read_bytes()[128:]
    assert is_surrogate(copy)


@pytest.mark.parametrize(
    ("subjects", "message"),
    [([1, 2], "A02T.mat is not one"), ([1, 3], "A03T.mat is missing"), ([3], "not downloaded")],
)
def test_surrogate_and_real_data_are_never_mixed(tmp_path, subjects, message, no_network):
    write_surrogate_files(tmp_path, [1], **TINY)
    write_unmarked(tmp_path, 2)
    with pytest.raises(ValueError, match=message):
        reproduce(tmp_path / "out", data_dir=tmp_path, subjects=subjects)
    assert not no_network


def test_without_a_network_one_message_says_where_the_files_belong(tmp_path, no_network):
    with pytest.raises(OSError, match="could not be downloaded") as caught:
        reproduce(tmp_path / "out", data_dir=tmp_path)
    assert str(recording_files(tmp_path.resolve(), 1)[0]) in str(caught.value)
    assert len(no_network) == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("no_page")
def test_a_download_that_breaks_off_keeps_the_subjects_it_got(surrogate_dir, tmp_path, monkeypatch):
    served = {path.name: path for path in recording_files(surrogate_dir, 1)}

    def retrieve(url, known_hash, fname, path, **_):
        if fname not in served:
            raise ConnectionError("no network")
        if known_hash is None:
            io.savemat(f"{path}/{fname}", {"data": io.loadmat(served[fname])["data"]})
        return f"{path}/{fname}"

    monkeypatch.setattr("moabb.datasets.download.retrieve", retrieve)
    options = {"subjects": [1, 2, 3], "methods": ["CSP"], "repeats": 1}
    result = reproduce(tmp_path / "out", data_dir=tmp_path, **options)
    assert list(result.failures) == [2, 3]
    assert "A02T.mat" in result.failures[2]
    assert not result.surrogate
    assert set(pd.read_csv(tmp_path / "out/scores.csv")["subject"]) == {1}
