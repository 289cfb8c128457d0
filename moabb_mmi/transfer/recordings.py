"""Turns each recording into tangent matrices about its own mean."""

from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.transfer._cache import BoundedCache, digest
from moabb_mmi.transfer.packing import Packing
from moabb_mmi.transfer.tangent import AlignedTangents
from moabb_mmi.transfer.views import RecordingCovariances
from moabb_mmi.tsmmi.weights import Singles

# A smaller recording says too little about its own mean.
_LEAST_TRIALS = 4


@dataclass(frozen=True)
class Recording:
    """The usable trials of one person or session. No label has touched them."""

    kept: Indices
    rows: Singles  # the packed tangent matrices, less their mean
    centre: Floats  # that mean
    references: tuple[Floats, ...]  # the covariances that each stack of views is whitened by

    @classmethod
    def of(cls, kept: Indices, tangents: Floats, references: tuple[Floats, ...] = ()) -> Self:
        """Pack and centre tangent matrices."""
        rows = Packing.of(tangents).pack(tangents)
        centre = rows.mean(axis=0)
        return cls(kept, (rows - centre).astype(np.float32), centre, references)

    @property
    def nbytes(self) -> int:
        """The size in memory."""
        of_trials = self.kept.nbytes + self.rows.nbytes + self.centre.nbytes
        return of_trials + sum(reference.nbytes for reference in self.references)


_RECORDINGS: BoundedCache[Recording] = BoundedCache(512 * 2**20)


def clear_cache() -> None:
    """Free the memory, at most 512 MB, in which this process keeps aligned source recordings."""
    _RECORDINGS.clear()


def group_trials(numbers: Indices, codes: Indices) -> list[Indices]:
    """Return the trials of each recording that can be aligned alone, then all others as one.

    Aligning a recording of a single class would remove that class.
    """

    def can_be_aligned(rows: Indices) -> bool:
        return len(rows) >= _LEAST_TRIALS and len(np.unique(codes[rows])) > 1

    groups = []
    is_left_over = np.ones(len(numbers), dtype=bool)
    for number in range(numbers.max() + 1):
        rows = np.flatnonzero(numbers == number)
        if can_be_aligned(rows):
            groups.append(rows)
            is_left_over[rows] = False
    rest = np.flatnonzero(is_left_over)
    if can_be_aligned(rest) or not groups:
        groups.append(rest)
    else:
        groups[-1] = np.sort(np.concatenate([groups[-1], rest]))
    return groups


def align_recordings(
    step: RecordingCovariances, trials: NDArray[Any], groups: list[Indices]
) -> list[Recording]:
    """Align each group of trials alone, with a step that knows their layout."""

    def trials_of(rows: Indices) -> NDArray[Any]:
        is_one_run = rows[-1] - rows[0] == len(rows) - 1
        return trials[rows[0] : rows[-1] + 1] if is_one_run else trials[rows]

    def align(recording_step: RecordingCovariances, rows: Indices) -> Recording:
        matrices, kept = recording_step.learn_recording(trials_of(rows))
        tangent = AlignedTangents()
        return Recording.of(kept, tangent.fit_transform(matrices), tangent.references())

    first = align(step, groups[0])
    others = groups[1:]
    parameters = {name: np.asarray(value).tolist() for name, value in step.get_params().items()}
    components = None if step.components_ is None else step.components_.tobytes()
    settings = (type(step), repr(parameters), step._layout, components)
    keys: list[Any] = [(settings, digest(trials_of(rows))) for rows in others]
    aligned_others = _RECORDINGS.fetch(keys, lambda place: align(copy(step), others[place]))
    return [first, *aligned_others]
