"""What a folder records for a later report: name, reference, modules, citations and losses."""

import json
import shutil
import sys
import warnings

import pytest
from doubles import Small
from moabb.datasets import BNCI2014_004, PhysionetMI

from moabb_mmi.data.citations import citations_of
from moabb_mmi.report import leaderboard_entry, planned_tests
from moabb_mmi.report.page.findings import too_few_permutations
from moabb_mmi.study import benchmark


def manifest(run):
    return json.loads((run.output / "manifest.json").read_text("utf-8"))


@pytest.fixture
def run_own(pipeline, tmp_path):
    raw = Small()._get_single_subject_data(1)["0"]["0"]
    options = {"data": {"1": raw}, "events": ["left_hand=1", "right_hand=2"], "tmax": 2}
    options |= {"pipelines": pipeline(), "output": tmp_path / "out", "controls": "none"}
    return lambda **more: benchmark(report=False, progress=False, **options | more)


def test_a_name_labels_the_recordings_but_does_not_make_them_moabbs(run_own, run):
    assert set(run_own(name=" My  lab ").results["dataset"]) == {"My lab"}
    named = run_own(name="BNCI2014_004")
    assert manifest(named)["datasets"]["BNCI2014_004"]["citations"] == citations_of(BNCI2014_004())
    with pytest.raises(ValueError, match="own files"):
        leaderboard_entry(named.output, attest_standard_protocol=True)
    with pytest.raises(ValueError, match="Give --name some plain text"):
        run_own(name=" ")
    with pytest.raises(ValueError, match="--name goes with --data"):
        run(name="Mine")


def test_trials_that_are_left_out_are_counted_whoever_cuts_them(run, run_own):
    for start, options in [(run, {"controls": "none"}), (run_own, {})]:
        whole = start(tmax=2, **options)
        assert [entry["trials_left_out"] for entry in manifest(whole)["datasets"].values()] == [[]]
        with pytest.warns(UserWarning, match="Left out"):
            cut = start(tmax=12, **options)
        lost = whole.results["samples"][0] - cut.results["samples"][0]
        (described,) = manifest(cut)["datasets"].values()
        if start is run:
            lost *= cut.results["session"].nunique()
        assert any(f"Left out {lost} " in notice for notice in described["trials_left_out"])


def test_the_folder_remembers_its_reference(run):
    first = run(pipelines=["MDM", "CSP+LDA"], reference="csp+lda", controls="none")
    assert set(planned_tests(first.output)["pipeline"]) == {"CSP+LDA"}
    again = run(pipelines=["MDM", "CSP+LDA"], reference="MDM", controls="none")
    assert again.n_computed == 0
    assert set(planned_tests(first.output)["pipeline"]) == {"MDM"}


def test_the_saved_pipelines_run_without_their_first_folder(run, tmp_path):
    mine = tmp_path / "mine"
    (mine / "kept_parts").mkdir(parents=True)
    (mine / "kept_parts/__init__.py").write_text("from .base import LogVariance\n")
    (mine / "kept_parts/base.py").write_text("from moabb.pipelines.features import LogVariance\n")
    (mine / "kept_steps.py").write_text(
        "from kept_parts import LogVariance\nclass Power(LogVariance): pass\n"
    )
    (mine / "kept_numbers.py").write_text("C = 0.5\n")
    (mine / "unused.py").write_text("X = 1\n")
    (mine / "a.yml").write_text(
        "name: A\npipeline: [{name: Power, from: kept_steps}, {name: SVC, from: sklearn.svm}]\n"
    )
    (mine / "b.py").write_text(
        "from kept_numbers import C\n"
        "from moabb.pipelines.features import LogVariance\n"
        "from sklearn.pipeline import make_pipeline\n"
        "from sklearn.svm import SVC\n"
        "steps = make_pipeline(LogVariance(), SVC(C=C))\n"
        "PIPELINE = {'name': 'B', 'pipeline': steps, 'citations': ['10.1000/b']}\n"
    )

    def forget():
        for name in [name for name in sys.modules if name.startswith("kept_")]:
            del sys.modules[name]

    first = run(pipelines=mine, controls="none")
    assert manifest(first)["citations"] == {"A": [], "B": ["10.1000/b"]}
    saved = {path.name for path in (first.output / "pipelines/modules").iterdir()}
    assert saved == {"kept_parts", "kept_steps.py", "kept_numbers.py"}
    shutil.rmtree(mine)
    forget()
    again = run(pipelines=first.output / "pipelines", output=tmp_path / "again", controls="none")
    forget()
    assert not again.failures
    assert list(again.results["score"]) == list(first.results["score"])


def test_too_few_permutations_are_named_before_the_run(run_own, pipeline):
    assert "That takes 60" in too_few_permutations(59, 1, ["A", "B", "C"], None)
    assert not too_few_permutations(60, 1, ["A", "B", "C"], None)
    assert not too_few_permutations(20, 1, ["A", "B", "C"], "B")
    assert not too_few_permutations(20, 3, ["A", "B", "C"], None)
    assert not too_few_permutations(0, 1, ["A"], None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="With 30 permutations nobody's corrected p"):
            run_own(pipelines=["MDM", pipeline()], permutations=30)


def test_citations_are_moabbs_own_words():
    citations = citations_of(PhysionetMI())
    description = " ".join(PhysionetMI.__doc__.split())
    assert [text[:9] for text in citations[:2]] == ["Schalk, G", "Goldberge"]
    assert all(text in description for text in citations[:2])
    assert citations[2:] == [PhysionetMI().doi]
    assert citations_of(Small()) == []
