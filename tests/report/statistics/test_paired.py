from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from moabb.analysis import meta_analysis as moabb_meta
from scipy import stats

from moabb_mmi.report import meta_analysis, pairwise_tests, ranking
from moabb_mmi.report.statistics import paired_tests, permutation
from moabb_mmi.report.statistics.paired import both_ways, holm
from moabb_mmi.report.statistics.permutation import max_t


def by_subject(results):
    return results.pivot_table(index="subject", columns="pipeline", values="score")


def test_intervals_of_means_are_students_over_subjects_not_sessions(make_results):
    results = make_results(sessions=3)
    results = results[(results["subject"] > 2) | (results["session"] == "0")]
    scores = by_subject(results)
    for row in ranking(results).itertuples():
        oracle = stats.ttest_1samp(scores[row.pipeline], 0).confidence_interval()
        assert (row.ci_low, row.ci_high) == pytest.approx(tuple(oracle))
        assert (row.mean, row.subjects) == (pytest.approx(scores[row.pipeline].mean()), 9)


@pytest.mark.parametrize("subjects", [2, 9, 14, 20, 45])
def test_p_values_are_scipys(make_results, subjects):
    results = make_results(subjects=subjects, sessions=1, draw=1)
    if subjects < 20:  # beyond, SciPy is exact only without ties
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


def test_wilcoxons_test_is_exact_with_ties_in_single_precision():
    rng = np.random.default_rng(0)
    correct, lead = rng.integers(25, 40, 40), np.zeros(40, dtype=int)
    lead[:12] = rng.choice([-2, -1, 1, 2, 3, 3], 12)
    scores = (pd.DataFrame({"A": correct + lead, "B": correct}) / 60).astype("float32")
    signed = np.sign(lead[:12]) * stats.rankdata(abs(lead[:12]))
    exact = (np.array(list(product([1, -1], repeat=12))) @ signed >= signed.sum()).mean()
    assert paired_tests(scores.astype(float))["p_greater"].item() == exact


@pytest.mark.parametrize(
    ("wins", "losses", "ties"), [(4, 0, 15), (4, 0, 16), (4, 0, 105), (17, 7, 0), (38, 22, 9)]
)
def test_differences_of_one_size_give_the_sign_test(wins, losses, ties):
    lead = np.repeat([0.02, -0.02, 0], [wins, losses, ties])
    (test,) = paired_tests(pd.DataFrame({"A": 0.9 + lead, "B": 0.9})).itertuples()
    assert test.p == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)
    assert test.p_maxt == pytest.approx(test.p, abs=0.005)
    assert test.better == ""


def test_max_t_is_the_closed_test_of_students_t():
    differences = np.random.default_rng(3).normal([1.5, -1, 0.6, 0], [1, 1, 0.5, 3], (8, 4))
    signs = np.array(list(product([1, -1], repeat=8)))
    t = abs(stats.ttest_1samp(signs[:, :, None] * differences, 0, axis=1).statistic)
    subsets = [list(subset) for size in range(1, 5) for subset in combinations(range(4), size)]
    p = [np.mean(t[:, subset].max(axis=1) >= t[0, subset].max() - 1e-9) for subset in subsets]
    closed = [max(q for q, s in zip(p, subsets, strict=True) if k in s) for k in range(4)]
    assert list(max_t(differences)) == closed
    assert len(set(closed)) > 2


def test_drawn_patterns_are_seeded_and_agree_with_all_patterns(monkeypatch):
    differences = np.random.default_rng(0).normal(0.5, 1, (17, 3))
    drawn = max_t(differences)
    assert list(drawn) == list(max_t(differences))
    monkeypatch.setattr(permutation, "EXACT_UP_TO", 17)
    assert drawn == pytest.approx(max_t(differences), abs=0.01)


@pytest.mark.parametrize("lead", [0, 0.15], ids=["all equal", "one leads"])
def test_false_verdicts_stay_at_five_percent_and_nine_subjects_find_a_lead(lead):
    rng = np.random.default_rng(0)
    first, second = np.transpose(list(combinations(range(13), 2)))
    scores = rng.normal(lead * (np.arange(13) == 0), 0.03, (1500, 9, 13))
    found = np.array([max_t(study[:, first] - study[:, second]) < 0.05 for study in scores])
    is_true = (first == 0) & (lead > 0)
    assert 0.03 < found[:, ~is_true].any(axis=1).mean() < 0.062
    assert found[:, is_true].sum() >= 0.98 * found[:, is_true].size


def test_a_lead_in_every_subject_is_found_among_thirteen_pipelines(make_results):
    results = make_results("ABCDEFGHIJKLM")
    results["score"] -= 0.15 * (results["pipeline"] != "A")
    for tests in (
        pairwise_tests(results),
        meta_analysis(pd.concat([results, results.assign(dataset="Y")])),
    ):
        assert list(tests.loc[tests["pipeline"] == "A", "better"]) == ["A"] * 12


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])
    assert list(holm([0.6, 0.7])) == [1, 1]


def test_a_winner_is_named_only_after_the_correction(make_results):
    results = make_results("ABCDEFGH")
    results["score"] += 0.02 * results["pipeline"].map("ABCDEFGH".index) - 0.1
    tests = pairwise_tests(results)
    assert (tests["p"] < 0.05).sum() > (tests["p_maxt"] < 0.05).sum() > 0
    assert list(tests["better"]) == list(tests["pipeline"].where(tests["p_maxt"] < 0.05, ""))


@pytest.mark.parametrize("subjects", [6, 25])
def test_equal_scores_and_constant_differences(subjects):
    base = np.linspace(0.4, 0.8, subjects).astype("float32").astype(float)
    tests = both_ways(paired_tests(pd.DataFrame({"A": base + 0.1, "B": base, "C": base})))
    assert tuple(tests.loc[("B", "C"), ["effect", "p", "ties"]]) == (0, 1, subjects)
    assert tuple(tests.loc[("A", "B"), ["effect", "wins"]]) == (np.inf, subjects)
    assert tuple(tests.loc[("B", "A"), ["effect", "losses"]]) == (-np.inf, subjects)


def test_the_interval_of_one_pair_ends_where_scipys_sign_flip_test_begins_to_reject():
    gain = np.array([0.01, 0.02, 0.012, 0.03, 0.021, 0.014, 0.023, 0.017, 0.25])
    (test,) = paired_tests(pd.DataFrame({"ours": 0.6 + gain, "rival": 0.6})).itertuples()

    def p(shift):
        return stats.permutation_test((gain - shift,), np.mean, permutation_type="samples").pvalue

    assert test.better == "ours"
    assert test.ci_low > 0
    assert min(p(test.ci_low + 1e-5), p(test.ci_high - 1e-5)) >= 0.05
    assert max(p(test.ci_low - 1e-5), p(test.ci_high + 1e-5)) < 0.05


@pytest.mark.parametrize("subjects", [6, 9, 18])
def test_an_interval_leaves_out_zero_exactly_when_there_is_a_verdict(subjects):
    rng, verdicts, covered = np.random.default_rng(subjects), [], []
    for study in range(40 if subjects < 16 else 8):
        noise = rng.exponential(0.03, (subjects, 4)) ** (1 + study % 2)
        scores = pd.DataFrame(0.5 + noise + [0, 0, 0.02, 0.05], columns=list("ABCD"))
        tests = paired_tests(scores.round(2 if study % 3 == 0 else 9))
        verdicts += list(tests.better != "")
        assert ((tests.ci_low > 0) | (tests.ci_high < 0)).tolist() == verdicts[-6:]
        assert tests.difference.between(tests.ci_low - 1e-9, tests.ci_high + 1e-9).all()
        truth = np.array([0, -0.02, -0.05, -0.02, -0.05, -0.03])
        covered += list((tests.ci_low - 1e-9 <= truth) & (truth <= tests.ci_high + 1e-9))
    assert 0.1 < np.mean(verdicts) < 0.9
    assert np.mean(covered) > 0.93


def test_too_few_subjects_give_no_interval(make_results):
    assert pairwise_tests(make_results(subjects=5))[["ci_low", "ci_high"]].isna().all(axis=None)


@pytest.mark.parametrize("metric", ["log_loss", "Brier score", "error_rate", "rmse"])
def test_less_of_a_loss_is_better(make_results, metric):
    gains = pd.concat(make_results(dataset=f"Set {draw}", draw=draw) for draw in range(4))
    losses = gains.assign(score=2 - gains.score, metric=metric)
    assert ranking(losses).pipeline.tolist() == ranking(gains).pipeline.tolist()
    for tests in (pairwise_tests, meta_analysis):
        assert tests(losses).better.tolist() == tests(gains).better.tolist()
        assert set(tests(losses).better) > {"A"}
    assert pairwise_tests(losses).wins.tolist() == pairwise_tests(gains).wins.tolist()
    assert (pairwise_tests(losses).difference < 0).all()
    assert ranking(losses.assign(score=-losses.score, metric="neg_log_loss")).pipeline[0] == "A"
