"""P-values from flipping the signs of the subjects' paired differences."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._formatting import Floats
from moabb_mmi.protocol import scores
from moabb_mmi.report.results.comparison import TIE

EXACT_UP_TO = 16
DRAWS = 2**15
_SEED = 0
_EQUAL_STATISTICS = 1e-4  # what that rounding can do to a sum over its norm
_MOST_RANKS_COUNTED = 400
_PATTERNS_AT_ONCE = 4096


def max_t(differences: Floats) -> Floats:
    """Return the two-sided step-down max-T p-value of each column of subjects by pairs.

    A subject's sign is flipped in all pairs at once, which keeps their dependence (Westfall and
    Young 1993). A flip leaves a column's sum of squares alone, so its sum over its norm orders
    the patterns as Student's t does, and stays finite where all differences are equal.
    """
    differences = differences[differences.any(axis=1)]
    if not differences.size:
        return np.ones(differences.shape[1])
    norms = np.linalg.norm(differences, axis=0)
    norms[norms == 0] = 1
    observed = np.abs(differences.sum(axis=0)) / norms
    order = np.argsort(observed, kind="stable")
    scaled = (differences / norms)[:, order]
    thresholds = observed[order] - _EQUAL_STATISTICS

    signs = _sign_patterns(len(differences))
    reached = np.zeros(len(order))
    for start in range(0, len(signs), _PATTERNS_AT_ONCE):
        statistics = np.abs(scaled.T @ signs[start : start + _PATTERNS_AT_ONCE].T.astype(float))
        # Each pair competes with itself and the weaker pairs: that is the step down.
        for weaker, stronger in pairwise(statistics):
            np.maximum(weaker, stronger, out=stronger)
        reached += np.count_nonzero(statistics >= thresholds[:, None], axis=1)
    p = np.empty_like(reached)
    p[order] = np.maximum.accumulate(reached[::-1])[::-1] / len(signs)
    return p


def max_t_intervals(differences: Floats, is_decided: NDArray[np.bool_], alpha: float) -> Floats:
    """Return for each column the ends of the mean differences that ``max_t`` would not reject.

    Each column is shifted in turn, and competes with the undecided ones, so an interval leaves
    out zero exactly if its column is decided. A pattern of signs speaks for the shifts between
    the means of its flipped and its other subjects, and for those that its rivals outdo.
    """
    size, means = len(differences), differences.mean(axis=0)
    if 2.0 ** (1 - size) >= alpha:
        return np.full((2, len(means)), np.nan)
    signs = _sign_patterns(size).astype(float)
    sums = differences.T @ signs.T
    statistics = np.abs(sums) / np.linalg.norm(differences, axis=0).clip(min=TIE)[:, None]
    statistics[is_decided] = 0
    # The row of zeros is the rival of a column that has none.
    padded = np.vstack([statistics, np.zeros(len(signs))])
    ordered = np.partition(padded, -2, axis=0)
    second_largest, largest = ordered[-2], ordered[-1]
    spreads, balance = differences.std(axis=0), signs.sum(axis=1)
    rank = int(np.ceil(alpha * len(signs)))
    ends = np.empty((2, len(means)))
    with np.errstate(divide="ignore", invalid="ignore"):
        for column, mean in enumerate(means):
            is_largest = statistics[column] == largest
            rival = np.where(is_largest, second_largest, largest)
            reach = spreads[column] * rival / np.sqrt((size - rival**2).clip(min=0))
            shift = sums[column] - mean * balance
            kept, flipped = shift / (size + balance), -shift / (size - balance)
            for end, way in enumerate((-1, 1)):
                widths = np.fmax(reach, np.maximum(way * kept, way * flipped))
                widths[np.abs(balance) == size] = np.inf
                ends[end, column] = mean + way * np.partition(widths, -rank)[-rank]
    return _agreeing_with_verdicts(ends, means, is_decided)


def _agreeing_with_verdicts(ends: Floats, means: Floats, is_decided: NDArray[np.bool_]) -> Floats:
    """Keep rounding, or patterns that were drawn, from putting zero on the wrong side of an end."""
    for column, mean in enumerate(means):
        near_end, side = (1, -1) if mean < 0 else (0, 1)
        distance = side * ends[near_end, column]
        distance = max(distance, TIE) if is_decided[column] else min(distance, 0)
        ends[near_end, column] = side * distance
    return ends


def sign_flip_p(differences: Floats) -> float:
    """Count all 2**n sign patterns. One reaches the observed sum if its flipped part is <= 0."""
    first, second = (_subset_sums(half) for half in np.array_split(differences, 2))
    count = np.searchsorted(np.sort(second), TIE - first, side="right").sum()
    return _inside(count / 2 ** len(differences), len(differences))


def signed_rank_p(differences: Floats) -> float:
    """Return Wilcoxon's one-sided p-value, counted exactly whatever the ties and zeros."""
    untied = differences[differences != 0]
    if not len(untied):
        return 0.5
    if len(untied) > _MOST_RANKS_COUNTED:
        from scipy.stats import wilcoxon

        return _inside(wilcoxon(untied, alternative="greater").pvalue, len(differences))
    ranks = np.rint(2 * scores.ranks(np.abs(untied))).astype(int)  # doubled mid-ranks are whole
    chances = np.zeros(ranks[untied < 0].sum() + 1)  # of each sum of lost ranks, up to the observed
    chances[0] = 1
    for rank in ranks:
        chances[rank:] = chances[rank:] + chances[:-rank]
        chances /= 2
    return _inside(chances.sum(), len(differences))


def _inside(p: float, subjects: int) -> float:
    """Keep a p-value off 0 and 1, which Stouffer's method cannot take."""
    return float(np.clip(p, np.nextafter(0, 1), 1 - 2.0 ** -min(subjects, 52)))


@lru_cache(maxsize=1)
def _sign_patterns(subjects: int) -> NDArray[np.int8]:
    """Return all patterns up to their mirror images, or seeded draws. The first flips nothing."""
    if subjects <= EXACT_UP_TO:
        flips = (np.arange(2 ** (subjects - 1))[:, None] >> np.arange(subjects)) & 1
    else:
        flips = np.random.default_rng(_SEED).integers(2, size=(DRAWS, subjects), dtype=np.int8)
        flips[0] = 0
    return (1 - 2 * flips).astype(np.int8)


def _subset_sums(values: Floats) -> Floats:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
