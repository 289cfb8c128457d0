"""Verdicts across data sets, and the size of a study that would settle an open pair."""

import numpy as np
import pandas as pd
import pytest
import scipy
from scipy import stats

from moabb_mmi.report import meta_analysis, pairwise_tests
from moabb_mmi.report.statistics.combined import random_effects_tests
from moabb_mmi.report.statistics.power import units_needed
from moabb_mmi.report.statistics.random_effects import MeanLead


def samples(rng, sizes, leads):
    return [rng.normal(lead, 0.04, size) for size, lead in zip(sizes, leads, strict=True)]


def test_scattered_leads_get_students_test_over_data_sets():
    sample = samples(np.random.default_rng(0), [100, 12, 9], [0.1, -0.05, 0.2])
    lead, oracle = MeanLead(sample), stats.ttest_1samp([part.mean() for part in sample], 0)
    assert lead.p() == pytest.approx(oracle.pvalue)
    assert lead.mean + lead.margin(0.01) == pytest.approx(oracle.confidence_interval(0.99).high)


def test_data_sets_that_agree_by_luck_get_welchs_test_over_subjects():
    parts = samples(np.random.default_rng(0), [30, 7], [0, 0])
    first, second = (part - part.mean() + 0.01 for part in parts)
    oracle = stats.ttest_ind(first, -second, equal_var=False)
    assert MeanLead([first, second]).p() == pytest.approx(oracle.pvalue)
    assert oracle.pvalue > 0.05


@pytest.mark.parametrize("sizes", [(30, 7), (100, 12, 9, 5)])
def test_disagreement_is_welchs_analysis_of_variance(sizes):
    sample = samples(np.random.default_rng(1), sizes, 0.01 * np.arange(len(sizes)))
    if tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16):
        pytest.skip("this SciPy has no analysis of variance for unequal variances")
    oracle = stats.f_oneway(*sample, equal_var=False)
    assert MeanLead(sample).p_disagreement() == pytest.approx(oracle.pvalue)


@pytest.mark.parametrize("sizes", [(100, 9), (100, 12, 12)])
@pytest.mark.parametrize("spread", [0, 0.02, 0.1])
def test_false_verdicts_stay_at_five_percent_however_the_true_leads_vary(sizes, spread):
    rng = np.random.default_rng(0)
    studies = (samples(rng, sizes, rng.normal(0, spread, len(sizes))) for _ in range(1500))
    assert np.mean([MeanLead(study).p() < 0.05 for study in studies]) < 0.062


def test_an_interval_leaves_out_zero_exactly_when_there_is_a_verdict():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(30):
        tests = random_effects_tests(
            [samples(rng, [9] * 4, [lead] * 4) for lead in (0, 0.02, -0.03)]
        )
        verdicts += list(tests["p_random"] < 0.05)
        assert list((tests["ci_low"] > 0) | (tests["ci_high"] < 0)) == verdicts[-3:]
    assert 0.1 < np.mean(verdicts) < 0.9


def test_one_data_set_or_a_handful_of_subjects_give_no_verdict_across(make_results):
    parts = [
        make_results("AB", 2),
        make_results("AB", 3, dataset="Y"),
        make_results("CD", dataset="Z"),
    ]
    results = pd.concat(parts)
    results["score"] = results["pipeline"].map({"A": 0.9, "B": 0.6, "C": 0.9, "D": 0.6})
    tests = meta_analysis(results)
    assert sorted(tests["datasets"]) == [1, 2]
    assert tests["p_random"].isna().all()
    assert set(tests["better"]) == {""}


@pytest.mark.parametrize(("effect", "subjects"), [(0.2, 199), (0.5, 34), (0.8, 15)])
def test_the_people_needed_are_those_of_the_textbook_tables(effect, subjects):
    assert units_needed(0.1 * effect, 0.1, 6, 0.05) == subjects


def test_only_an_open_pair_needs_more_people(make_results):
    base = make_results("A", sessions=1)
    wobble = np.linspace(-1, 1, 9)
    rivals = {"worse": -0.2 + 0.01 * wobble, "twin": 0.001 * wobble, "open": 0.1 * wobble}
    results = pd.concat(
        [base, *(base.assign(pipeline=name, score=base.score + d) for name, d in rivals.items())]
    )
    needed = pairwise_tests(results, reference="A").set_index("versus")["subjects_needed"]
    assert needed[["worse", "twin"]].isna().all()
    # Two points at this spread, with two pairs left open.
    size = needed["open"]
    shift, threshold = (
        0.02 / np.std(0.1 * wobble, ddof=1) * size**0.5,
        stats.t.isf(0.0125, size - 1),
    )
    assert stats.nct.sf(threshold, size - 1, shift) == pytest.approx(0.8, abs=0.005)
