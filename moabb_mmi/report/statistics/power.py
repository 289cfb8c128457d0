"""How large a study would have to be to settle a difference that this one leaves open."""

import math

from scipy.special import nctdtr, stdtrit

POWER = 0.8
# Two points, or as much in a metric's own unit. No study is sized to find less.
SMALL_DIFFERENCE = 0.02


def units_needed(difference: float, deviation: float, units: int, alpha: float) -> int:
    """Return how many subjects or data sets would show the difference, if it is the true one.

    That is the smallest number above ``units`` with which Student's test at ``alpha`` has the
    ``POWER``. ``deviation`` is that of the units' own differences.
    """
    effect = max(abs(difference), SMALL_DIFFERENCE) / deviation if deviation else math.inf
    too_few, enough = units, units + 1
    while not _has_power(effect, enough, alpha):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if _has_power(effect, middle, alpha):
            enough = middle
        else:
            too_few = middle
    return enough


def is_small(low: float, high: float) -> bool:
    """Tell whether an interval rules out all but small differences."""
    return max(-low, high) < SMALL_DIFFERENCE


def _has_power(effect: float, units: int, alpha: float) -> bool:
    threshold = stdtrit(units - 1, 1 - alpha / 2)
    missed = nctdtr(units - 1, effect * math.sqrt(units), threshold)
    # SciPy gives NaN where a miss is too unlikely to compute.
    return math.isnan(missed) or missed <= 1 - POWER
