"""The comparison with the paper: its numbers, its tests, and the files that show them."""

import re

import numpy as np
import pandas as pd
import pytest
from moabb_mmi.report.paper import (
    Run,
    compare_accuracies,
    paired_t_tests,
    published_accuracies,
    published_p_values,
    write_reproduction,
)
from scipy import stats

from moabb_mmi.paper import figures
from moabb_mmi.paper.comparison import best_method, confusion_matrix, significance_mark
from moabb_mmi.paper.published import (
    BEST_SIZE_ON_TEST,
    CLASSES,
    FOUR_CLASS_EXPERIMENTS,
    ROWS,
    SIZE_FROM_TRAINING,
)
from moabb_mmi.report.page import writer


@pytest.fixture(scope="module")
def scores():
    """Two repeats, 1 and 3 points above each published cell."""
    paper = published_accuracies().query("subject != 'mean'").astype({"subject": int})
    extra = paper[paper["method"] == BEST_SIZE_ON_TEST].assign(method=SIZE_FROM_TRAINING)
    paper = pd.concat([paper, extra]).drop(columns="sd")
    return pd.concat([paper.assign(repeat=k, accuracy=paper["accuracy"] + k) for k in (1, 3)])


@pytest.fixture(scope="module")
def confusions():
    """Subject 1 is always right in 30 trials a class; subject 2 calls all of its 10 tongue."""
    index = pd.MultiIndex.from_product(
        [FOUR_CLASS_EXPERIMENTS, ROWS, [1, 2], CLASSES, CLASSES],
        names=["experiment", "method", "subject", "actual", "predicted"],
    )
    rows = index.to_frame(index=False)
    right, tongue = rows["actual"] == rows["predicted"], rows["predicted"] == "tongue"
    return rows.assign(count=np.where(rows["subject"] == 1, 30 * right, 10 * tongue))


def test_each_cell_stands_beside_its_published_figure(scores):
    table = compare_accuracies(scores).set_index(["experiment", "method", "subject"]).sort_index()
    cell = table.loc["Within Session 1", "MMI-LinT", "6"].to_dict()
    expected = {"accuracy": 52.5, "sd": 2**0.5, "published": 50.5, "published_sd": 2.5}
    assert cell == pytest.approx(expected | {"difference": 2})
    assert table.loc[("Within Session 1", "CSP", "mean"), "published"] == 60.4
    assert table.loc[("Across Sessions", BEST_SIZE_ON_TEST, "mean"), "published"] == 55.4
    assert table.xs(SIZE_FROM_TRAINING, level="method")["published"].isna().all()
    # The paper cuts its means short, which moves them by up to a tenth of a point.
    assert table["difference"].dropna().to_numpy() == pytest.approx(2, abs=0.15)


def test_the_published_mean_covers_the_subjects_that_were_run(scores):
    table = compare_accuracies(scores[scores["subject"].isin([1, 5])])
    mean = table.query("experiment == 'Within Session 1' and method == 'CSP'").iloc[-1]
    assert (mean["subject"], mean["published"]) == ("mean", pytest.approx((70.2 + 40.3) / 2))


def test_t_tests_agree_with_scipy_and_with_the_papers_text(scores):
    tests = paired_t_tests(compare_accuracies(scores))
    wide = scores.pivot_table("accuracy", "subject", ["experiment", "method"])
    assert len(tests) == 6 * 2 * 8
    for test in tests.itertuples():
        pair = wide[test.experiment, test.reference], wide[test.experiment, test.method]
        assert (test.t, test.p) == pytest.approx(tuple(stats.ttest_rel(*pair)))
    printed = tests.dropna(subset="published_p")
    assert len(printed) == len(published_p_values())
    ratio = printed["p"].clip(lower=0.001) / printed["published_p"]
    assert ratio.between(0.5, 2).all()


def test_equal_differences_are_not_called_significant(scores):
    base = scores[scores["method"] == "CSP"]
    shifted = base.assign(method="MMI-LinT", accuracy=base["accuracy"] + 0.1)
    tests = paired_t_tests(compare_accuracies(pd.concat([base, shifted])))
    assert tests["p"].isna().tolist() == [True] * 6


def test_marks_follow_the_papers_levels():
    marks = [significance_mark(p) for p in (np.nan, 0.05, 0.049, 0.009, 0.0009)]
    assert marks == ["", "", "*", "**", "***"]


def test_confusions_weigh_subjects_equally(confusions):
    matrix = confusion_matrix(confusions, "Across Sessions", "CSP")
    assert matrix.loc["feet"].tolist() == [0.5, 0.5, 0, 0]
    assert matrix.loc["tongue"].tolist() == [1, 0, 0, 0]


def test_the_best_method_is_never_one_tuned_on_test_folds(scores):
    tuned = scores.assign(accuracy=scores["accuracy"] + 9 * (scores["method"] == BEST_SIZE_ON_TEST))
    assert best_method(compare_accuracies(tuned), "Within Session 2") == "MMI-NonLinT"


def test_stars_stand_at_the_methods_that_differ(scores):
    accuracies = compare_accuracies(scores)
    figure = figures.box_figure(accuracies, paired_t_tests(accuracies), FOUR_CLASS_EXPERIMENTS)
    starred = {ROWS[text.xy[1]] for text in figure.axes[2].texts}
    assert starred == {"R2-Selection", "SDA-Selection", "mRMR-Selection"}


def test_every_file_of_a_surrogate_run_says_so(scores, confusions, tmp_path, monkeypatch):
    headings, save = [], writer.save_figure

    def spy(figure, path):
        headings.append(figure.get_suptitle())
        if path.stem == "confusion":  # saving takes seconds, so only one figure goes through it
            return save(figure, path)
        for suffix in (".png", ".pdf"):
            path.with_suffix(suffix).touch()
        return b""

    monkeypatch.setattr(writer, "save_figure", spy)
    run = Run(surrogate=True, from_covariances=False, repeats=5, seed=1, notes=("<b>odd</b>",))
    two = scores[scores["method"].isin(["CSP", "MMI-LinT"])]
    html = write_reproduction(two, confusions, run, tmp_path).read_text(encoding="utf-8")
    assert "<strong>Surrogate data.</strong>" in html
    assert "&lt;b&gt;odd" in html
    assert [heading[:14] for heading in headings] == ["SURROGATE DATA"] * 4
    links = {tmp_path / link for link in re.findall('href="([^#"]+)"', html)}
    assert links == set(tmp_path.glob("*/*"))
    assert (tmp_path / "figures/confusion.pdf").read_bytes().startswith(b"%PDF")
    assert len(links) == 2 * 4 + 2 * 14
    for table in tmp_path.glob("tables/*.csv"):
        assert pd.read_csv(table)["surrogate"].all()
        assert "SURROGATE DATA" in table.with_suffix(".tex").read_text(encoding="utf-8")


def test_one_real_subject_and_method_make_a_page(scores, confusions, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "save_figure", lambda figure, path: b"")
    single = scores.query("subject == 3 and method == 'CSP' and repeat == 1")
    run = Run(surrogate=False, from_covariances=True, repeats=1, seed=1)
    html = write_reproduction(single, confusions, run, tmp_path).read_text(encoding="utf-8")
    assert "There are no t-tests" in html
    assert "<td>77.4</td>" in html
    assert "surrogate" not in html.lower()
