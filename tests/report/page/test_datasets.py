"""Several data sets on one page: the table for a paper, the forest plot, and their sentences."""

import re

import numpy as np
import pandas as pd
import pytest

from moabb_mmi.report import meta_analysis, write_report
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.terminal import format_findings


def study(dataset, subjects=9, *, seed=0, leads, **columns):
    """Each pipeline's mean is exactly 70% and its lead."""
    rng = np.random.default_rng(seed)
    skill, tables = np.linspace(0.6, 0.8, subjects), []
    for name, lead in leads.items():
        noise = rng.normal(0, 0.02, subjects)
        scores = skill + lead + noise - noise.mean()
        tables.append(pd.DataFrame({"subject": range(subjects), "pipeline": name, "score": scores}))
    shared = {"metric": "roc_auc", "evaluation": "within", "fmin": 8, "fmax": 32, "tmin": 0}
    return pd.concat(tables).assign(dataset=dataset, **shared | columns)


def said(*parts, **options):
    return " ".join(format_findings(contents_of(pd.concat(parts), **options)).split())


def test_a_large_data_set_does_not_outvote_two_that_disagree():
    parts = [
        study(name, size, seed=size, leads={"Mine": lead, "Rival": 0})
        for name, size, lead in [("Large", 100, 0.03), ("B", 12, -0.05), ("C", 13, -0.06)]
    ]
    (test,) = meta_analysis(pd.concat(parts), reference="Mine").itertuples()
    assert (test.better, test.difference) == ("", pytest.approx(-0.08 / 3))
    assert test.p < 0.05 < test.p_random
    assert "disagree on which is ahead: -5.0 points on B, -6.0 on C and +3.0 on Large." in said(
        *parts, reference="Mine"
    )


def test_data_sets_that_agree_give_a_verdict_once_they_are_enough():
    parts = [
        study(f"Set {k}", seed=k, leads={"Mine": lead, "Rival": 0})
        for k, lead in enumerate([0.05, 0.065, 0.055])
    ]
    assert "ROC-AUC Mine is better than Rival (+5.7 points)." in said(*parts)
    two = said(*parts[:2])
    assert "ROC-AUC Mine does not differ clearly" in two
    assert "On each data set taken alone, Mine wins against Rival." in two
    assert "disagree" not in two + said(*parts)


def test_an_open_pair_says_what_is_ruled_out_and_what_would_settle_it():
    results = study("X", leads={"Mine": -0.01, "Rival": 0})
    for metric, sign in [("roc_auc", 1), ("log_loss", -1)]:
        contents = contents_of(results.assign(metric=metric), reference="Mine")
        (test,) = contents.answers[0].tests.itertuples()
        lead, deficit, people = re.search(
            r"leads by more than ([\d.]+) \w+, or trails by more than ([\d.]+)\. About (\d+) ",
            contents.answers[0].findings[-1],
        ).groups()
        factor = 100 if sign > 0 else 1
        ends = [test.ci_high, -test.ci_low][::sign]
        assert [float(lead) / factor, float(deficit) / factor] == pytest.approx(ends, abs=6e-4)
        assert int(people) == test.subjects_needed > 9


def test_folds_and_windows_may_differ_between_data_sets():
    leads = {"A": 0.05, "B": 0}
    parts = [
        study("X", leads=leads, cv="leave-runs-out", tmax=3),
        study("Y", leads=leads, cv="5-fold", tmax=4),
        study("Y", leads=leads, cv="5-fold", tmax=4, tmin=1, seed=1),
    ]
    assert meta_analysis(pd.concat(parts))["datasets"].item() == 2
    assert said(*parts).count("not combined") == 1
    assert "differ in window (1 s to 4 s against 0 s to 3 s)" in said(*parts)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"metric": "accuracy"}, "metric (ROC-AUC against accuracy). --metric"),
        ({"fmax": 30}, "band (8-32 Hz against 8-30 Hz)"),
        ({"simulated": True}, "being simulated (no against yes)"),
        ({"leads": {"C": 0, "D": 0}}, "no pair of pipelines is ranked on two of them"),
    ],
)
def test_data_sets_that_are_not_combined_say_why(columns, cause):
    leads = {"leads": {"A": 0, "B": 0}}
    assert cause in said(study("X", **leads), study("Y", **leads | columns))


def test_two_meta_analyses_never_share_a_title():
    parts = [
        study(name, leads={"A": 0, "B": 0}, tmin=tmin, tmax=tmax)
        for name, tmax in [("X", 3), ("Y", 4)]
        for tmin in (0, 1)
    ]
    assert meta_analysis(pd.concat(parts))["comparison"].nunique() == 2


@pytest.fixture
def folder(drawn, tmp_path):
    leads = {"Mine": 0.02, "A": 0, "B": 0.1, "C": -0.1}
    parts = [study("X", leads=leads | {"D": 0.01}), study("Y", 12, seed=1, leads=leads)]
    write_report(pd.concat(parts), tmp_path, reference="Mine")
    return tmp_path


def test_the_table_for_a_paper_marks_the_corrected_tests(folder):
    table = pd.read_csv(folder / "tables/summary.csv", index_col="pipeline")
    assert list(table.columns[:2]) == ["X", "Y"]
    scores = pd.read_csv(folder / "tables/Y_within_subjects.csv").groupby("pipeline")["score"]
    deviations = 100 * scores.std()
    assert table.loc["B", "Y"] == f"80.0 ± {deviations['B']:.1f} ↑"
    assert table.loc["C", "Y"] == f"60.0 ± {deviations['C']:.1f} ↓"
    assert table.loc["Mine", "Y"] == f"72.0 ± {deviations['Mine']:.1f}"
    assert table.loc["D", "Y"] == "–"
    assert table.loc["D", "X"][-1].isdigit()
    latex = (folder / "tables/summary.tex").read_text(encoding="utf-8")
    assert re.findall(r"\\textbf\{(\S+)", latex) == ["80.0", "80.0"]
    assert "worse than Mine" in latex


def test_a_pair_has_one_p_value_and_one_forest_plot(folder, drawn):
    seen = {}
    for path in folder.glob("tables/*.csv"):
        table = pd.read_csv(path)
        for row in table.to_dict("records") if "versus" in table else ():
            p = row.get("p_corrected", row.get("p_random", row.get("p_maxt")))
            pair = frozenset([row["pipeline"], row["versus"]])
            seen.setdefault((row.get("dataset", "Across data sets"), pair), set()).add(p)
    assert len(seen) == 10 + 6 + 6
    assert all(len(values) == 1 for values in seen.values())
    assert "Holm</th>" not in (folder / "report.html").read_text(encoding="utf-8")

    (figure,) = (drawn[name] for name in drawn if name.endswith(("answers", "forest")))
    rows = pd.read_csv(folder / "tables/meta-analysis_within_roc_auc_forest.csv")
    assert len(rows) == 3 * 3 + 1
    lines = [
        bars.get_segments() for bars in figure.axes[1].collections if hasattr(bars, "get_segments")
    ]
    ends = np.concatenate(lines[1::2])[:, :, 0]
    assert ends == pytest.approx(100 * rows[["ci_low", "ci_high"]].to_numpy())


def test_a_forest_plot_without_intervals_shows_its_outermost_point(drawn, tmp_path):
    write_report(study("X", 3, leads={"A": 0.15, "B": 0, "C": 0.14}), tmp_path)
    low, high = drawn["answers"].axes[1].get_xlim()
    assert low < 0 < 15.5 < high


@pytest.mark.parametrize(
    ("subjects", "pipelines", "figures"),
    [(1, "A", []), (9, "A", ["subjects"]), (1, "AB", ["ranking", "time"])],
)
def test_little_to_say_gives_few_figures(
    make_results, drawn, tmp_path, subjects, pipelines, figures
):
    results = make_results(pipelines, subjects)
    page = write_report(results, tmp_path).read_text(encoding="utf-8")
    assert [name.split("_")[-1] for name in drawn] == figures
    assert ("Rank" in page) == ("rank" in said(results)) == (pipelines == "AB")


def test_the_terminal_has_one_scale():
    text = said(study("X", leads={"A": 0.096, "B": 0}))
    assert text.count("79.6") == 2
    assert "0.796" not in text
