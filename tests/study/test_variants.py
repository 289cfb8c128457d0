"""--vary: one thing at a time, on the same trials and folds, and equal to runs of their own."""

import json

import numpy as np
import pandas as pd
import pytest
from doubles import Small, assert_same_scores
from scipy.stats import ttest_rel

from moabb_mmi import make_decoder, report
from moabb_mmi.cli import main
from moabb_mmi.protocol.variants import parse_variants
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.study import benchmark

HANDS = ["left_hand", "right_hand"]
OWN_RUNS = {
    "tmin=1": {"tmin": 1},
    "tmax=2": {"tmax": 2},
    "band=8-13": {"fmin": 8, "fmax": 13},
    "resample=100": {"resample": 100},
    "channels=motor": {"channels": "motor"},
    "channels=C3+C4": {"channels": ["C3", "C4"]},
    "seed=1": {"seed": 1},
}


def rows_of(result, variant=""):
    rows = result.results[result.results.variant == variant]
    return rows.drop(columns="variant").reset_index(drop=True)


def test_each_row_equals_that_of_a_run_of_its_own(run, tmp_path):
    options = {"events": HANDS, "controls": "none", "evaluations": ["within", "cross-subject"]}
    varied = run(vary=["tmin=0", *OWN_RUNS], **options)
    assert list(varied.results.variant.unique()) == ["", "tmin=0", *OWN_RUNS]
    assert varied.n_computed == 4 * (1 + len(OWN_RUNS))  # tmin=0 is not computed again
    assert_same_scores(rows_of(varied, "tmin=0"), rows_of(varied))
    for variant, settings in OWN_RUNS.items():
        alone = run(output=tmp_path / "alone", **options | settings)
        assert_same_scores(rows_of(varied, variant), rows_of(alone))
    assert set(rows_of(varied, "channels=motor").channels) == {11}

    trials = pd.read_csv(varied.output / "predictions.csv").query("variant != 'seed=1'")
    assert trials.groupby(["evaluation", "subject", "session", "trial"]).fold.nunique().max() == 1
    assert run(vary={"tmin": [1]}, **options).n_computed == 0
    assert len(report.ranking(varied.results)) == 2


def test_a_window_of_the_users_recordings_counts_from_the_marker(pipeline, tmp_path):
    raw = Small()._get_single_subject_data(1)["0"]["0"]
    options = {"data": raw, "events": ["a=1", "b=2"], "tmax": 2.5, "pipelines": pipeline()}
    options |= {"report": False, "progress": False, "controls": "none"}
    varied = benchmark(output=tmp_path / "a", tmin=0.5, vary={"tmin": [-0.5]}, **options)
    alone = benchmark(output=tmp_path / "b", tmin=-0.5, **options)
    assert_same_scores(rows_of(varied, "tmin=-0.5"), rows_of(alone))


def test_parameters_are_set_by_short_name_and_seeds_reach_our_decoders(run, tmp_path):
    def mine(**parameters):
        seed = parameters.pop("seed", 0)
        return make_decoder("MMI-LinT", random_state=seed, **parameters)

    vary = {"MMI-LinT.n_components": [1], "MMI-LinT.covariance": ["scm"], "seed": [3]}
    options = {"events": HANDS, "controls": "none", "metric": "log_loss", "folds": 2}
    varied = run(Small([1]), pipelines=["MMI-LinT", "MDM"], vary=vary, **options)
    by_hand = {
        "MMI-LinT.n_components=1": mine().set_params(classifier__estimator__reduce__n_components=1),
        "MMI-LinT.covariance=scm": mine(covariance="scm"),
    }
    alone = run(Small([1]), pipelines=by_hand, output=tmp_path / "b", **options).results
    for variant in by_hand:
        expected = alone[alone.pipeline == variant].score.tolist()
        assert rows_of(varied, variant).score.tolist() == expected
        assert expected != rows_of(varied).score.tolist()[:2]
    seeded = run(Small([1]), pipelines={"3": mine(seed=3), "0": mine()}, seed=3, **options).results
    scores = rows_of(varied, "seed=3").query("pipeline == 'MMI-LinT'").score.tolist()
    assert scores == seeded.score.tolist()[:2] != seeded.score.tolist()[2:]


def test_what_a_grid_chose_is_recorded_and_a_variant_takes_its_place(run, pipeline):
    name = "lineardiscriminantanalysis__shrinkage"
    searching = pipeline(grid={name: [0.1, 0.9]})
    result = run(Small([1]), pipelines=searching, vary="LDA.shrinkage=0.3", controls="none")
    chosen = pd.read_csv(result.output / "grid.csv", keep_default_na=False)
    assert chosen.fold.tolist() == [*range(5)] * 2
    assert (set(chosen.parameter), set(chosen.variant)) == ({name}, {""})
    assert set(chosen.value) <= {0.1, 0.9}
    fixed = run(Small([1]), pipelines=pipeline(shrinkage=0.3), controls="none")
    assert_same_scores(rows_of(result, "LDA.shrinkage=0.3"), rows_of(fixed))


@pytest.mark.parametrize(
    ("text", "names", "last"),
    [
        ("band=8-13,13–30", ["band=8-13", "band=13-30"], {"fmin": 13, "fmax": 30}),
        ("tmin=-0.5, 1.0", ["tmin=-0.5", "tmin=1"], {"tmin": 1}),
        ("channels=all,[C3,C4]", ["channels=all", "channels=C3+C4"], {"channels": ("C3", "C4")}),
        ("resample=128,none", ["resample=128", "resample=None"], {"resample": None}),
        ("a.b=true,[(8, 13)]", ["A.b=True", "A.b=[(8, 13)]"], {"b": [(8, 13)]}),
        ("A.b=exit()", ["A.b=exit()"], {"b": "exit()"}),
    ],
)
def test_values_are_read_as_literals(text, names, last):
    variants = parse_variants(text, ["A"])
    assert [variant.name for variant in variants] == names
    assert (variants[-1].settings or variants[-1].parameters) == last


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tmin", "Write NAME=VALUE"),
        ("tmin=", "has no value"),
        ("tmn=1", "Did you mean 'tmin'"),
        ("tmin=1,5", "--vary tmin=5: tmin is 5 s, but trials"),
        ("tmin=soon", "Give a finite number"),
        ("band=8", "not two edges"),
        ("seed=0.5", "whole number"),
        ("MDM.metric=logeuclid", "no chosen pipeline named 'MDM'"),
        ("MMI-LinT.n_component=1", "Did you mean 'n_components'"),
        ("MMI-LinT.estimator=scm", "MMI-LinT.covariances__estimator"),
    ],
)
def test_a_bad_variant_is_refused_before_any_work(text, cause, tmp_path, capsys):
    words = ["benchmark", "--pipelines", "MMI-LinT", "--output", str(tmp_path / "out")]
    assert main([*words, "--vary", text]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_page_draws_one_panel_and_tests_the_values_in_pairs(make_results, drawn, tmp_path):
    given = make_results("AB", variant="", tmin=0.0)
    rng, is_a = np.random.default_rng(0), given.pipeline == "A"
    noise = rng.normal(0, 0.005, (3, len(given)))
    later = given.assign(variant="tmin=1", tmin=1.0, score=given.score - 0.1 * is_a + noise[0])
    seeds = [
        given.assign(variant=f"seed={k}", seed=k, score=given.score + noise[k]) for k in (1, 2)
    ]
    results = pd.concat([given, later, *seeds])
    (window, told), (_, of_seeds) = contents_of(results).sweeps
    tests = told.tests.set_index("pipeline")
    assert tests.better.to_dict() == {"A": "0", "B": ""}
    assert ttest_rel(window.scores["B", "1"], window.scores["B", "0"]).pvalue > 0.05
    assert tests.difference["A"] == pytest.approx((later.score - given.score)[is_a].mean())
    mean = pd.concat(seeds).groupby("pipeline").score.mean()
    assert abs(of_seeds.tests.difference[0]) == pytest.approx(abs(mean["A"] - mean["B"]))

    page = report.write_report(results, tmp_path).read_text("utf-8")
    assert "A with 0 than 1" in page
    (axes,) = next(figure for name, figure in drawn.items() if name.endswith("tmin_curve")).axes
    curves = {tuple(np.round(line.get_ydata(), 6)) for line in axes.lines}
    assert {tuple((100 * window.scores[name].mean()).round(6)) for name in "AB"} <= curves


def test_the_page_lists_the_settings_that_a_folder_has_seen(run, pipeline):
    options = {"datasets": Small([1]), "controls": "none"}
    run(**options)
    assert "Other settings" not in run(permutations=20, folds=5, **options)._repr_html_()
    run(pipelines=pipeline(shrinkage=0.9), permutations=20, **options)
    assert "another LDA" in run(permutations=20, **options)._repr_html_()
    run(tmin=1, events=HANDS, vary="tmax=2", **options)
    last = run(**options)
    assert "tmin=1, events=left_hand+right_hand, tmax=2" in last._repr_html_()
    assert json.loads((last.output / "manifest.json").read_text("utf-8"))["variants"] == []
