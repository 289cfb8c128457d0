"""The top of the page: which pairs are tested together, and what is said of them."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import moabb_mmi
from moabb_mmi.report import (
    leaderboard_entry,
    pairwise_tests,
    planned_tests,
    ranking,
    write_report,
)
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.sections.comparison import comparison_section
from moabb_mmi.report.page.terminal import format_findings, format_ranking
from moabb_mmi.report.results.comparison import comparisons
from moabb_mmi.report.statistics import questions
from moabb_mmi.report.statistics.chance import baseline

LEVELS = {"TS+MMI": 0.8, "TS + LR": 0.7, "MDM": 0.8, "MMI-LinT": 0.6, "R2-Selection": 0.7, "X": 0.5}


@pytest.fixture
def results(make_results):
    """Each pipeline has exactly its level as its mean."""
    results = make_results(LEVELS, sessions=1)
    noise = results["score"] - results.groupby("pipeline")["score"].transform("mean")
    return results.assign(score=results["pipeline"].map(LEVELS) + noise / 2)


def said(*arguments, **options):
    return " ".join(format_findings(contents_of(*arguments, **options)).split())


def test_each_fixed_family_is_corrected_on_its_own(results):
    tests = planned_tests(results)
    assert tests[["pipeline", "versus", "better"]].to_numpy().tolist() == [
        ["TS+MMI", "TS + LR", "TS+MMI"],
        ["TS+MMI", "MDM", ""],
        ["MMI-LinT", "R2-Selection", "R2-Selection"],
    ]
    alone = pairwise_tests(results, pipelines=["TS+MMI", "TS+LR", "MDM"], reference="TS+MMI")
    assert sorted(tests["p_maxt"][:2]) == sorted(alone["p_maxt"])
    assert planned_tests(results, pipelines=["X", "MDM"]).empty


def test_the_families_name_the_shipped_pipelines():
    def names(pattern):
        files = Path(moabb_mmi.pipelines_dir()).glob(pattern)
        return {yaml.safe_load(path.read_text(encoding="utf-8")).get("name") for path in files}

    assert {*questions.TRANSFORMS, *questions.SELECTIONS, *questions.PYRIEMANN} <= names("**/*.yml")
    (family,) = questions.fixed_families(sorted(names("bnci2014_001/*.yml")), None)
    assert len(family.pairs) == 8
    (family,) = questions.fixed_families(sorted(names("transfer/*.yml")), None)
    assert {name for pair in family.pairs for name in pair} == names("transfer/*.yml")


def test_many_comparisons_each_get_their_own_forest_plot(make_results, monkeypatch, tmp_path):
    monkeypatch.setattr(
        "moabb_mmi.report.page.report.write_page", lambda output, sections, **_: sections
    )
    results = pd.concat(make_results("AB", 6, 1, fmin=fmin) for fmin in range(5))
    sections = write_report(results, tmp_path)
    assert [section.parts[0].name for section in sections] == ["summary"] + ["answers"] * 5
    assert sections[1].parts[0].draw().axes[0].texts[1].get_text() == "A vs B"


def test_the_sentences_give_each_verdict_with_its_difference(results):
    text = said(results)
    assert "TS+MMI is better than TS + LR (+10.0 points)." in text
    assert "It does not differ clearly from MDM (+0.0 points)." in text
    assert "MMI-LinT is worse than R2-Selection (-10.0 points)." in text
    few = said(results[results["subject"] < 6])
    assert "better" not in few
    assert "With 5 subjects no difference between pipelines can be significant" in few


def test_a_reference_is_the_only_family(results):
    tests = planned_tests(results, reference="x")
    assert (set(tests["pipeline"]), len(tests)) == ({"X"}, 5)
    text = said(results, reference="x")
    assert "X is worse than each of the 5 other pipelines (differences from -30.0 to -10.0" in text
    assert "is better" not in text


def test_a_leader_picked_after_the_fact_pays_for_all_pairs(make_results, drawn, tmp_path):
    results = make_results("ABCDE")
    write_report(results, tmp_path)
    shown = pd.read_csv(tmp_path / "tables/answers.csv")
    assert list(shown["p_maxt"]) == list(pairwise_tests(results)["p_maxt"][:4])
    assert list(shown["p_maxt"]) != list(pairwise_tests(results, reference="A")["p_maxt"])


def test_one_forest_plot_opens_the_page_with_the_tests_numbers(results, drawn, tmp_path):
    both = pd.concat([results, results.assign(evaluation="cross-session", score=results.score / 2)])
    text = write_report(both, tmp_path).read_text(encoding="utf-8")
    assert text.index("is better than") < text.index("answers.png") < text.index("Ranking")
    tests = planned_tests(both)
    _, axes, numbers = drawn["answers"].axes
    points = np.concatenate([dots.get_offsets() for dots in axes.collections[2::3]])
    bars = np.concatenate([bars.get_segments() for bars in axes.collections[1::3]])
    assert points[:, 0].tolist() == pytest.approx(list(100 * tests["difference"]))
    assert bars[:, :, 0] == pytest.approx(100 * tests[["ci_low", "ci_high"]].to_numpy())
    verdicts = [text.get_text() for text in numbers.texts[3:-4:4]]
    assert verdicts == ["better", "no clear difference", "worse"] * 2


def test_adapted_scores_say_so_on_every_figure_and_table(make_results, drawn, tmp_path):
    results = make_results("AB", evaluation="cross-subject", adapt="unlabeled-20")
    results["uses_target"] = results["pipeline"] == "A"
    text = write_report(results, tmp_path, reference="B").read_text(encoding="utf-8")
    assert "first 20% of the test person’s trials, without their labels" in text
    assert "B † is worse than A" in text
    for figure in drawn.values():
        heading = figure.get_suptitle().replace("\n", " ")
        assert "unlabeled-20 (uses the test person’s trials)" in heading
        assert "† ignores the target data" in heading
    for path in tmp_path.glob("tables/*.csv"):
        table = pd.read_csv(path)
        assert set(table["adapt"]) == {"unlabeled-20"}
        assert list(table["uses_target"]) == [{"A": True, "B": False}[p] for p in table["pipeline"]]
        assert re.search(r"(?s)unlabeled-20.*B \\dag", path.with_suffix(".tex").read_text("utf-8"))
    assert re.search(r"(?s)unlabeled-20.* A  .* B \*.*ignores", format_ranking(ranking(results)))


def test_a_pipeline_that_adapts_unasked_is_marked(make_results):
    results = make_results(["TS+MMI", "MDM"], adapt="none")
    results["uses_target"] = results["pipeline"].map({"TS+MMI": True})
    assert "TS+MMI ** is better than MDM (" in said(results)
    assert "** adapts to its test trials" in format_ranking(ranking(results))
    assert "adapt to their test trials" in " ".join(leaderboard_entry(results).notes)


@pytest.mark.parametrize(
    ("columns", "score", "label"),
    [
        ({"class_counts": {"a": 5, "b": 5, "c": 5, "d": 5}}, 0.25, "chance"),
        ({"class_counts": {"a": 5, "b": 5, "c": 5, "rest": 15}}, 0.5, "always “rest”"),
        ({"class_counts": {"a": 1, "b": 9}, "metric": "roc_auc"}, 0.5, "chance"),
        ({"class_counts": {"a": 1, "b": 9}, "metric": "balanced_accuracy"}, 0.25, "chance"),
        ({}, 0.25, "chance, if the classes are balanced"),
    ],
)
def test_the_baseline_is_what_a_constant_answer_scores(make_results, columns, score, label):
    columns = {name: x if name == "metric" else json.dumps(x) for name, x in columns.items()}
    (comparison,) = comparisons(make_results("AB", **columns))
    section = comparison_section(comparison, None)
    text = section.parts[0].draw().axes[0].texts[0]
    assert (text.get_position()[0], text.get_text()) == (pytest.approx(100 * score), label)
    assert any("unbalanced" in note for note in section.notes) == ("always" in label)


def test_the_baseline_weighs_subjects_as_the_scores_do(make_results):
    results = make_results("A", 2).iloc[1:]
    results["class_counts"] = [json.dumps({"a": a, "b": 10 - a}) for a in (9, 5, 3)]
    assert baseline(*comparisons(results)).score == pytest.approx((0.9 + (0.5 + 0.7) / 2) / 2)


def test_labels_channels_and_arguments_are_shown_as_text(make_results, drawn, tmp_path):
    labels = ["01", "$x$", "<b>", "=1+1", "NA", "S2", "S10", "\udcff"]
    facts = {"channel_choice": "C3,<i>", "dataset_arguments": '{"executed": true}'}
    results = make_results("AB", 8, 1, channels_left_out="<u>,Cz", **facts)
    results["subject"] = 2 * labels
    text = write_report(results.iloc[::-1], tmp_path).read_text(encoding="utf-8")
    assert not re.search("<[biu]>", text)
    for phrase in ("channels C3, <i>", "executed=True", "not common to all: <u>, Cz", *labels[:-1]):
        assert phrase in html.unescape(text)
    ticks = drawn["BNCI2014-001_within_subjects"].axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["01", r"\$x\$", *labels[2:-1], r"\udcff"]
