"""Tests of a sequence of cues against shuffles of it."""

from functools import cached_property

import numpy as np

from moabb_mmi._validation import Indices

# Each of three statistics must exceed this many shuffles, so false alarms are under 0.1%.
_SHUFFLES = 4000
_TRIALS_IN_A_WINDOW = 12
# With this many trials of each class, lying in one stretch is no accident.
_LEAST_IN_A_STRETCH = 5
# Cues that come in pairs or small sets keep the classes even over every few trials.
_TRIALS_KEPT_EVEN = 6


class CueOrder:
    """The cues' class codes and run numbers, in the order of recording if that ``is_timed``."""

    def __init__(self, classes: Indices, runs: Indices, is_timed: bool) -> None:
        self._classes, self._runs, self._is_timed = classes, runs, is_timed
        self._stretches = stretches(classes, runs)

    @cached_property
    def follows_runs(self) -> bool:
        """Whether the classes' shares differ between the runs."""
        if not self._runs[-1]:
            return False
        are_pure = self._stretches[-1] == self._runs[-1]
        # Too few short runs cannot beat every shuffle.
        are_long = np.median(np.bincount(self._runs)) >= _LEAST_IN_A_STRETCH - 1
        unevenness = _unevenness(self._shuffled(np.zeros_like(self._runs)), self._runs)
        return bool(_p_value(unevenness) < 1 / _SHUFFLES or (are_pure and are_long))

    @property
    def follows_time(self) -> bool:
        """Whether the classes come in blocks within the runs, or one after the other."""
        if not self._is_timed:
            return False
        counts = np.bincount(self._classes)
        is_sorted = len(counts) > 1 and stretches(self._classes)[-1] == len(counts) - 1
        return self._p_time < 1 / _SHUFFLES or (is_sorted and counts.min() >= _LEAST_IN_A_STRETCH)

    @cached_property
    def has_blocks(self) -> bool:
        """Whether cues of a class come together, so that single ones cannot be exchanged."""
        are_long = np.quantile(np.bincount(self._stretches), 0.25) >= 2
        return bool(are_long or (self._is_timed and self._p_time < 0.01))

    @cached_property
    def p_alternation(self) -> float:
        """Test for too few near neighbours of one class; the nearer, the more they count."""
        rows = self._shuffled(self._runs)
        lags = range(1, min(_TRIALS_KEPT_EVEN, len(self._runs)))
        likeness = np.zeros(len(rows), int)
        for lag in lags:
            likeness += (_TRIALS_KEPT_EVEN - lag) * self._equal_neighbours(rows, lag)
        return _p_value(-likeness)

    @cached_property
    def _p_time(self) -> float:
        """Test, within runs, for neighbours of one class and for slow changes in the shares."""
        rows = self._shuffled(self._runs)
        place = np.arange(len(self._runs)) - np.searchsorted(self._runs, self._runs)
        windows = stretches(place // _TRIALS_IN_A_WINDOW, self._runs)
        return min(_p_value(self._equal_neighbours(rows, 1)), _p_value(_unevenness(rows, windows)))

    def _equal_neighbours(self, rows: np.ndarray, lag: int) -> np.ndarray:
        in_one_run = self._runs[lag:] == self._runs[:-lag]
        return ((rows[:, lag:] == rows[:, :-lag]) & in_one_run).sum(axis=1)

    def _shuffled(self, parts: Indices) -> np.ndarray:
        """Return the classes, and below them shuffles within each part."""
        rng = np.random.default_rng(0)
        rows = np.tile(self._classes.astype(np.uint8), (_SHUFFLES + 1, 1))
        for part in np.split(rows[1:], np.flatnonzero(np.diff(parts)) + 1, axis=1):
            rng.permuted(part, axis=1, out=part)
        return rows


def stretches(*columns: np.ndarray) -> Indices:
    """Number the stretches of rows within which no column changes."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.concatenate([[0], np.cumsum(changes)])


def _unevenness(rows: np.ndarray, parts: Indices) -> np.ndarray:
    """Return for each row what rises with the chi-square of its classes by contiguous parts."""
    starts, total = np.flatnonzero(np.diff(parts, prepend=-1)), np.zeros(len(rows))
    for code, count in enumerate(np.bincount(rows[0])):
        by_part = np.add.reduceat(rows == code, starts, axis=1, dtype=np.int32)
        total += (by_part**2 / np.bincount(parts)).sum(axis=1) / count
    return total


def _p_value(statistics: np.ndarray) -> float:
    """Return the share of the statistics that reach the first."""
    return float(np.mean(statistics >= statistics[0] - 1e-9))
