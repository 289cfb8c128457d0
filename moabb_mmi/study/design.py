"""How a session's classes lie in its runs, its groups and its time, from the labels alone.

EEG changes from run to run, and drifts within one. Where the classes follow either, a decoder
can score by recognising when a trial was recorded. Where they alternate, drift works against it.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.protocol.confounds import (
    INSEPARABLE,
    RUNS,
    SHARED,
    SUSPECTED_ALTERNATION,
    TIME,
    Confound,
)
from moabb_mmi.study.cue_order import CueOrder, stretches


class Design:
    """One session's trials in the order of recording, to which all indices refer.

    The trials of a group must be neighbours; they count as recorded with its first one. If the
    order is not ``is_timed`` but assumed, nothing is concluded from it.
    """

    def __init__(
        self,
        labels: np.ndarray,
        runs: np.ndarray,
        groups: np.ndarray | None = None,
        is_timed: bool = True,
    ) -> None:
        self.names, self.classes = np.unique(labels, return_inverse=True)
        self.groups = np.arange(len(labels)) if groups is None else stretches(groups)
        self.is_timed = is_timed
        self.runs = _true_runs(runs[_starts(self.groups)])[self.groups]
        # A cue is a trial that stands alone, or those of a group that have its class.
        self.cues = stretches(self.groups, self.classes)
        first_trials = _starts(self.cues)
        self._order = CueOrder(self.classes[first_trials], self.runs[first_trials], is_timed)

    @property
    def has_groups(self) -> bool:
        """Whether some trials belong together."""
        return bool(self.groups[-1] < len(self.groups) - 1)

    @cached_property
    def confounds(self) -> list[Confound]:
        """What lets shuffled folds score too high, the worst first; or that no split helps."""
        confounds = [SHARED] if self.has_groups else []
        if self._order.follows_runs:
            confounds.append(RUNS)
        elif self._order.follows_time:
            confounds.append(TIME)
        if confounds and len(self.run_folds(2)) < 2:
            return [INSEPARABLE]
        return confounds

    @property
    def confound(self) -> str:
        """The name of the worst confound, if there is one."""
        return self.confounds[0].name if self.confounds else ""

    @cached_property
    def p_alternation(self) -> float:
        """How likely chance is to alternate as much; 1 where that calls for no other folds."""
        if self.confounds or not self.is_timed or len(self.run_folds(2)) < 2:
            return 1.0
        return self._order.p_alternation

    @property
    def needs_sound_folds(self) -> bool:
        """Whether shuffled folds may mislead, and others can be made."""
        if self.confounds:
            return self.confounds != [INSEPARABLE]
        return self.p_alternation < SUSPECTED_ALTERNATION

    @cached_property
    def blocks_of_a_class(self) -> Indices:
        """Number the trials that go together in a permutation: a block of one class, or a cue."""
        return stretches(self.classes, self.runs) if self._order.has_blocks else self.cues

    @cached_property
    def inner_groups(self) -> Indices | None:
        """Number the trials that a decoder's own validation must keep together, if any."""
        if RUNS in self.confounds:
            return self.runs
        if TIME in self.confounds:
            blocks = self.run_folds(len(self.classes))
            sizes = [len(block) for block in blocks]
            return np.repeat(np.arange(len(blocks)), sizes)[np.argsort(np.concatenate(blocks))]
        return self.groups if self.has_groups else None

    def run_folds(self, most: int) -> list[Indices]:
        """Return up to ``most`` sets of whole runs, each with every class; else blocks."""
        runs = [np.flatnonzero(self.runs == run) for run in range(self.runs[-1] + 1)]
        holders = np.bincount(np.concatenate([np.unique(self.classes[run]) for run in runs]))
        for count in range(holders.min(), 1, -1):
            if folds := self._dealt(runs, count):
                merged = np.array_split(np.arange(count), min(most, count))
                return [np.sort(np.concatenate([folds[k] for k in some])) for some in merged]
        return [] if self._order.follows_runs else self.blocks(most)

    def blocks(self, most: int) -> list[Indices]:
        """Cut into up to ``most`` contiguous blocks, each with every class; between runs if so."""
        trials = np.arange(len(self.classes))
        for units in (self.runs, self.blocks_of_a_class):
            edges = np.intersect1d(_starts(units), _starts(self.groups))[1:]
            for cuts in self._even_cuts(edges, most):
                blocks = np.split(trials, cuts)
                if all(map(self._has_every_class, blocks)):
                    return blocks
        return []

    def separable_classes(self) -> list[list[str]]:
        """Return sets of classes that sound folds can score, the largest first."""
        codes = range(len(self.names))
        pairs = {pair for pair in combinations(codes, 2) if self._can_separate(list(pair))}
        sets: list[list[int]] = []
        for code in codes:
            fitting = (some for some in sets if all((other, code) in pairs for other in some))
            if some := next(fitting, None):
                some.append(code)
            else:
                sets.append([code])
        sets = [some for some in sets if len(some) > 1 and self._can_separate(some)]
        return [self.names[some].tolist() for some in sorted(sets, key=len, reverse=True)]

    def _can_separate(self, codes: list[int]) -> bool:
        kept = np.isin(self.classes, codes)
        narrowed = Design(self.classes[kept], self.runs[kept], self.groups[kept], self.is_timed)
        return narrowed.confounds != [INSEPARABLE]

    def _even_cuts(self, edges: Indices, most: int) -> Iterator[Indices]:
        size = len(self.classes)
        for count in range(min(most, len(edges) + 1), 2, -1):
            ideal = size * np.arange(1, count)[:, None] / count
            yield np.unique(edges[np.abs(edges - ideal).argmin(axis=1)])
        yield from edges[np.argsort(np.abs(edges - size / 2), kind="stable"), None]

    def _dealt(self, runs: list[Indices], count: int) -> list[Indices]:
        """Give each run to the fold that lacks most of its classes, or else to the smallest."""
        folds = [np.empty(0, np.intp) for _ in range(count)]
        for run in runs:
            gains = [len(set(self.classes[run]) - set(self.classes[fold])) for fold in folds]
            best = np.argmax(gains) if max(gains) else np.argmin([len(fold) for fold in folds])
            folds[best] = np.concatenate([folds[best], run])
        return folds if all(map(self._has_every_class, folds)) else []

    def _has_every_class(self, trials: Indices) -> bool:
        return len(np.unique(self.classes[trials])) == len(self.names)


def _true_runs(names: np.ndarray) -> Indices:
    """Number the runs. Files of one trial each, or that were recorded in turns, make one run."""
    runs = stretches(names)
    are_interleaved = runs[-1] + 1 > 2 * len(set(names))
    if are_interleaved or np.median(np.bincount(runs)) == 1:
        return np.zeros_like(runs)
    return runs


def _starts(numbers: Indices) -> Indices:
    """Return the first row of each stretch."""
    return np.flatnonzero(np.diff(numbers, prepend=-1))
