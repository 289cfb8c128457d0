"""Paired tests over several data sets: MOABB's pooled ones, and the one that decides."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from moabb_mmi._formatting import Floats
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.results.comparison import TIE
from moabb_mmi.report.statistics.paired import (
    ALPHA,
    FEWEST_SUBJECTS,
    Pair,
    holm,
    paired_differences,
    single_test,
    with_verdicts,
)
from moabb_mmi.report.statistics.power import is_small, units_needed
from moabb_mmi.report.statistics.random_effects import MeanLead

_POOLED = ["pipeline", "versus", "subjects", "effect", "p_greater", "p_less", "datasets"]
_RANDOM = ["difference", "ci_low", "ci_high", "p_random", "p_disagreement", "datasets_needed"]


def combined_tests(
    datasets: Sequence[pd.DataFrame],
    order: Sequence[str],
    pairs: Sequence[Pair] | None,
    metric: Metric,
) -> pd.DataFrame:
    """Test pairs, by default all, on the tables of subjects by pipelines that have both."""
    datasets = [scores for scores in datasets if len(scores) > 1]
    pairs = list(combinations(order, 2)) if pairs is None else pairs
    pairs = [pair for pair in pairs if any(set(pair) <= set(scores) for scores in datasets)]
    blocks = [paired_differences(scores, pairs) for scores in datasets]
    samples = []
    for column in range(len(pairs)):
        samples.append([block[:, column] for block in blocks if not np.isnan(block[0, column])])

    rows = [_pooled(pair, sample) for pair, sample in zip(pairs, samples, strict=True)]
    # At a mean square of one, each data set has Stouffer's weight whatever its scores' spread.
    scaled = [block / np.sqrt(np.mean(block**2, axis=0)).clip(min=TIE) for block in blocks]
    stacked = np.nan_to_num(np.concatenate([np.empty((0, len(pairs))), *scaled]))
    tests = with_verdicts(pd.DataFrame(rows, columns=_POOLED), stacked, metric.sign)

    tests[_RANDOM] = random_effects_tests(samples)
    widest = metric.most - metric.least
    tests[["ci_low", "ci_high"]] = tests[["ci_low", "ci_high"]].clip(-widest, widest)
    favoured = tests["pipeline"].where(metric.sign * tests["difference"] > 0, tests["versus"])
    return tests.assign(better=favoured.where(tests["p_random"] < ALPHA, ""))


def random_effects_tests(samples: Sequence[Sequence[Floats]]) -> pd.DataFrame:
    """Test a family of pairs, each given as its subjects' differences on each data set.

    The p-values are corrected by Holm's method. An interval is at the level that its pair had to
    pass there, so it leaves out zero exactly if the pair is decided.
    """
    tests = pd.DataFrame(np.nan, index=range(len(samples)), columns=_RANDOM)
    leads = {}
    for row, sample in enumerate(samples):
        tests.loc[row, "difference"] = np.mean([differences.mean() for differences in sample])
        if len(sample) > 1 and sum(map(len, sample)) >= FEWEST_SUBJECTS:
            leads[row] = MeanLead(sample)
    tested = list(leads)
    tests.loc[tested, "p_random"] = holm([lead.p() for lead in leads.values()])
    tests.loc[tested, "p_disagreement"] = holm([lead.p_disagreement() for lead in leads.values()])

    is_open = tests["p_random"] >= ALPHA
    for row, lead in leads.items():
        alpha = ALPHA / (1 + is_open.drop(row).sum())
        low, high = lead.mean - lead.margin(alpha), lead.mean + lead.margin(alpha)
        tests.loc[row, ["ci_low", "ci_high"]] = low, high
        if is_open[row] and not is_small(low, high):
            needed = units_needed(lead.mean, lead.deviation, len(lead.leads), alpha)
            tests.loc[row, "datasets_needed"] = needed
    return tests


def _pooled(pair: Pair, sample: Sequence[Floats]) -> list[object]:
    """Weigh each data set by the square root of its subjects, as MOABB does."""
    tests = pd.DataFrame(single_test(differences) for differences in sample)
    weights = np.sqrt(tests["subjects"].to_numpy())
    with np.errstate(invalid="ignore"):  # opposite infinite effects have no mean
        effect = np.average(tests["effect"], weights=weights)
    p_greater = _stouffer(tests["p_greater"].to_numpy(), weights)
    p_less = _stouffer(tests["p_less"].to_numpy(), weights)
    return [*pair, tests["subjects"].sum(), effect, p_greater, p_less, len(tests)]


def _stouffer(p_values: Floats, weights: Floats) -> float:
    if len(p_values) == 1:
        return float(p_values[0])
    return float(ndtr(weights @ ndtri(p_values) / np.linalg.norm(weights)))
