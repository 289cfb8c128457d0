"""Intervals and paired tests. The unit is always the subject.

The tests of single pairs are those of MOABB's meta-analysis. Its p-values are not used, because
rounding noise breaks the ties that accuracies are full of, which often makes them too small.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.results.comparison import TIE, Comparison
from moabb_mmi.report.statistics.permutation import (
    max_t,
    max_t_intervals,
    sign_flip_p,
    signed_rank_p,
)
from moabb_mmi.report.statistics.power import is_small, units_needed

Pair = tuple[str, str]

ALPHA = 0.05
WILCOXON_FROM = 20
# With fewer, even a lead in every subject has a two-sided p-value above ALPHA.
FEWEST_SUBJECTS = 6

_COLUMNS = ["pipeline", "versus", "subjects", "difference", "ci_low", "ci_high"]
_COLUMNS += ["wins", "ties", "losses", "effect", "p_greater", "p_less"]
_OPPOSITE = {"pipeline": "versus", "p_greater": "p_less", "wins": "losses", "ci_low": "ci_high"}


def _mean_interval(values: ArrayLike) -> tuple[float, float, float]:
    """Return the mean and its 95% Student interval, which is NaN for one value."""
    sample = np.asarray(values, dtype=float)
    mean = float(sample.mean())
    if len(sample) < 2:
        return mean, np.nan, np.nan
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    half = float(stdtrit(len(sample) - 1, 1 - ALPHA / 2) * error)
    return mean, mean - half, mean + half


def mean_intervals(scores: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """Return each column's mean, its 95% interval, the deviation and the number of subjects."""
    intervals = [_mean_interval(scores[name]) for name in scores]
    table = pd.DataFrame(intervals, scores.columns, ["mean", "ci_low", "ci_high"])
    least = metric.least if scores.min(axis=None) >= metric.least else -np.inf
    table = table.clip(least, metric.most)
    return table.assign(sd=scores.std(), subjects=len(scores))


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Adjust p-values by Holm's step-down method."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def paired_tests(
    scores: pd.DataFrame, pairs: Sequence[Pair] | None = None, sign: int = 1
) -> pd.DataFrame:
    """Test pairs of columns, by default all, of a complete table of subjects by pipelines.

    ``sign`` is -1 if the lower score is the better one.
    """
    if len(scores) < 2:
        pairs = []
    elif pairs is None:
        pairs = list(combinations(scores.columns, 2))
    differences = paired_differences(scores, pairs)
    rows = [
        {"pipeline": first, "versus": second, **single_test(column, sign)}
        for (first, second), column in zip(pairs, differences.T, strict=True)
    ]
    tests = with_verdicts(pd.DataFrame(rows, columns=_COLUMNS), differences, sign)
    if pairs:
        is_decided = tests["better"].ne("").to_numpy()
        tests["ci_low"], tests["ci_high"] = max_t_intervals(differences, is_decided, ALPHA)
    return tests.assign(subjects_needed=_subjects_needed(tests, differences))


def compare_pairs(comparison: Comparison, pairs: Sequence[Pair] | None = None) -> pd.DataFrame:
    """Test pairs of a comparison's pipelines, by default all."""
    return paired_tests(comparison.scores, pairs, comparison.protocol.scale.sign)


def both_ways(tests: pd.DataFrame) -> pd.DataFrame:
    """Add each pair's mirror image, and index the tests by (pipeline, versus)."""
    mirror = tests.rename(columns=_OPPOSITE | {b: a for a, b in _OPPOSITE.items()})
    signed = mirror.columns.intersection(["effect", "difference", "ci_low", "ci_high"])
    mirror[signed] = -mirror[signed]
    return pd.concat([tests, mirror]).set_index(["pipeline", "versus"])


def named_pairs(tests: pd.DataFrame) -> list[Pair]:
    """Return the pair of each row."""
    return [(test.pipeline, test.versus) for test in tests.itertuples()]


def deciding_p(tests: pd.DataFrame) -> pd.Series:
    """Return the corrected p-values behind the verdicts, on one data set or across several."""
    return tests["p_random"] if "p_random" in tests else tests["p_maxt"]


def _subjects_needed(tests: pd.DataFrame, differences: NDArray[np.float64]) -> list[float]:
    """Size a study for each pair that is left open, with Bonferroni's correction for those."""
    is_open = tests["better"].eq("") & tests["ci_low"].notna()
    needed = []
    for test, column in zip(tests.itertuples(), differences.T, strict=True):
        if is_open[test.Index] and not is_small(test.ci_low, test.ci_high):
            alpha = ALPHA / is_open.sum()
            needed.append(
                float(units_needed(test.difference, column.std(ddof=1), len(column), alpha))
            )
        else:
            needed.append(np.nan)
    return needed


def _benjamini_hochberg(p: NDArray[np.float64]) -> NDArray[np.float64]:
    order = np.argsort(-p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return adjusted


def paired_differences(scores: pd.DataFrame, pairs: Sequence[Pair]) -> NDArray[np.float64]:
    """Return subjects by pairs, with NaN for a pair that the scores lack."""
    differences = np.full((len(scores), len(pairs)), np.nan)
    columns = {name: column.to_numpy(dtype=float) for name, column in scores.items()}
    for position, (first, second) in enumerate(pairs):
        if first in columns and second in columns:
            differences[:, position] = _with_exact_ties(columns[first] - columns[second])
    return differences


def with_verdicts(tests: pd.DataFrame, differences: NDArray[np.float64], sign: int) -> pd.DataFrame:
    """Add the two-sided p-values, their corrections, and the winner by max-T."""
    p = np.minimum(1, 2 * tests[["p_greater", "p_less"]].to_numpy(dtype=float).min(axis=1))
    corrected = max_t(differences)
    favoured = tests["pipeline"].where(sign * differences.sum(axis=0) > 0, tests["versus"])
    return tests.assign(
        p=p,
        p_holm=holm(p),
        p_fdr=_benjamini_hochberg(p),
        better=favoured.where(corrected < ALPHA, ""),
        p_maxt=corrected,
    )


def single_test(differences: NDArray[np.float64], sign: int = 1) -> dict[str, float]:
    """Describe and test one pair's differences, without a correction."""
    mean = differences.mean()
    if np.ptp(differences) > 0:
        effect = mean / differences.std(ddof=1)
    else:
        effect = np.copysign(np.inf, mean) if mean else 0.0
    one_sided = sign_flip_p if len(differences) < WILCOXON_FROM else signed_rank_p
    return {
        "subjects": len(differences),
        "difference": mean,
        "wins": int((sign * differences > 0).sum()),
        "ties": int((differences == 0).sum()),
        "losses": int((sign * differences < 0).sum()),
        "effect": effect,
        "p_greater": one_sided(differences),
        "p_less": one_sided(-differences),
    }


def _with_exact_ties(differences: NDArray[np.float64]) -> NDArray[np.float64]:
    sizes = np.sort(np.append(np.abs(differences), 0))
    distinct = sizes[np.diff(sizes, prepend=-np.inf) > TIE]
    nearest = np.searchsorted(distinct, np.abs(differences), side="right") - 1
    return np.sign(differences) * distinct[nearest]
