"""Resuming, staleness, failures, and the output folder."""

import importlib
import json
import os
import shutil
import signal
import sys

import pandas as pd
import pytest
from doubles import Small, assert_same_scores, victim
from filelock import FileLock

from moabb_mmi._run import fingerprint
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.protocol.evaluations import NO_ADAPTATION, WITHIN
from moabb_mmi.protocol.settings import Settings
from moabb_mmi.report import read_results
from moabb_mmi.study import benchmark
from moabb_mmi.study.catalogue import find_pipelines
from moabb_mmi.study.plan import Plan, add_tasks

SCALER = """
from sklearn.preprocessing import FunctionTransformer
from {0}_settings import N_CHANNELS

def first_channels():
    return FunctionTransformer(lambda X: X[:, :N_CHANNELS])
"""


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text("utf-8"))


def test_a_killed_run_resumes_with_the_scores_of_an_unbroken_one(
    run, pipeline, tmp_path, processes
):
    pipelines = [
        pipeline("Noisy", "Noise"),
        pipeline("Hangs", "Trouble", kind="hang", folder=str(tmp_path)),
    ]
    (tmp_path / "armed").touch()
    options = {"pipelines": pipelines, "output": tmp_path / "out", "progress": False}
    process = processes.Process(target=benchmark, args=[Small()], kwargs=options)
    process.start()
    try:
        assert victim(tmp_path) == process.pid
    finally:
        process.kill()
        process.join()
    assert process.exitcode == -signal.SIGKILL
    assert manifest(tmp_path / "out")["status"] == "running"

    resumed = run(pipelines=pipelines)
    assert (resumed.n_reused, resumed.n_computed) == (1, 3)
    assert manifest(tmp_path / "out")["status"] == "complete"
    assert not (tmp_path / "out" / "earlier").exists()
    assert_same_scores(resumed.results, run(pipelines=pipelines, output=tmp_path / "b").results)


def test_ctrl_c_leaves_the_finished_rows(run, pipeline, tmp_path, monkeypatch):
    monkeypatch.setenv("TEST_INTERRUPT", "1")
    with pytest.raises(KeyboardInterrupt):
        run(pipelines=[pipeline(), pipeline("Stops", "Trouble", kind="interrupt")])
    assert read_results(tmp_path / "out").pipeline.tolist() == ["LDA", "LDA"]
    assert manifest(tmp_path / "out")["status"] == "interrupted"


def test_no_change_returns_a_stale_score_and_none_loses_the_old_one(
    run, pipeline, tmp_path, monkeypatch
):
    def again(dataset=None, grid=None, shrinkage=0.5, **options):
        path = pipeline(
            grid=grid and {"lineardiscriminantanalysis__tol": grid}, shrinkage=shrinkage
        )
        return run(dataset or Small([1]), pipelines=path, **{"folds": 2} | options)

    first = again()
    changes = [
        {"seed": 1},
        {"folds": 3},
        {"repeats": 2},
        {"shrinkage": 0.4},
        {"grid": [0.1], "folds": 5},
        {"grid": [0.2], "folds": 5},
        {"fmin": 9},
        {"tmax": 2},
        {"resample": 100},
        {"events": ["feet", "tongue"]},
        {"evaluations": "cross-session"},
        {"channels": ["C3", "C4"]},
        {"dataset": Small([1], seed=1)},
    ]
    for change in changes:
        assert again(**change).n_reused == 0, change
    for package in ("moabb-mmi", "scikit-learn"):
        with monkeypatch.context() as patch:
            patch.setitem(fingerprint.versions(), package, "99")
            assert again().n_reused == 0

    last = again(Small([1, 2]), fmin=8.0)
    assert (last.n_reused, last.n_computed) == (1, 1)
    pd.testing.assert_frame_equal(last.results[:2], first.results)
    earlier = sorted((tmp_path / "out" / "earlier").iterdir())
    assert len(earlier) == len(changes) + 3
    assert read_results(earlier[0]).score.tolist() == first.results.score.tolist()
    assert manifest(earlier[1])["settings"]["seed"] == 1


def test_editing_what_a_users_step_imports_is_noticed(run, pipeline, tmp_path, monkeypatch):
    (tmp_path / "edited.py").write_text(SCALER.format("edited"), "utf-8")
    settings = tmp_path / "edited_settings.py"
    settings.write_text("N_CHANNELS = 1")
    options = {"datasets": Small([1]), "pipelines": pipeline(first="edited.first_channels")}
    first = run(**options)
    assert run(**options).n_computed == 0

    settings.write_text("N_CHANNELS = 12")
    assert run(**options).n_reused == 0  # Python still runs the old code: not to be kept as new
    monkeypatch.syspath_prepend(tmp_path)
    importlib.reload(sys.modules["edited_settings"])
    importlib.reload(sys.modules["edited"])
    reloaded = run(**options)
    assert reloaded.n_reused == 0
    assert reloaded.results.score.tolist() != first.results.score.tolist()


def test_two_modules_of_one_name_are_not_mixed_up(run, pipeline, tmp_path):
    paths = []
    for name in ("A", "B"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "twin.py").write_text("from doubles import Spy")
        paths.append(pipeline(name, "twin.Spy").rename(tmp_path / name / "pipeline.yml"))
    with pytest.warns(UserWarning, match="Rename one of them"):
        assert set(run(Small([1]), pipelines=paths).results.pipeline) == {"A"}


@pytest.mark.parametrize(
    ("file", "edit", "recomputed"),
    [
        ("_run/progress.py", "EDITED = 1", set()),
        ("report/page/report.py", "EDITED = 1", set()),
        ("csp.py", "# a comment", set()),
        ("csp.py", "EDITED = 1", {"CSP"}),
        ("tsmmi/kernel.py", "EDITED = 1", {"CSP"}),
        ("study/splits.py", "EDITED = 1", {"CSP", "MDM"}),
        ("data/joining.py", "EDITED = 1", {"CSP", "MDM"}),
    ],
)
def test_a_score_depends_on_the_code_that_computes_it(
    tmp_path, monkeypatch, file, edit, recomputed
):
    def keys():
        monkeypatch.setattr(fingerprint, "_first_seen", {})
        problems = [define_problem(Small([1]), None, None)]
        files = find_pipelines(["CSP", "MDM"])
        plan = Plan(problems, files, {WITHIN: [NO_ADAPTATION]}, Settings())
        add_tasks(plan)
        return {(task.pipeline, task.key) for task in plan.tasks}

    package = shutil.copytree(fingerprint._PACKAGE, tmp_path / "moabb_mmi")
    monkeypatch.setattr(fingerprint, "_PACKAGE", package)
    monkeypatch.setattr(fingerprint, "_own_code", fingerprint._own_code.__wrapped__)
    before = keys()
    assert (package / file).is_file()
    with (package / file).open("a") as source:
        print(edit, file=source)
    assert {name for name, _ in keys() - before} == recomputed


def test_a_protocol_that_has_moved_away_is_an_error():
    with pytest.raises(ModuleNotFoundError, match=r"has no moabb_mmi\.study\.gone"):
        fingerprint.code_fingerprint([], "moabb_mmi.study.gone")


def test_changed_or_vanished_data_keep_the_earlier_table(run, tmp_path, monkeypatch):
    first = run()
    monkeypatch.setenv("TEST_EDITED_SUBJECT", "2")
    edited = run()
    assert (edited.n_reused, edited.n_computed) == (1, 1)
    assert edited.results.score.tolist() != first.results.score.tolist()
    monkeypatch.setenv("TEST_DAMAGED_SUBJECT", "2")
    with pytest.warns(UserWarning, match="damaged"):
        run()
    for number, expected in (("001", first), ("002", edited)):
        kept = read_results(tmp_path / "out" / "earlier" / number)
        assert kept.score.tolist() == expected.results.score.tolist()


def test_a_folder_of_a_later_release_is_left_alone(run, tmp_path):
    (tmp_path / "out").mkdir()
    later = {"format": "moabb-mmi benchmark", "format_version": 99}
    (tmp_path / "out" / "manifest.json").write_text(json.dumps(later), "utf-8")
    with pytest.raises(ValueError, match="later release"):
        run()


@pytest.mark.parametrize("damage", [lambda text: text[:99], lambda text: text.replace("0.", "1.")])
def test_a_damaged_score_file_is_computed_again(run, tmp_path, damage):
    first = run(Small([1]))
    (path,) = (tmp_path / "out" / "scores").rglob("LDA*.json")
    path.write_text(damage(path.read_text("utf-8")), "utf-8")
    assert_same_scores(run(Small([1])).results, first.results)


def test_failures_cost_nothing_else_and_are_tried_again(run, pipeline, tmp_path, monkeypatch):
    pipelines = [
        pipeline("Fails", "Trouble", kind="error"),
        pipeline("Unbuilt", "no_such_module.Step"),
        pipeline(),
    ]
    options = {"pipelines": pipelines, "evaluations": ["within", "cross-subject"]}
    monkeypatch.setenv("TEST_DAMAGED_SUBJECT", "2")
    with pytest.warns(UserWarning, match="SimulatedImagery"):
        broken = run(Small([1, 2, 3]), **options)
    unbuilt, fails, damaged = broken.describe_failures()
    assert "No module named 'no_such_module'" in unbuilt
    assert fails == "SimulatedImagery, subjects 1, 3, Fails: ArithmeticError: it did not converge"
    assert damaged == "SimulatedImagery, subject 2: RuntimeError: the file is damaged"
    assert manifest(tmp_path / "out")["status"] == "incomplete"
    assert "doubles.py" in manifest(tmp_path / "out")["failures"][1]["traceback"]
    clean = run(Small([1, 3]), **options | {"pipelines": pipeline(), "output": tmp_path / "b"})
    assert_same_scores(broken.results, clean.results)

    monkeypatch.delenv("TEST_DAMAGED_SUBJECT")
    mended = run(Small([1, 2, 3]), **options | {"pipelines": pipeline()})
    # The cross-subject scores of two subjects are not those of three.
    assert (mended.n_reused, mended.n_computed) == (2, 4)


def test_each_subject_is_loaded_once_a_run(run, pipeline, tmp_path, monkeypatch):
    monkeypatch.setenv("TEST_LOAD_LOG", str(tmp_path / "log"))
    for _ in range(2):
        run(pipelines=[pipeline("A"), pipeline("B")], evaluations=["within", "cross-session"])
    assert (tmp_path / "log").read_text("utf-8") == f"1 {os.getpid()}\n2 {os.getpid()}\n" * 2
    recorded = manifest(tmp_path / "out")
    assert (recorded["format_version"], recorded["settings"]["seed"]) == (4, 42)
    assert recorded["versions"]["pandas"] == pd.__version__


def test_files_of_the_user_are_never_replaced(run, tmp_path):
    results = tmp_path / "out" / "results.csv"
    results.parent.mkdir()
    results.write_text("mine")
    with pytest.raises(FileExistsError, match="not from a benchmark run"):
        run(Small([1]))
    assert [path.read_text("utf-8") for path in results.parent.iterdir()] == ["mine"]

    results.unlink()
    run(Small([1]))
    results.write_text("my notes")
    assert run(Small([1])).n_computed == 0
    assert (tmp_path / "out/earlier/001/results.csv").read_text("utf-8") == "my notes"


def test_a_folder_takes_one_run_at_a_time(run, tmp_path):
    (tmp_path / "out" / "scores").mkdir(parents=True)
    with FileLock(tmp_path / "out/scores/.lock"), pytest.raises(OSError, match="Another run"):
        run()


def test_names_stay_text_and_steer_no_path(run, pipeline, tmp_path):
    names = ["../../escape", "=SUM(A1)", "lda", "LDA", "None", "Größe"]
    paths = [pipeline(name) for name in names]
    run(Small([1]), pipelines=paths, evaluations="cross-session")
    assert set(tmp_path.iterdir()) == {*paths, tmp_path / "out"}
    assert read_results(tmp_path / "out").pipeline.unique().tolist() == names
    saved = tmp_path / "out" / "pipelines"
    assert len({path.name.lower() for path in saved.glob("*.yml")}) == len(names)
    assert run(Small([1]), pipelines=saved, evaluations="cross-session").n_computed == 0
