"""How a session's classes lie in its runs and in time, from the labels alone.

EEG changes from run to run, and drifts within one. Where the classes follow either, a decoder
can score by recognising when a trial was recorded.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.protocol.confounds import INSEPARABLE, RUNS, TIME

# Each of three statistics must exceed this many shuffles, so false alarms are under 0.1%.
_SHUFFLES = 4000
_TRIALS_IN_A_WINDOW = 12
# With this many trials of each class, lying in one stretch is no accident.
_LEAST_IN_A_STRETCH = 5


class Design:
    """One session's classes and runs in the order of recording, to which all indices refer."""

    def __init__(self, labels: np.ndarray, runs: np.ndarray) -> None:
        self.classes = np.unique(labels, return_inverse=True)[1]
        self.runs = _stretches(runs)
        if np.median(np.bincount(self.runs)) == 1:  # a file for each trial
            self.runs = np.zeros_like(self.runs)
        self.stretches = _stretches(self.classes, self.runs)

    @cached_property
    def confound(self) -> str:
        """What the classes follow, if anything; ``INSEPARABLE`` if no split can undo it."""
        if not (self._follows_runs or self._p_time < 1 / _SHUFFLES or self._is_sorted):
            return ""
        if len(self.run_groups(2)) < 2:
            return INSEPARABLE
        return RUNS if self._follows_runs else TIME

    @cached_property
    def has_blocks(self) -> bool:
        """Whether trials of a class come together, so that single ones cannot be exchanged."""
        return bool(np.quantile(np.bincount(self.stretches), 0.25) >= 2 or self._p_time < 0.01)

    def run_groups(self, most: int) -> list[Indices]:
        """Return up to ``most`` groups of whole runs, each with every class; else blocks."""
        runs = [np.flatnonzero(self.runs == run) for run in range(self.runs[-1] + 1)]
        holders = np.bincount(np.concatenate([np.unique(self.classes[run]) for run in runs]))
        for count in range(holders.min(), 1, -1):
            if groups := self._dealt(runs, count):
                merged = np.array_split(np.arange(count), min(most, count))
                return [np.sort(np.concatenate([groups[k] for k in some])) for some in merged]
        return [] if self._follows_runs else self.blocks(most)

    def blocks(self, most: int) -> list[Indices]:
        """Cut into up to ``most`` contiguous blocks, each with every class; between runs if so."""
        trials = np.arange(len(self.classes))
        for units in (self.runs, self.stretches if self.has_blocks else trials):
            edges = np.flatnonzero(np.diff(units)) + 1
            for cuts in self._even_cuts(edges, most):
                if all(map(self._is_whole, blocks := np.split(trials, cuts))):
                    return blocks
        return []

    def _even_cuts(self, edges: Indices, most: int) -> Iterator[Indices]:
        size = len(self.classes)
        for count in range(min(most, len(edges) + 1), 2, -1):
            ideal = size * np.arange(1, count)[:, None] / count
            yield np.unique(edges[np.abs(edges - ideal).argmin(axis=1)])
        yield from edges[np.argsort(np.abs(edges - size / 2), kind="stable"), None]

    def _dealt(self, runs: list[Indices], count: int) -> list[Indices]:
        """Give each run to the group that lacks most of its classes, or else to the smallest."""
        groups = [np.empty(0, np.intp)] * count
        for run in runs:
            gains = [len(set(self.classes[run]) - set(self.classes[group])) for group in groups]
            best = np.argmax(gains) if max(gains) else np.argmin([len(group) for group in groups])
            groups[best] = np.r_[groups[best], run]
        return groups if all(map(self._is_whole, groups)) else []

    def _is_whole(self, trials: Indices) -> bool:
        return len(np.unique(self.classes[trials])) > self.classes.max()

    @cached_property
    def _is_sorted(self) -> bool:
        counts = np.bincount(self.classes)
        is_one_each = _stretches(self.classes)[-1] == len(counts) - 1
        return bool(is_one_each and len(counts) > 1 and counts.min() >= _LEAST_IN_A_STRETCH)

    @cached_property
    def _follows_runs(self) -> bool:
        unevenness = _unevenness(self._shuffled(np.zeros_like(self.runs)), self.runs)
        are_pure = self.stretches[-1] == self.runs[-1] > 0
        # Too few short runs cannot beat every shuffle.
        are_long = np.median(np.bincount(self.runs)) >= _LEAST_IN_A_STRETCH - 1
        return bool(_p_value(unevenness) < 1 / _SHUFFLES or (are_pure and are_long))

    @cached_property
    def _p_time(self) -> float:
        """Test, within runs, for neighbours of one class and for slow changes in the shares."""
        shuffled = self._shuffled(self.runs)
        neighbours = (shuffled[:, 1:] == shuffled[:, :-1])[:, np.diff(self.runs) == 0].sum(axis=1)
        place = np.arange(len(self.runs)) - np.searchsorted(self.runs, self.runs)
        windows = _stretches(place // _TRIALS_IN_A_WINDOW, self.runs)
        return min(_p_value(neighbours), _p_value(_unevenness(shuffled, windows)))

    def _shuffled(self, groups: Indices) -> np.ndarray:
        """Return the classes, and below them shuffles within each group."""
        rng = np.random.default_rng(0)
        rows = np.tile(self.classes.astype(np.uint8), (_SHUFFLES + 1, 1))
        for part in np.split(rows[1:], np.flatnonzero(np.diff(groups)) + 1, axis=1):
            rng.permuted(part, axis=1, out=part)
        return rows


def _stretches(*columns: np.ndarray) -> Indices:
    """Number the stretches of rows within which no column changes."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.r_[0, np.cumsum(changes)]


def _unevenness(rows: np.ndarray, groups: Indices) -> np.ndarray:
    """Return for each row what rises with the chi-square of its classes by contiguous groups."""
    starts, total = np.flatnonzero(np.diff(groups, prepend=-1)), np.zeros(len(rows))
    for code, count in enumerate(np.bincount(rows[0])):
        found = np.add.reduceat(rows == code, starts, axis=1, dtype=np.int32)
        total += (found**2 / np.bincount(groups)).sum(axis=1) / count
    return total


def _p_value(statistics: np.ndarray) -> float:
    return float(np.mean(statistics >= statistics[0] - 1e-9))
