"""Mock loaders that skip files, unpack archives, fail at one source or ask for consent."""

import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import requests
from doubles import Small
from moabb.datasets import BNCI2014_001
from moabb.datasets.download import NemarDownloadError
from moabb.paradigms import MotorImagery
from moabb.utils import get_download_provider

from moabb_mmi.data.datasets import define_problem
from moabb_mmi.data.loading import load_subject
from moabb_mmi.protocol.settings import Preparation


class Logging(Small):
    message = None

    def _get_single_subject_data(self, subject):
        sessions = super()._get_single_subject_data(subject)
        if self.message and subject == 1:
            logging.getLogger("moabb.datasets.some_loader").warning(self.message)
            del sessions["1"]
        return sessions


@pytest.mark.parametrize(
    ("message", "is_loss"),
    [
        ("Failed to load ses-02.mat: truncated", True),
        ("Missing BDF for S01 session 2", True),
        ("Session dir not found: ses-2", True),
        ("No .vhdr files in ses-2", True),
        ("Session not found for subject='01'. Using session='0'", False),
        ("Trials demeaned and stacked with zero buffer", False),
    ],
)
def test_what_a_loader_logs_is_heard_even_when_logging_is_off(monkeypatch, message, is_loss):
    monkeypatch.setattr(Logging, "message", message)
    problem = define_problem(Logging([1]), None, None)
    logging.disable()
    try:
        losses = load_subject(problem, Preparation(), 1).losses
        assert losses == ([message] if is_loss else [])
        assert not logging.getLogger("moabb.datasets").isEnabledFor(logging.ERROR)
    finally:
        logging.disable(logging.NOTSET)


def test_a_short_subject_is_incomplete_until_it_is_repaired(run, tmp_path, monkeypatch):
    options = {"evaluations": ["within", "cross-subject"], "folds": 2}
    with monkeypatch.context() as patch:
        patch.setattr(Logging, "message", "Failed to load ses-02.mat: truncated")
        for _ in range(2):
            with pytest.warns(UserWarning, match=r"subject 1: The loader left .*ses-02\.mat"):
                assert len(run(Logging(), **options).results) == 6
            assert (
                json.loads((tmp_path / "out/manifest.json").read_text("utf-8"))["status"]
                == "incomplete"
            )
    repaired = run(Logging(), **options)
    assert (len(repaired.results), repaired.n_reused, repaired.failures) == (8, 1, [])


def test_no_worker_reads_while_another_unpacks():
    inside, overlaps = [], []
    another_entered = threading.Event()

    class Archive(Small):
        def _get_single_subject_data(self, subject):
            overlaps.append(len(inside))
            inside.append(subject)
            if len(inside) > 1:
                another_entered.set()
            another_entered.wait(0.5)
            inside.remove(subject)
            return super()._get_single_subject_data(subject)

    problem = define_problem(Archive(), None, None)
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda subject: load_subject(problem, Preparation(), subject), [1, 2]))
    assert overlaps == [0, 0]


@pytest.mark.parametrize(
    ("host", "mirror"),
    [
        (requests.HTTPError("403 Forbidden"), requests.HTTPError("403 Forbidden")),
        (ConnectionError("refused"), NemarDownloadError("it is not mirrored there")),
        (ConnectionError("refused"), NemarDownloadError("the server sent HTTP 404")),
    ],
)
def test_a_subject_that_no_source_has_leaves_the_mirror_to_the_others(
    run, monkeypatch, host, mirror
):
    class Mirrored(Small):
        nemar_id = "nm000000"

        def _prefetch_nemar_sourcedata(self, *_):
            """Stands in for the only call that would reach the mirror."""

        def _get_single_subject_data(self, subject):
            if get_download_provider() == "upstream":
                raise host
            if subject == 1:
                raise mirror
            return super()._get_single_subject_data(subject)

    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "auto")
    with pytest.warns(UserWarning, match="subject 1: The files are not on disk"):
        assert set(run(Mirrored(), folds=2).results.subject) == {2}


def test_terms_of_use_name_the_flag_that_accepts_them(run):
    class Licensed(Small):
        accept = False

        def _get_single_subject_data(self, subject):
            if not self.accept:
                raise AttributeError("Agree to the licence with accept=True.")
            return super()._get_single_subject_data(subject)

    with pytest.warns(UserWarning, match="add --accept-terms"):
        run(Licensed([1]))
    assert not run(Licensed([1]), accept_terms=True, folds=2).failures


def test_arguments_that_change_the_trials_are_recorded():
    def arguments(dataset):
        return json.loads(define_problem(dataset, None, None).arguments)

    assert arguments(BNCI2014_001(subjects=[2])) == arguments("PhysionetMI") == {}
    changed = {"return_all_modalities": True, "artifact_handling": "reject"}
    assert arguments(BNCI2014_001(**changed)).items() >= changed.items()


def test_only_the_chosen_sessions_are_loaded():
    dataset = Small()
    dataset._selected_sessions = ["1"]
    runs = load_subject(define_problem(dataset, None, None), Preparation(), 1).runs
    X, _, metadata = MotorImagery(4).get_data(dataset, [1])
    assert {run.session for run in runs} == set(metadata.session) == {"1"}
    np.testing.assert_array_equal(np.concatenate([run.X for run in runs]), X)
