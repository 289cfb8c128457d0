"""What Windows, Macs and notebooks do differently. Their rules are imitated here."""

import errno
import gc
import io
import json
import os
import re
import sys
import tempfile
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from doubles import Small
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from moabb_mmi import cli, report
from moabb_mmi._io import writing
from moabb_mmi._io.writing import FileInUse
from moabb_mmi.data import pooling


@pytest.fixture
def in_excel(monkeypatch):
    """The names of files that, once they exist, cannot be replaced or moved, nor their folders."""
    names, replace = set(), os.replace

    def as_on_windows(source, target):
        for path in map(Path, (source, target)):
            if any(file.name in names and file.exists() for file in (path, *path.glob("*"))):
                raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(writing, "_PAUSES", ())
    return names


def status(folder):
    return json.loads((folder / "manifest.json").read_bytes())["status"]


def test_a_run_goes_on_past_an_open_table_and_names_it(run, in_excel):
    in_excel.add("results.csv")
    with pytest.warns(UserWarning, match="^Not up to date.*results.csv. Close it"):
        first = run(report=True)
    assert set(first.results.subject) == {1, 2}
    assert status(first.output) == "incomplete"
    assert not (first.output / "report.html").exists()
    in_excel.clear()
    second = run()
    assert (second.n_computed, second.failures, status(second.output)) == (0, [], "complete")
    assert report.read_results(second.output).score.tolist() == first.results.score.tolist()


def test_the_open_table_of_another_run_stays_whole_until_it_can_be_moved(run, in_excel):
    folder = run().output
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    in_excel.add("predictions.csv")
    with pytest.warns(UserWarning, match="predictions.csv. Close it"):
        assert len(run(folds=2).results)
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before
    in_excel.clear()
    assert run(folds=2).n_computed == 0
    assert (folder / "earlier/001/results.csv").read_bytes() == before[folder / "results.csv"]


def test_the_report_writes_all_but_the_open_files(run, in_excel, drawn):
    folder = run(report=True).output
    table = next(folder.glob("tables/*.csv"))
    in_excel.add(table.name)
    with pytest.raises(FileInUse, match=table.name):
        report.write_report(folder, folder, title="Anew")
    assert b"Anew" in (folder / "report.html").read_bytes()


def test_what_finder_and_explorer_leave_is_no_edit(run):
    folder = run().output
    for name in (".DS_Store", "._LDA.yml", "Thumbs.db", "LDA.yml.lock"):
        (folder / "pipelines" / name).write_bytes(b"\0\5\x16\7")
    assert run().n_computed == 0
    assert not (folder / "earlier").exists()


def test_ctrl_c_leaves_no_map_of_the_pooled_trials(run, monkeypatch):
    maps, memmap, left = weakref.WeakValueDictionary(), np.memmap, []
    real_remove = pooling._remove

    def mapping(*args, **options):
        maps[args[2]] = opened = memmap(*args, **options)
        return opened

    def remove(folder):
        gc.collect()
        left.append(len(maps))
        return real_remove(folder)

    def interrupt(X):
        raise KeyboardInterrupt

    monkeypatch.setattr(pooling, "np", SimpleNamespace(**vars(np) | {"memmap": mapping}))
    monkeypatch.setattr(pooling, "_remove", remove)
    stopping = make_pipeline(FunctionTransformer(interrupt), GaussianNB())
    with pytest.raises(KeyboardInterrupt):
        run(pipelines={"Stops": stopping}, evaluations="cross-subject")
    assert left == [0]


def test_trials_that_could_not_be_deleted_are_swept_later(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    signals = pooling.scratch_folder("run") / "all.trials"
    signals.touch()

    def refuse(*_, **__):
        raise PermissionError

    with monkeypatch.context() as windows:
        windows.setattr(Path, "unlink", refuse)
        pooling.remove_shared_trials("run")
    assert signals.exists()
    monkeypatch.setattr(pooling.psutil, "pid_exists", lambda _: False)
    pooling._sweep()
    assert not signals.parent.exists()


def test_paths_are_short_and_differ_in_more_than_case(run, drawn):
    estimator = make_pipeline(FunctionTransformer(lambda X: X.std(axis=2)), GaussianNB())
    names = ["long " * 60, "Größe", "größe"]
    folder = run(Small([1]), pipelines=dict.fromkeys(names, estimator), report=True).output
    paths = [str(path.relative_to(folder)) for path in folder.rglob("*")]
    assert len(set(map(str.casefold, paths))) == len(paths)
    assert max(map(len, paths)) < 150


def test_a_folder_too_deep_for_the_system_is_refused_at_once(run, monkeypatch):
    touch = Path.touch

    def as_on_windows(path):
        if len(path.name) > 100:
            raise FileNotFoundError
        touch(path)

    monkeypatch.setattr(Path, "touch", as_on_windows)
    with pytest.raises(OSError, match=r"paths of \d+ characters.*shorter --output"):
        run()


def test_a_folder_that_only_seems_writable(tmp_path, monkeypatch):
    assert writing.can_write(tmp_path)
    assert not any(tmp_path.iterdir())
    monkeypatch.setattr(os, "access", lambda *_: True)
    assert not writing.can_write(tmp_path / "absent")


def test_redirected_output_keeps_every_script(tmp_path, monkeypatch):
    file = tmp_path / "a.yml"
    file.write_text("name: 脑\npipeline: [{name: SVC, from: sklearn.svm}]", "utf-8")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    assert cli.main(["pipelines", str(file)]) == 0
    stream.flush()
    assert "脑" in stream.buffer.getvalue().decode()


def test_a_cell_shows_its_own_runs_answers_and_ranking(run, pipeline):
    first = run(pipelines=[pipeline("<A>"), pipeline("B", shrinkage=1.0)], reference="B")
    run(pipelines=[pipeline("Later")])
    shown = first._repr_html_()
    means = first.results.groupby("pipeline").score.mean()
    cells = re.findall(r"<td>(?:B|&lt;A&gt;)</td>\s*<td>([\d.]+)", shown)
    assert list(map(float, cells)) == pytest.approx(sorted(100 * means, reverse=True), abs=0.06)
    assert "&lt;A&gt;" in shown
    assert "simulated" in shown
    assert "<A>" not in shown
    assert "Later" not in shown
