"""Intervals and paired tests. The unit is always the subject.

The tests of single pairs are those of MOABB's meta-analysis. Its p-values are not used, because
rounding noise breaks the ties that accuracies are full of, which often makes them too small.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri, stdtrit

from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.results.comparison import TIE, Comparison
from moabb_mmi.report.statistics.permutation import (
    max_t,
    max_t_intervals,
    sign_flip_p,
    signed_rank_p,
)

Pair = tuple[str, str]

ALPHA = 0.05
WILCOXON_FROM = 20
# With fewer, even a lead in every subject has a two-sided p-value above ALPHA.
FEWEST_SUBJECTS = 6

_PAIR_COLUMNS = ["pipeline", "versus", "subjects", "effect", "p_greater", "p_less"]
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
    differences = _differences(scores, pairs)
    rows = [
        {"pipeline": first, "versus": second, **_test(column, sign)}
        for (first, second), column in zip(pairs, differences.T, strict=True)
    ]
    details = ["difference", "ci_low", "ci_high", "wins", "ties", "losses"]
    columns = [*_PAIR_COLUMNS[:3], *details, *_PAIR_COLUMNS[3:]]
    tests = _with_verdicts(pd.DataFrame(rows, columns=columns), differences, sign)
    if pairs:
        is_decided = tests["better"].ne("").to_numpy()
        tests["ci_low"], tests["ci_high"] = max_t_intervals(differences, is_decided, ALPHA)
    return tests


def compare_pairs(comparison: Comparison, pairs: Sequence[Pair] | None = None) -> pd.DataFrame:
    """Test pairs of a comparison's pipelines, by default all."""
    return paired_tests(comparison.scores, pairs, comparison.protocol.scale.sign)


def both_ways(tests: pd.DataFrame) -> pd.DataFrame:
    """Add each pair's mirror image, and index the tests by (pipeline, versus)."""
    mirror = tests.rename(columns=_OPPOSITE | {b: a for a, b in _OPPOSITE.items()})
    signed = mirror.columns.intersection(["effect", "difference", "ci_low", "ci_high"])
    mirror[signed] = -mirror[signed]
    return pd.concat([tests, mirror]).set_index(["pipeline", "versus"])


def combined_tests(
    datasets: Sequence[pd.DataFrame], order: Sequence[str], pairs: Sequence[Pair] | None, sign: int
) -> pd.DataFrame:
    """Combine each pair's tests over the tables of scores that have both, as MOABB does."""
    datasets = [scores for scores in datasets if len(scores) > 1]
    pairs = list(combinations(order, 2)) if pairs is None else pairs
    pairs = [pair for pair in pairs if any(set(pair) <= set(scores) for scores in datasets)]
    blocks = [_differences(scores, pairs) for scores in datasets]
    rows = []
    for column, pair in enumerate(pairs):
        tests = pd.DataFrame(
            _test(block[:, column], sign) for block in blocks if not np.isnan(block[0, column])
        )
        weights = np.sqrt(tests["subjects"].to_numpy())
        with np.errstate(invalid="ignore"):  # opposite infinite effects have no mean
            effect = np.average(tests["effect"], weights=weights)
        p_values = [_stouffer(tests[tail].to_numpy(), weights) for tail in _PAIR_COLUMNS[-2:]]
        rows.append([*pair, tests["subjects"].sum(), effect, *p_values, len(tests)])
    # At a mean square of one, each data set has Stouffer's weight whatever its scores' spread.
    scaled = [block / np.sqrt(np.mean(block**2, axis=0)).clip(min=TIE) for block in blocks]
    stacked = np.nan_to_num(np.concatenate([np.empty((0, len(pairs))), *scaled]))
    return _with_verdicts(pd.DataFrame(rows, columns=[*_PAIR_COLUMNS, "datasets"]), stacked, sign)


def _stouffer(p_values: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
    if len(p_values) == 1:
        return float(p_values[0])
    return float(ndtr(weights @ ndtri(p_values) / np.linalg.norm(weights)))


def _benjamini_hochberg(p: NDArray[np.float64]) -> NDArray[np.float64]:
    order = np.argsort(-p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return adjusted


def _differences(scores: pd.DataFrame, pairs: Sequence[Pair]) -> NDArray[np.float64]:
    """Return subjects by pairs, with NaN for a pair that the scores lack."""
    differences = np.full((len(scores), len(pairs)), np.nan)
    columns = {name: column.to_numpy(dtype=float) for name, column in scores.items()}
    for position, (first, second) in enumerate(pairs):
        if first in columns and second in columns:
            differences[:, position] = _with_exact_ties(columns[first] - columns[second])
    return differences


def _with_verdicts(
    tests: pd.DataFrame, differences: NDArray[np.float64], sign: int
) -> pd.DataFrame:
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


def _test(differences: NDArray[np.float64], sign: int) -> dict[str, float]:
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
