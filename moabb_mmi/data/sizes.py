"""Estimates the memory that a subject takes, from the table of facts and without loading it."""

from dataclasses import dataclass

from moabb_mmi.data.datasets import Problem
from moabb_mmi.protocol.settings import Preparation

_BYTES = 8


@dataclass(frozen=True)
class Footprint:
    """Bytes of the continuous signals, of the trials, and of one matrix for each trial."""

    signals: float
    trials: float
    matrices: float


def footprint(problem: Problem, preparation: Preparation) -> Footprint | None:
    """Return a rough footprint of the largest subject, or None if the table does not tell."""
    dataset, facts, size = problem.dataset, problem.facts, problem.facts.size
    if size is None or size.trials is None:
        return None
    kept = problem.count("session")
    if facts.loads_chosen_sessions:
        kept = loaded = len(dataset.sessions or range(kept))
    else:
        loaded = max(kept, dataset.n_sessions)
    signals = _BYTES * size.channels * size.sfreq * size.period * size.trials * size.copies

    start, end = dataset.interval
    seconds = (end - start if preparation.tmax is None else preparation.tmax) - preparation.tmin
    samples = seconds * (preparation.resample or size.sfreq)
    # All channels count, since --channels are picked once the trials are cut.
    rows = kept * size.trials * len(problem.events) / len(dataset.event_id) * size.channels
    return Footprint(loaded * signals, _BYTES * rows * samples, _BYTES * rows * size.channels)
