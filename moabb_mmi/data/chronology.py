"""The order in which a subject's trials were recorded, which is not always that of the rows."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from moabb.datasets import Cho2017, PhysionetMI
from moabb.datasets.base import BaseDataset

# The first and last moment of a recording by its own clock, in seconds, if it has one.
Period = tuple[float, float] | None
# Headers round to seconds, and EDF pads its last record.
_SLACK_SECONDS = 2


def recording_order(
    dataset: BaseDataset, runs: Sequence[tuple[str, str, np.ndarray, Period]]
) -> list[np.ndarray]:
    """Return the place in time of each trial, for runs given as (session, name, labels, period)."""
    table = pd.DataFrame(runs, columns=["session", "name", "y", "period"])
    sessions = [own for _, own in table.groupby("session", sort=False)]
    spans = [_whole(list(own["period"])) for own in sessions]
    places, count = {}, 0
    for own in (sessions[k] for k in _by_clock(spans)):
        order = _by_clock(list(own["period"]))
        if isinstance(dataset, PhysionetMI):  # its hand runs come first, though they alternated
            numbers = [*dataset.hand_runs, *dataset.feet_runs]
            order = np.argsort([numbers[int(name)] for name in own["name"]]).tolist()
        for row in own.index[order]:
            places[row] = count + _within_run(dataset, runs[row][2])
            count += len(places[row])
    return [places[row] for row in table.index]


def _by_clock(periods: list[Period]) -> list[int]:
    """Sort by the clock, unless periods overlap: then they tell when files were converted."""
    known = [period for period in periods if period]
    is_told = len(known) == len(periods) and all(
        first[0] < second[0] and first[1] < second[0] + _SLACK_SECONDS
        for first, second in pairwise(sorted(known))
    )
    return sorted(range(len(periods)), key=known.__getitem__ if is_told else None)


def _whole(periods: list[Period]) -> Period:
    known = [period for period in periods if period]
    return (min(known)[0], max(known)[1]) if len(known) == len(periods) else None


def _within_run(dataset: BaseDataset, y: np.ndarray) -> np.ndarray:
    if not isinstance(dataset, Cho2017):
        return np.arange(len(y))
    # Its files hold one class after the other. The cues were mixed, in an order that is lost.
    progress = pd.Series(np.arange(len(y))).groupby(y).rank(pct=True)
    return np.argsort(np.argsort(progress.to_numpy(), kind="stable"))
