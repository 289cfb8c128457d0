import numpy as np
import pandas as pd
import pytest
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery
from moabb.pipelines.features import LogVariance
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from moabb_mmi.report import meta_analysis, pairwise_tests, ranking


def without(results, pipeline, subjects):
    return results[(results["pipeline"] != pipeline) | ~results["subject"].isin(subjects)]


def test_skipping_the_hardest_subject_wins_nothing():
    results = pd.DataFrame(
        {
            "dataset": "X",
            "pipeline": ["good"] * 3 + ["lucky"] * 3,
            "subject": [1, 2, 3] * 2,
            "score": [0.9, 0.8, 0.3, 0.85, 0.75, np.nan],
        }
    )
    for given in (results, results.dropna()):
        ranks = ranking(given)
        assert list(ranks["pipeline"]) == ["good", "lucky"]
        assert list(ranks["mean"]) == pytest.approx([0.85, 0.8])
        assert "subject 3. Scores are missing there for lucky" in ranks["note"][0]


def test_a_missing_session_is_left_out_for_every_pipeline(make_results):
    results = make_results()
    gap = (results["subject"] == 4) & (results["session"] == "1")
    ranks = ranking(results[~gap | (results["pipeline"] != "B")])
    assert list(ranks["mean"]) == list(ranking(results[~gap])["mean"])
    assert "subject 4 (session 1)" in ranks["note"][0]


def test_a_pipeline_that_mostly_failed_does_not_cost_the_others_their_subjects(make_results):
    results = without(make_results(), "A", range(3, 10))
    ranks = ranking(results).set_index("pipeline")
    assert ranks["subjects"].to_dict() == {"B": 9, "C": 9, "A": 2}
    assert ranks.loc["A", ["rank", "mean"]].isna().all()
    assert "A is neither ranked nor tested" in ranks.loc["B", "note"]
    assert len(pairwise_tests(results)) == 1


def test_pipelines_without_a_common_subject_are_not_compared(make_results):
    results = without(without(make_results("AB", 4), "A", [1, 2]), "B", [3, 4])
    assert ranking(results)["rank"].count() == 1


def test_ties_share_a_rank_despite_rounding(make_results):
    results = make_results("AB")
    twin = results[results["pipeline"] == "A"].assign(pipeline="twin").astype({"score": "float32"})
    assert list(ranking(pd.concat([results, twin]))["rank"]) == [1, 1, 3]


def test_one_subject_has_a_ranking_but_no_statistics(make_results):
    results = make_results(subjects=1)
    assert ranking(results)["mean"].notna().all()
    assert ranking(results)["ci_low"].isna().all()
    assert pairwise_tests(results).empty


@pytest.mark.parametrize(
    "other",
    [
        {"dataset": "Zhou2016"},
        {"evaluation": "cross-session"},
        {"metric": "roc_auc"},
        {"events": "feet left_hand rest right_hand"},
        {"fmax": 30},
        {"tmax": 3},
        {"resample": 128},
        {"cv": "5x5-fold"},
        {"simulated": True},
        {"data_size": 0.5},
        {"adapt": "unlabeled-20"},
        {"adapt": "calibration", "calibration_trials": 0, "with_sources": True},
        {"channel_choice": "C3,C4"},
        {"dataset_arguments": '{"executed": true}'},
    ],
    ids=str,
)
def test_protocols_are_never_pooled(make_results, other):
    parts = [make_results(), make_results(draw=1, **other)]
    ranks = ranking(pd.concat(parts))
    assert ranks["comparison"].nunique() == 2
    assert sorted(ranks["mean"]) == sorted(mean for p in parts for mean in ranking(p)["mean"])


def test_plain_results_are_told_apart_by_their_classes(make_results):
    parts = [make_results(plain=True, n_classes=n, evaluation="WithinSession") for n in (2, 4)]
    ranks = ranking(pd.concat(parts)).drop_duplicates("comparison").set_index("n_classes")
    assert ranks["metric"].to_dict() == {2: "roc_auc", 4: "accuracy"}
    assert ranks["metric_assumed"].all()
    assert set(ranks["evaluation"]) == {"within"}


def test_what_moabb_itself_returns(tmp_path):
    dataset = FakeDataset(["left_hand", "right_hand"], 1, 1, 2, n_events=20, duration=70, seed=0)
    evaluation = WithinSessionEvaluation(LeftRightImagery(), [dataset], hdf5_path=str(tmp_path))
    scores = evaluation.process({"NB": make_pipeline(LogVariance(), GaussianNB())})
    scores.to_csv(tmp_path / "data.csv")
    for results in (scores, tmp_path / "data.csv"):
        (row,) = ranking(results).itertuples()
        assert row.mean == pytest.approx(scores["score"].mean())
        assert (row.subjects, row.metric, row.simulated) == (2, "roc_auc", True)
    # The leaderboard reads the number of folds from these two columns.
    assert (scores["samples"] == 5 * scores["samples_test"]).all()


def test_a_scorers_own_column_names_the_metric(make_results):
    results = make_results(plain=True, n_classes=2, score_roc_auc=0.5)
    ranks = ranking(results.assign(score_balanced_accuracy=results["score"]))
    assert set(ranks["metric"]) == {"balanced_accuracy"}


def test_a_failed_fit_stays_in_its_comparison(make_results):
    results = make_results(plain=True, n_classes=4)
    results.loc[0, ["score", "n_classes"]] = np.nan, 0
    assert "subject 1 (session 0)" in ranking(results)["note"][0]


def test_runs_that_cannot_be_told_apart_are_refused(make_results):
    with pytest.raises(ValueError, match="'A' has several different scores for subject 1"):
        ranking(pd.concat([make_results(plain=True), make_results(plain=True, draw=1)]))


def test_repeated_rows_count_once_and_seeds_are_averaged(make_results):
    first, second = make_results("A"), make_results("A", draw=1, seed=7)
    (row,) = ranking(pd.concat([first, first, second])).itertuples()
    assert row.mean == pytest.approx((first["score"].mean() + second["score"].mean()) / 2)
    assert "18 repeated rows" in row.note
    assert "were averaged" in row.note


@pytest.mark.parametrize(
    "other",
    [
        {"dataset": "Y", "metric": "roc_auc"},
        {"dataset": "Y", "evaluation": "cross-subject"},
        {"dataset": "FakeDataset-imagery"},
        {"dataset": "Y", "adapt": "labeled-50"},
        {"dataset": "001-2014"},
        {"events": "feet left_hand right_hand"},
    ],
    ids=str,
)
def test_a_meta_analysis_joins_only_like_results_of_other_people(make_results, other):
    with pytest.raises(ValueError, match="needs two data sets"):
        meta_analysis(pd.concat([make_results(), make_results(**other)]))


@pytest.mark.parametrize(
    ("sizes", "people"),
    [
        ({"Dreyer2023A": 6, "Dreyer2023": 9, "X": 4}, 13),
        ({"Dreyer2023A": 6, "Dreyer2023B": 3}, 9),
        ({"Shin2017A": 5, "Shin2017B": 5, "Lee2019-MI": 3, "Lee2019-ERP": 2}, 8),
        ({"PhysionetMI": 3, "PhysionetMotorImagery": 4, "BNCI2014-001": 2, "BNCI2014-002": 2}, 8),
    ],
)
def test_nobody_counts_twice_in_a_meta_analysis(make_results, sizes, people):
    results = pd.concat(make_results("AB", n, dataset=name) for name, n in sizes.items())
    assert meta_analysis(results)["subjects"].item() == people


def test_data_sets_of_the_same_people_are_named(make_results):
    results = pd.concat(make_results("AB", dataset=name) for name in ("Shin2017A", "Shin2017B"))
    with pytest.raises(ValueError, match="Shin2017B has people in common with Shin2017A"):
        meta_analysis(results)


def test_defaults_that_are_spelled_out_join_results_without_their_columns(make_results):
    spelled = {"adapt": "none", "channel_choice": "all", "dataset_arguments": '{"subjects": [1]}'}
    joined = pd.concat([make_results("A"), make_results("B", **spelled)])
    assert ranking(joined)["comparison"].nunique() == 1
    orders = [make_results("A", channel_choice="C3,C4"), make_results("B", channel_choice="c4,C3")]
    assert ranking(pd.concat(orders))["comparison"].nunique() == 1


def test_a_pair_is_combined_over_the_data_sets_that_have_it(make_results):
    combined = meta_analysis(pd.concat([make_results("ABC"), make_results("ABD", dataset="Y")]))
    counts = {frozenset([r.pipeline, r.versus]): r.datasets for r in combined.itertuples()}
    assert counts.pop(frozenset("AB")) == 2
    assert counts == dict.fromkeys(map(frozenset, ["AC", "BC", "AD", "BD"]), 1)


def test_row_order_does_not_matter_and_the_input_is_untouched(make_results):
    results = pd.concat([make_results(), make_results(dataset="Y")])
    before = results.copy()
    shuffled = results.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(ranking(results), ranking(shuffled))
    pd.testing.assert_frame_equal(results, before)


def test_pipelines_are_chosen_by_loose_names(make_results):
    results = make_results(["TS+LR", "MDM", "CSP"])
    assert list(ranking(results, pipelines=["csp", "ts_lr"])["pipeline"]) == ["TS+LR", "CSP"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"score": 65.0}, "Divide percentages by 100"),
        ({"score": np.nan}, "no score"),
        ({"score": "good"}, "'score' must hold numbers"),
        ({"pipeline": None}, "no pipeline"),
        ({"adapt": "calibration"}, "no calibration_trials"),
        ({"uses_target": "maybe"}, "Write True or False"),
        ({"class_counts": "[1]"}, "not a JSON object"),
        ({"class_counts": '{"a": "b"}'}, "a number for each class"),
        ({"dataset_arguments": "{"}, "not a JSON object"),
    ],
)
def test_bad_frames_get_a_cause(make_results, change, cause):
    with pytest.raises(ValueError, match=cause):
        ranking(make_results().assign(**change))
