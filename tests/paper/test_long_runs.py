"""Resuming, failures, worker processes, and requests that are refused."""

import json
import multiprocessing
import os
import sys
from functools import partial

import pandas as pd
import pytest
from filelock import FileLock
from joblib.externals.loky import ProcessPoolExecutor
from moabb_mmi.study.paper import reproduce

from moabb_mmi.paper import subjects

pytestmark = pytest.mark.usefixtures("no_page")
needs_fork = pytest.mark.skipif(
    sys.platform != "linux", reason="workers are forked here, which is safe only on Linux"
)


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(write_covariances, output):
    for subject in (1, 2):
        write_covariances(subject)
    return partial(reproduce, output=output, covariances=write_covariances.folder, repeats=1)


@pytest.fixture
def scored(monkeypatch):
    """Lists the subjects that are computed; ``faults`` maps a subject to a function to call."""
    count_outcomes = subjects.count_outcomes

    class Log(list):
        def count(self, trials, subject, *settings):
            self.faults.get(subject, int)()
            self.append(subject)
            return count_outcomes(trials, subject, *settings)

    log = Log()
    log.faults = {}
    monkeypatch.setattr(subjects, "count_outcomes", log.count)
    return log


@pytest.fixture
def forked_workers(monkeypatch):
    """Forked workers start at once, and carry this test's patches."""

    def pool(*args, env, **options):
        return ProcessPoolExecutor(*args, context=multiprocessing.get_context("fork"), **options)

    monkeypatch.setattr("moabb_mmi._run.processes.ProcessPoolExecutor", pool)


def manifest(output):
    return json.loads((output / "manifest.json").read_text("utf-8"))


def test_an_interrupted_run_resumes_to_the_same_scores(run, scored, output, tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    scored.faults[2] = interrupt
    with pytest.raises(KeyboardInterrupt):
        run()
    assert manifest(output)["status"] == "unfinished"
    scored.faults.clear()
    run()
    assert scored == [1, 2]
    assert manifest(output)["status"] == "complete"
    run(output=tmp_path / "unbroken")
    assert (output / "scores.csv").read_text("utf-8") == (
        tmp_path / "unbroken/scores.csv"
    ).read_text("utf-8")


def test_nothing_stale_is_reused_and_nothing_is_lost(
    run, scored, output, write_covariances, monkeypatch
):
    def is_computed(**options):
        scored.clear()
        run(subjects=[1], **options)
        return scored == [1]

    assert is_computed()
    first = (output / "scores.csv").read_text("utf-8")
    assert not is_computed()
    assert is_computed(seed=1)
    assert (output / "scores.csv").read_text("utf-8") != first
    assert (output / "earlier/001/scores.csv").read_text("utf-8") == first
    assert is_computed(repeats=2)
    assert not is_computed()
    for stored in (output / "subjects").glob("*.json"):
        stored.write_text(
            stored.read_text("utf-8").replace('"counts": [[', '"counts": [[1'), "utf-8"
        )
    assert is_computed()
    write_covariances(1, seed=1)
    assert is_computed()
    monkeypatch.setattr(subjects, "code_identity", lambda: {"numpy": "0"})
    assert is_computed()


def test_a_failing_subject_is_reported_and_costs_no_other(run, write_covariances, output):
    write_covariances(1, Label=None)
    result = run()
    assert list(result.failures) == [1]
    assert "Subject 1: failed" in str(result)
    assert set(pd.read_csv(output / "scores.csv")["subject"]) == {2}
    assert manifest(output)["status"] == "incomplete"
    assert "no variable Label" in manifest(output)["failures"][0]["message"]


def test_an_unreadable_file_costs_only_its_subject(run, write_covariances):
    (write_covariances.folder / "A01.mat").write_bytes(b"half a download")
    result = run()
    assert "cannot be read" in result.failures[1]
    assert result.surrogate


@needs_fork
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.usefixtures("forked_workers")
def test_workers_give_the_serial_scores_even_when_one_dies(
    run, scored, write_covariances, output, tmp_path
):
    write_covariances(3)
    scored.faults[1] = partial(os._exit, 1)
    result = run(jobs=2)
    assert list(result.failures) == [1]
    assert "worker process died" in result.failures[1]
    run(output=tmp_path / "serial", subjects=[2, 3])
    assert (output / "scores.csv").read_text("utf-8") == (tmp_path / "serial/scores.csv").read_text(
        "utf-8"
    )


def test_foreign_files_are_not_replaced(run, output):
    output.mkdir()
    (output / "report.html").write_text("mine")
    with pytest.raises(FileExistsError, match="not from a reproduction"):
        run()
    assert [path.read_text("utf-8") for path in output.iterdir()] == ["mine"]


def test_two_runs_cannot_share_a_folder(run, output):
    (output / "subjects").mkdir(parents=True)
    with FileLock(output / "subjects/.lock"), pytest.raises(OSError, match="Another run"):
        run()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subjects": [10]}, "subjects 1 to 9"),
        ({"subjects": []}, "subjects 1 to 9"),
        ({"subjects": [3]}, r"no file that ends in A03\.mat"),
        ({"methods": ["MMI-Lin"]}, "MMI-LinT"),
        ({"methods": []}, "methods is empty"),
        ({"repeats": 0}, "repeats is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"jobs": 0}, "jobs is 0"),
        ({"data_dir": "."}, "Give one of the two"),
        ({"covariances": "no-such-folder"}, "is not a folder"),
        ({"covariances": None, "data_dir": "no-such-folder"}, "does not exist"),
    ],
)
def test_a_wrong_request_is_refused_before_anything_is_written(run, output, options, message):
    with pytest.raises((ValueError, OSError), match=message):
        run(**options)
    assert not output.exists()
