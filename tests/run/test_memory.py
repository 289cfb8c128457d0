"""Memory is estimated before a run, and the pooled trials exist once."""

import tempfile

import numpy as np
import pytest
from doubles import Small

from moabb_mmi._run import memory
from moabb_mmi.data import pooling
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.protocol.evaluations import CROSS_SUBJECT
from moabb_mmi.protocol.settings import Preparation
from moabb_mmi.study import supply


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.mark.parametrize(("free", "count"), [(100e9, 4), (50e9, 2), (22e9, 1)])
def test_workers_are_lowered_to_what_fits(monkeypatch, free, count):
    monkeypatch.setattr(memory, "available_memory", lambda: free)
    n_workers, note = memory.workers_that_fit(4, memory.Need(21e9, 24e9), "It", "")
    assert n_workers == count
    assert (f"--jobs is lowered from 4 to {count}" in note) == (count < 4)


def test_a_run_that_cannot_fit_is_refused_after_one_subject(run, tmp_path, monkeypatch):
    monkeypatch.setenv("TEST_LOAD_LOG", str(tmp_path / "log"))
    one_subject = 40 * 12 * 385 * 8
    monkeypatch.setattr(memory, "available_memory", lambda: 2.5 * one_subject)
    with pytest.raises(ValueError, match=r"even with one worker.*fewer --subjects"):
        run(Small([1, 2, 3]), evaluations="cross-subject")
    assert len((tmp_path / "log").read_text("utf-8").splitlines()) == 1
    assert not (tmp_path / "out").exists()


def test_the_subject_behind_the_estimate_is_not_loaded_again(run, tmp_path, monkeypatch):
    monkeypatch.setenv("TEST_LOAD_LOG", str(tmp_path / "log"))
    assert not run(Small([1, 2, 3]), evaluations="cross-subject").failures
    assert len((tmp_path / "log").read_text("utf-8").splitlines()) == 3


def test_workers_map_one_file_that_goes_with_the_run(scratch, tmp_path, monkeypatch):
    killed = scratch / f"{pooling._PREFIX}killed"
    killed.mkdir()
    (killed / f"{2**30}.user").touch()
    monkeypatch.setenv("TEST_LOAD_LOG", str(tmp_path / "log"))
    shared = supply.Supply(define_problem(Small(), None, None), Preparation(), "run")
    for subject in (1, 2):
        supply._held.clear()  # as in another worker
        (trials,), _ = shared.trials(CROSS_SUBJECT, subject)
        assert isinstance(trials.X.base, np.memmap)
        assert not trials.X.flags.writeable
    assert len((tmp_path / "log").read_text("utf-8").splitlines()) == 2
    supply.release("run")
    assert not list(scratch.glob("moabb-mmi-trials-*"))
