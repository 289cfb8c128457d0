"""Finds the true order and runs where a loader cuts interleaved conditions from one recording.

Each such run is a copy of the recording from its first trial to its last, and does not say where
it was cut. Its first samples do.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moabb_mmi.data.runs import RunTrials

_MATCHED_SAMPLES = 64
_BY_CONDITION = "the conditions one after the other"


def with_true_runs(
    runs: Sequence[RunTrials], traces: Sequence[np.ndarray], raw_sfreq: float, run_trials: int
) -> list[RunTrials]:
    """Return the trials in the same rows, with their true order and runs.

    The first run is a recording of its own. ``traces`` hold an unfiltered channel of each run.
    """
    first, *conditions = runs
    starts = _starts(traces[1:])
    if starts is None:
        return [replace(run, assumed_order=_BY_CONDITION) for run in runs]
    if len(conditions) < 2:
        return list(runs)
    onsets = [start / raw_sfreq + run.onsets for run, start in zip(conditions, starts, strict=True)]
    ranks = np.argsort(np.argsort(np.concatenate(onsets)))
    ends = np.cumsum([len(run.y) for run in conditions])
    pieces = [first]
    for run, places in zip(conditions, np.split(ranks, ends[:-1]), strict=True):
        timed = replace(run, order=len(first.y) + places)
        numbers = 1 + places // run_trials
        for number in np.unique(numbers):
            pieces.append(replace(timed.subset(numbers == number), name=f"{number}feedback"))
    warnings.warn(
        "MOABB's runs after the first are conditions that took turns. The trials were given their "
        f"true order, and runs of {run_trials} trials in that order. Shuffled folds are MOABB's.",
        stacklevel=2,
    )
    return pieces


def _starts(traces: Sequence[np.ndarray]) -> list[int] | None:
    """Return the sample at which each trace starts in the earliest, if all start within one."""
    for earliest in traces:
        starts = [_position(trace[:_MATCHED_SAMPLES], earliest) for trace in traces]
        if None not in starts:
            return [start or 0 for start in starts]
    return None


def _position(piece: np.ndarray, trace: np.ndarray) -> int | None:
    """Return where a piece lies in a trace, if it does so exactly once."""
    candidates = np.arange(len(trace) - len(piece) + 1)
    for offset, value in enumerate(piece):
        candidates = candidates[trace[candidates + offset] == value]
    return int(candidates[0]) if len(candidates) == 1 else None
