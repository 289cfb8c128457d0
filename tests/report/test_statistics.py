from itertools import product

import numpy as np
import pandas as pd
import pytest
from moabb.analysis import meta_analysis as moabb_meta
from scipy import stats

from moabb_mmi.report import meta_analysis, pairwise_tests, ranking
from moabb_mmi.report.statistics import both_ways, holm, paired_tests


def by_subject(results):
    return results.pivot_table(index="subject", columns="pipeline", values="score")


def test_intervals_are_students_over_subjects_not_sessions(make_results):
    results = make_results(sessions=3)
    results = results[(results["subject"] > 2) | (results["session"] == "0")]
    scores = by_subject(results)
    for row in ranking(results).itertuples():
        oracle = stats.ttest_1samp(scores[row.pipeline], 0).confidence_interval()
        assert (row.ci_low, row.ci_high) == pytest.approx(tuple(oracle))
        assert (row.mean, row.subjects) == (pytest.approx(scores[row.pipeline].mean()), 9)
    for row in pairwise_tests(results).itertuples():
        oracle = stats.ttest_rel(scores[row.pipeline], scores[row.versus]).confidence_interval()
        assert (row.ci_low, row.ci_high) == pytest.approx(tuple(oracle))


@pytest.mark.parametrize("subjects", [2, 9, 14, 20, 109])
def test_p_values_are_scipys(make_results, subjects):
    results = make_results(subjects=subjects, sessions=1, draw=1)
    results["score"] = (results["score"] * 4096).round() / 4096  # exact in binary
    scores, tests = by_subject(results), pairwise_tests(results)
    for row in tests.itertuples():
        differences = (scores[row.pipeline] - scores[row.versus]).to_numpy()
        if subjects < 20:
            oracle = stats.permutation_test(
                [differences], np.mean, permutation_type="samples", n_resamples=np.inf
            )
        else:
            oracle = stats.wilcoxon(differences)
        assert row.p == pytest.approx(oracle.pvalue)
    assert list(tests["p_fdr"]) == pytest.approx(stats.false_discovery_control(tests["p"]))


def test_the_meta_analysis_is_moabbs_where_there_are_no_ties(make_results):
    sizes = {"X": 5, "Y": 9, "Z": 7}
    results = pd.concat(make_results(subjects=n, draw=n, dataset=d) for d, n in sizes.items())
    p, effect = moabb_meta.find_significant_differences(
        moabb_meta.compute_dataset_statistics(results)
    )
    combined = meta_analysis(results)
    assert list(combined["subjects"]) == [21] * 3
    for row in combined.itertuples():
        assert row.p_greater == pytest.approx(p.loc[row.pipeline, row.versus])
        assert row.p_less == pytest.approx(p.loc[row.versus, row.pipeline])
        assert row.effect == pytest.approx(effect.loc[row.pipeline, row.versus])


def test_the_meta_analysis_follows_a_pair_whose_order_differs_between_data_sets(make_results):
    first = make_results("AB", dataset="X")
    second = first.assign(dataset="Y", pipeline=first["pipeline"].map({"A": "B", "B": "A"}))
    (row,) = meta_analysis(pd.concat([first, second])).itertuples()
    assert (row.effect, row.p) == (pytest.approx(0), 1)


def test_single_precision_does_not_break_ties_as_it_does_in_moabb():
    rng = np.random.default_rng(0)
    signs = np.array(list(product([1, -1], repeat=9)))
    moabb_errors = []
    for _ in range(10):
        correct = rng.integers(24, 51, 9)
        lead = rng.integers(-1, 4, 9)
        scores = (pd.DataFrame({"A": correct + lead, "B": correct}) / 60).astype("float32")
        exact = (signs @ lead >= lead.sum()).mean()
        assert paired_tests(scores.astype(float))["p_greater"].item() == exact
        moabb_errors.append(moabb_meta.compute_pvals_perm(scores)[0, 1] - exact)
    assert min(moabb_errors) < 0, "MOABB now keeps ties: its p-values could replace ours"


def test_wilcoxons_ties_survive_single_precision():
    rng = np.random.default_rng(0)
    correct, lead = rng.integers(25, 40, 40), rng.integers(-2, 4, 40)
    scores = (pd.DataFrame({"A": correct + lead, "B": correct}) / 60).astype("float32")
    assert paired_tests(scores.astype(float))["p"].item() == pytest.approx(
        stats.wilcoxon(lead).pvalue
    )


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])
    assert list(holm([0.6, 0.7])) == [1, 1]


def test_a_winner_is_named_only_after_the_correction(make_results):
    tests = pairwise_tests(make_results("ABCDE"))
    assert (tests["p"] < 0.05).sum() > (tests["p_holm"] < 0.05).sum() > 0
    assert list(tests["better"]) == list(tests["pipeline"].where(tests["p_holm"] < 0.05, ""))


@pytest.mark.parametrize("subjects", [6, 25])
def test_equal_scores_and_constant_differences(subjects):
    base = np.linspace(0.4, 0.8, subjects).astype("float32").astype(float)
    tests = both_ways(paired_tests(pd.DataFrame({"A": base + 0.1, "B": base, "C": base})))
    assert tuple(tests.loc[("B", "C"), ["effect", "p", "ties"]]) == (0, 1, subjects)
    assert tuple(tests.loc[("A", "B"), ["effect", "wins"]]) == (np.inf, subjects)
    assert tuple(tests.loc[("B", "A"), ["effect", "losses"]]) == (-np.inf, subjects)
