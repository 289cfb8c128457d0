"""Intervals and paired tests. The unit is always the subject.

The tests are those of MOABB's meta-analysis. Its p-values are not used, because rounding noise
breaks the ties that accuracies are full of, which often makes them too small.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats

ALPHA = 0.05
# MOABB stores scores in single precision, so equal differences disagree in the seventh decimal.
TIE = 1e-6
WILCOXON_FROM = 20

_PAIR_COLUMNS = ["pipeline", "versus", "subjects", "effect", "p_greater", "p_less"]
_OPPOSITE = {"pipeline": "versus", "p_greater": "p_less", "wins": "losses", "ci_low": "ci_high"}


def competition_ranks(means: pd.Series) -> pd.Series:
    """Rank from the highest down; ties share the better rank."""
    return means.map(lambda mean: 1 + int((means > mean + TIE).sum()))


def mean_interval(values: ArrayLike) -> tuple[float, float, float]:
    """Return the mean and its 95% Student interval, which is NaN for one value."""
    sample = np.asarray(values, dtype=float)
    mean = float(sample.mean())
    if len(sample) < 2:
        return mean, np.nan, np.nan
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    half = float(stats.t.ppf(1 - ALPHA / 2, len(sample) - 1) * error)
    return mean, mean - half, mean + half


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Adjust p-values by Holm's step-down method."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def paired_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Test every pair of columns of a complete table of subjects by pipelines."""
    pairs = combinations(scores.columns, 2) if len(scores) > 1 else ()
    rows = [
        {"pipeline": first, "versus": second, **_test((scores[first] - scores[second]).to_numpy())}
        for first, second in pairs
    ]
    details = ["difference", "ci_low", "ci_high", "wins", "ties", "losses"]
    columns = [*_PAIR_COLUMNS[:3], *details, *_PAIR_COLUMNS[3:]]
    return _with_verdicts(pd.DataFrame(rows, columns=columns))


def both_ways(tests: pd.DataFrame) -> pd.DataFrame:
    """Add each pair's mirror image, and index the tests by (pipeline, versus)."""
    mirror = tests.rename(columns=_OPPOSITE | {b: a for a, b in _OPPOSITE.items()})
    signed = mirror.columns.intersection(["effect", "difference", "ci_low", "ci_high"])
    mirror[signed] = -mirror[signed]
    return pd.concat([tests, mirror]).set_index(["pipeline", "versus"])


def combined_tests(tests: Iterable[pd.DataFrame], order: list[str]) -> pd.DataFrame:
    """Combine each pair's tests over the data sets that have both, as MOABB does."""
    # Importing MOABB takes seconds, which a report on one data set need not spend.
    from moabb.analysis.meta_analysis import combine_effects, combine_pvalues

    parts = defaultdict(list)
    for table in tests:
        for pair, test in both_ways(table).to_dict("index").items():
            parts[pair].append([test[column] for column in _PAIR_COLUMNS[2:]])
    rows = []
    for pair in filter(parts.__contains__, combinations(order, 2)):
        subjects, effects, *tails = np.transpose(parts[pair])
        with np.errstate(invalid="ignore"):  # opposite infinite effects have no mean
            effect = combine_effects(effects, subjects)
        p_values = [combine_pvalues(tail, subjects) for tail in tails]
        rows.append([*pair, int(subjects.sum()), effect, *p_values, len(subjects)])
    return _with_verdicts(pd.DataFrame(rows, columns=[*_PAIR_COLUMNS, "datasets"]))


def _with_verdicts(tests: pd.DataFrame) -> pd.DataFrame:
    p = np.minimum(1, 2 * tests[["p_greater", "p_less"]].to_numpy(dtype=float).min(axis=1))
    favoured = tests["pipeline"].where(tests["p_greater"] < tests["p_less"], tests["versus"])
    return tests.assign(
        p=p,
        p_holm=holm(p),
        p_fdr=stats.false_discovery_control(p) if len(p) > 1 else p,
        better=favoured.where(holm(p) < ALPHA, ""),
    )


def _test(differences: NDArray[np.float64]) -> dict[str, float]:
    differences = _with_exact_ties(differences)
    mean, low, high = mean_interval(differences)
    if np.ptp(differences) > 0:
        effect = mean / differences.std(ddof=1)
    else:
        effect = np.copysign(np.inf, mean) if mean else 0.0
    one_sided = _sign_flip_p if len(differences) < WILCOXON_FROM else _wilcoxon_p
    return {
        "subjects": len(differences),
        "difference": mean,
        "ci_low": low,
        "ci_high": high,
        "wins": int((differences > 0).sum()),
        "ties": int((differences == 0).sum()),
        "losses": int((differences < 0).sum()),
        "effect": effect,
        "p_greater": one_sided(differences),
        "p_less": one_sided(-differences),
    }


def _with_exact_ties(differences: NDArray[np.float64]) -> NDArray[np.float64]:
    sizes = np.sort(np.append(np.abs(differences), 0))
    distinct = sizes[np.diff(sizes, prepend=-np.inf) > TIE]
    nearest = np.searchsorted(distinct, np.abs(differences), side="right") - 1
    return np.sign(differences) * distinct[nearest]


def _sign_flip_p(differences: NDArray[np.float64]) -> float:
    """Count all 2**n sign patterns. One reaches the observed sum if its flipped part is <= 0."""
    first, second = (_subset_sums(half) for half in np.array_split(differences, 2))
    count = np.searchsorted(np.sort(second), TIE - first, side="right").sum()
    patterns = 2 ** len(differences)
    return float(min(count, patterns - 1) / patterns)  # Stouffer's method cannot take a 1


def _subset_sums(values: NDArray[np.float64]) -> NDArray[np.float64]:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


def _wilcoxon_p(differences: NDArray[np.float64]) -> float:
    if not differences.any():
        return 0.5
    p = stats.wilcoxon(differences, alternative="greater").pvalue
    return float(np.clip(p, np.nextafter(0, 1), np.nextafter(1, 0)))
