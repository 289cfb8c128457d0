"""What counts as above chance: in bits, and with few permutations."""

import json

import numpy as np
import pytest
from scipy import stats

from moabb_mmi.protocol.scores import bits
from moabb_mmi.report import ranking
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.results.comparison import comparisons
from moabb_mmi.report.statistics.chance import baseline, fewest_permutations


@pytest.mark.parametrize("sizes", [(25, 25), (10, 40), (12, 12, 12, 12)])
def test_a_coin_does_not_lie_above_chance_in_bits(make_results, sizes):
    rng, n_classes = np.random.default_rng(0), len(sizes)
    recalls = rng.binomial(sizes, 1 / n_classes, (4000, n_classes)) / sizes
    scores = bits(recalls.mean(axis=1), n_classes)
    counts = json.dumps(dict(zip("abcd", sizes, strict=False)))
    results = make_results("A", 200, 1, metric="bits", class_counts=counts, score=scores[:200])
    (across,) = comparisons(results.assign(evaluation="cross-session"))
    assert baseline(across).score == pytest.approx(scores.mean(), rel=0.1)
    assert 0 < ranking(results)["ci_low"].item() < baseline(*comparisons(results)).score
    assert "In bits a guess scores" in " ".join(contents_of(results).answers[0].cautions)


@pytest.mark.parametrize(("sessions", "pipelines"), [(1, 1), (1, 2), (1, 13), (2, 13), (3, 1)])
def test_the_fewest_permutations_are_the_first_that_can_pass(sessions, pipelines):
    def smallest_p(count):
        return pipelines * stats.combine_pvalues([1 / (count + 1)] * sessions).pvalue

    count = fewest_permutations(sessions, pipelines)
    assert smallest_p(count) < 0.05 - 1e-12 <= smallest_p(count - 1)


@pytest.mark.parametrize("subjects", [2, 9])
def test_too_few_permutations_are_named_in_place_of_a_failed_test(make_results, subjects):
    def said(count):
        measured = {"chance": 0.25, "p_chance": 1 / (count + 1), "permutations": count}
        (answer,) = contents_of(make_results("AB", subjects, 1, **measured)).answers
        return " ".join(answer.findings + answer.cautions)

    assert "That takes --permutations 40 or more" in said(39)
    assert "not shown" not in said(39)
    assert "in 0 of" not in said(39)
    assert "too few to show" not in said(40)
    assert "is better than chance" in said(40) or "in 9 of 9 people" in said(40)
