import pandas as pd
import pytest

from moabb_mmi.report import calibration_curves, ranking, write_csv, write_report
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.terminal import format_findings, format_ranking

MEANS = {
    ("A", True): {0: 0.60, 10: 0.76, 20: 0.72, 40: 0.79, 80: 0.80},
    ("A", False): {10: 0.50, 20: 0.60, 40: 0.70, 80: 0.75},
    ("B", True): dict.fromkeys([0, 10, 20, 40, 80], 0.55),
}


@pytest.fixture
def results(make_results):
    base = make_results("A", 3, 1, evaluation="cross-subject", adapt="calibration")
    return pd.concat(
        base.assign(
            pipeline=name,
            with_sources=sources,
            calibration_trials=size,
            uses_target=name == "A",
            score=[mean - 0.1, mean, mean + 0.1],
        )
        for (name, sources), means in MEANS.items()
        for size, mean in means.items()
    )


def test_sizes_make_curves_and_no_rankings(results, drawn, tmp_path):
    write_csv(results, tmp_path / "results.csv")
    page = write_report(tmp_path, tmp_path).read_text(encoding="utf-8")
    assert "Ranking" not in page
    assert format_ranking(ranking(results)) == ""
    (figure,) = drawn.values()
    figure.draw_without_rendering()
    assert "uses the test person’s trials" in figure.get_suptitle()
    assert [axes.get_title() for axes in figure.axes] == ["with other people", "own trials alone"]
    assert [text.get_text() for text in figure.legends[0].texts[:2]] == ["A", "B †"]
    lines = [figure.axes[0].lines[0], figure.axes[1].lines[0], figure.axes[0].lines[1]]
    assert lines[0].get_color() == lines[1].get_color() != lines[2].get_color()
    for line, means in zip(lines, MEANS.values(), strict=True):
        assert dict(line.get_xydata()) == pytest.approx({n: 100 * x for n, x in means.items()})


def test_a_level_counts_once_the_curve_stays_there(results):
    text = " ".join(format_findings(contents_of(results)).split())
    assert "After 80 labelled trials (own trials alone), A has the highest" in text
    assert "With other people, A reaches that mean first, after 40 labelled trials" in text
    assert "with other people 60.0 76.0 72.0 79.0 80.0 40" in text
    assert "own trials alone - 50.0 60.0 70.0 75.0 -" in text
    assert "no pipeline reaches" in format_findings(
        contents_of(results.query("pipeline=='B' or ~with_sources"))
    )


def test_every_point_rests_on_the_same_subjects(results):
    gap = (results["subject"] == 1) & (results["calibration_trials"] == 80)
    points = calibration_curves(results[~gap])
    assert set(points["subjects"]) == {2}
    for point in points.itertuples():
        mean = MEANS[point.pipeline, point.with_sources][point.calibration_trials]
        assert point.mean == pytest.approx(mean + 0.05)


def test_sizes_are_never_pooled(results, make_results):
    assert ranking(results)["comparison"].nunique() == 9
    with pytest.raises(ValueError, match="--calibration-trials"):
        calibration_curves(make_results())
