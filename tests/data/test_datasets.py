"""Naming data, and finding their files. Every download here is a mock."""

import json
import os
from unittest.mock import Mock

import pytest
import requests
from moabb.datasets import PhysionetMI, download
from moabb_mmi.study.paper import write_surrogate_files

from moabb_mmi.cli import main
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.report import read_results


@pytest.fixture
def offline(monkeypatch, tmp_path):
    """MOABB's default provider and a new user's home, with no network. Returns the mirror."""
    retrieve = download.retrieve

    def from_disk(url, known_hash, fname, path, **options):
        if not os.path.exists(os.path.join(path, fname)):
            raise requests.ConnectionError("no network")
        return retrieve(url, known_hash, fname, path, **options)

    mirror = Mock(side_effect=OSError("no network"))
    monkeypatch.setattr(download, "retrieve", from_disk)
    monkeypatch.setattr(download.nemar, "download", mirror)
    monkeypatch.delenv("MOABB_DOWNLOAD_PROVIDER")
    for name in ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    return mirror


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("bnci2014-001", "BNCI2014-001"),
        ("BNCI2014001", "BNCI2014-001"),
        ("physionet_mi", "PhysionetMotorImagery"),
        ("PhysionetMotorImagery", "PhysionetMotorImagery"),
        ("Simulated", "SimulatedImagery"),
        ("simulated-imagery", "SimulatedImagery"),
    ],
)
def test_data_set_names(typed, code):
    assert define_problem(typed, None, None).dataset.code == code


def test_subjects_classes_and_terms():
    problem = define_problem("PhysionetMI", ["9,2-4", 3, "07"], ["Right Hand,left-hand"])
    assert (problem.subjects, problem.events) == ((2, 3, 4, 7, 9), ("left_hand", "right_hand"))
    assert not define_problem("Shin2017A", None, None).dataset.accept
    assert define_problem("Shin2017A", None, None, accept_terms=True).dataset.accept


@pytest.mark.parametrize(
    ("events", "runs"),
    [
        (["left_hand", "right_hand"], [4, 8, 12]),
        (["hands", "feet"], [6, 10, 14]),
        (["left_hand", "rest"], [4, 8, 12, 6, 10, 14]),  # every run has trials of rest
    ],
)
def test_physionet_loads_only_the_runs_with_chosen_classes(events, runs):
    given = PhysionetMI()
    dataset = define_problem(given, None, events).dataset
    assert dataset.hand_runs + dataset.feet_runs == runs
    assert len(given.hand_runs + given.feet_runs) == 6


def test_without_a_network_one_message_says_where_files_belong(
    offline, tmp_path, monkeypatch, capsys
):
    monkeypatch.delenv("MNE_DATA")
    for name in [name for name in os.environ if name.startswith("MNE_DATASETS")]:
        monkeypatch.delenv(name)
    environment = dict(os.environ)
    status = main(["benchmark", "--dataset", "BNCI2014_001", "--output", str(tmp_path / "out")])
    errors = capsys.readouterr().err
    assert status == 1
    assert errors.count("could not be downloaded") == 1
    assert "BNCI2014-001, subjects 1-9" in errors
    assert str(tmp_path / "mne_data/MNE-bnci-data/~bci/database/001-2014/A01T.mat") in errors
    assert "Traceback" not in errors
    assert 1 <= offline.call_count <= 2  # for the first subject alone
    assert not (tmp_path / ".mne" / "mne-python.json").exists()
    assert dict(os.environ) == environment


def test_real_physionet_recordings_run_offline(physionet_folder, offline, tmp_path, capsys):
    arguments = "--dataset physionet-mi --subjects 2 7 --events left_hand right_hand"
    output = tmp_path / "out"
    status = main(
        ["benchmark", *arguments.split(), "--pipelines", "MMI-LinT", "--output", str(output)]
    )
    assert status == 0
    assert not offline.called
    assert not (tmp_path / ".mne" / "mne-python.json").exists()
    results = read_results(output)
    described = results[["samples", "channels", "sfreq", "metric", "simulated"]]
    assert described.to_numpy().tolist() == [[45, 64, 160, "roc_auc", False]] * 2
    assert results.score.mean() > 0.75
    assert f"{results.score_unshuffled.mean():.1%}" in capsys.readouterr().out
    assert "MMI-LinT" in (output / "report.html").read_text(encoding="utf-8")
    warned = json.loads((output / "manifest.json").read_text("utf-8"))["warnings"]
    assert [text for text in warned if "the cue" not in text and "alternate" not in text] == []


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_files_on_disk_load_offline_and_surrogates_are_marked(
    offline, run, tmp_path, monkeypatch, is_mirrored
):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.delenv("MNE_DATASETS_BNCI_PATH", raising=False)
    files = write_surrogate_files(tmp_path, [1], runs=1, trials_per_run=8)
    if is_mirrored:  # where dataset.download() leaves them
        store = download.nemar_store("BNCI2014-001", "nm000139") / "sourcedata"
        store.mkdir(parents=True)
        files[1].rename(store / files[1].name)
    results = run("BNCI2014_001", subjects=1, evaluations="cross-session").results
    assert results[["session", "simulated"]].to_numpy().tolist() == [
        ["0train", True],
        ["1test", True],
    ]
    assert not offline.called
