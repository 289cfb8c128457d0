"""Several folders as one set of results."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from moabb_mmi import cli
from moabb_mmi.report import planned_tests, ranking, read_results, rescore, write_csv
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.sections.notes import time_notes
from moabb_mmi.report.results.gaps import gaps_in
from moabb_mmi.report.results.records import run_records
from moabb_mmi.report.statistics.confusions import confusions

RELEASED = Path(__file__).parents[2] / "compatibility" / "version_3"
BENCHMARK, CHECKS = RELEASED / "benchmark", RELEASED / "checks"


def folder_with(path, results, **manifest):
    write_csv(results, path / "results.csv")
    (path / "manifest.json").write_text(json.dumps({"failures": [], "status": ""} | manifest))
    return path


def test_each_folder_brings_its_predictions_and_chance_levels():
    joined = rescore([BENCHMARK, CHECKS, CHECKS / "results.csv"], "kappa")
    apart = pd.concat([rescore(BENCHMARK, "kappa"), rescore(CHECKS, "kappa")], ignore_index=True)
    measures = ["score", "score_unshuffled", "chance", "p_chance_unshuffled"]
    pd.testing.assert_frame_equal(joined[measures], apart[measures])
    assert joined["chance"].count() == 1
    assert (
        set(joined["subject"])
        == set(read_results([BENCHMARK, CHECKS])["subject"])
        == {"1", "2", "p1"}
    )
    compared = [comparison for comparison, _ in contents_of([BENCHMARK, CHECKS]).comparisons]
    assert [len(confusions(comparison)) for comparison in compared] == [1, 2, 2, 2]


def test_results_without_predictions_join_but_are_named_when_another_metric_needs_them(
    make_results, tmp_path
):
    write_csv(make_results(), tmp_path / "foreign.csv")
    sources = [CHECKS, tmp_path / "foreign.csv", make_results(dataset="Y")]
    assert len(contents_of(sources).comparisons) == 3
    with pytest.raises(ValueError, match=r"results of foreign\.csv lack some"):
        rescore(sources, "kappa")
    with pytest.raises(ValueError, match="is empty"):
        ranking([])


def test_the_command_compares_the_pipelines_of_two_folders(make_results, drawn, tmp_path, capsys):
    results = make_results("AB")
    first = folder_with(tmp_path / "first", results[results.pipeline == "A"], status="running")
    second = folder_with(tmp_path / "second", results[results.pipeline == "B"], reference="B")
    assert cli.main(["report", str(first), str(second), "--output", str(tmp_path / "out")]) == 0
    assert "B is worse than A" in capsys.readouterr().out
    assert "from first and second" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert gaps_in(run_records([first, second])) == [f"{first}: It was stopped before its end."]


def test_a_remembered_reference_yields_to_the_users_and_to_a_conflict(make_results, tmp_path):
    first = folder_with(tmp_path / "first", make_results(), reference="C")
    second = folder_with(tmp_path / "second", make_results(dataset="Y"), reference="B")
    assert set(planned_tests(first)["pipeline"]) == {"C"}
    assert contents_of(first, reference="A").reference == "A"
    assert contents_of(first, pipelines=["A", "B"]).reference is None
    with pytest.warns(UserWarning, match="different references, C, B"):
        assert contents_of([first, second]).reference is None


def test_the_folder_of_moabbs_benchmark(make_results, tmp_path):
    for paradigm in ("LeftRightImagery", "MotorImagery"):
        folder = tmp_path / paradigm / "analysis"
        folder.mkdir(parents=True)
        make_results(plain=True, paradigm=paradigm).to_csv(folder / "data.csv")
        (folder / "info.txt").write_text("Date: 2025-01-01\n")
    assert ranking(tmp_path)["paradigm"].nunique() == 2
    (folder / "info.txt").write_text("Date: 2025-01-01\nDate: 2025-01-01\n")
    with pytest.warns(UserWarning, match="replaced the rows before it"):
        assert ranking(folder.parent)["paradigm"].nunique() == 1
    with pytest.raises(FileNotFoundError, match=r"no data\.csv of moabb\.benchmark"):
        ranking(shutil.copytree(BENCHMARK / "pipelines", tmp_path / "other"))


def test_a_score_by_run_is_never_set_against_a_shuffled_one(make_results):
    checked = make_results("A", split="shuffled", confound="alternating", score_unshuffled=0.8)
    with pytest.raises(ValueError, match="'B' has only a shuffled score"):
        contents_of([checked, make_results("B", split="shuffled")])


def test_pipelines_that_stay_apart_or_had_other_trials_are_named(make_results):
    answers = contents_of([make_results("A"), make_results("B", fmax=30)]).answers
    assert (
        "those of A, since they differ in band (8–30 Hz against 8–32 Hz)" in answers[0].cautions[-1]
    )
    parts = [make_results(name, class_counts=f'{{"a": {n}}}') for name, n in [("A", 5), ("B", 6)]]
    assert "different trials of one recording" in ranking(parts)["note"][0]


@pytest.mark.parametrize("step", ["FastFgMDM", "FgMDM"])
def test_the_fit_time_says_whose_fgmdm_it_is(make_results, tmp_path, step):
    recorded = {"datasets": {"BNCI2014-001": {"subjects": [1]}}, "pipelines": ["FgMDM"]}
    folder_with(tmp_path, make_results(["FgMDM", "B"]), **recorded)
    (tmp_path / "pipelines").mkdir()
    (tmp_path / "pipelines/FgMDM.yml").write_text(f"pipeline:\n- name: {step}\n")
    contents = contents_of(tmp_path)
    notes = time_notes(contents.comparisons[0][0], contents.records)
    assert any("faster computation" in note for note in notes) == (step == "FastFgMDM")
