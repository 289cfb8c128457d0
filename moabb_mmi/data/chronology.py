"""The order in which a subject's trials were recorded, which is not always that of the rows."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset

from moabb_mmi.data.choices import session_number
from moabb_mmi.data.known import facts_of
from moabb_mmi.data.periods import Period, follow_one_another
from moabb_mmi.data.recordings import HOW_TO_GIVE_ORDER, LocalRecordings
from moabb_mmi.data.runs import RunTrials
from moabb_mmi.protocol.confounds import DoubtWarning

_IN_TURNS = "the classes in turns, each in the order of its rows"
_BY_NAME = "the files in the order of their names, leaving the class aside"


def with_order(
    dataset: BaseDataset,
    runs: Sequence[RunTrials],
    periods: Sequence[Period],
    times: Sequence[np.ndarray] = (),
) -> list[RunTrials]:
    """Give a subject's trials their places in time, and warn where those are only assumed.

    ``times`` are what the user's files tell of each run's trials; they sort those of a session.
    """
    described = [
        (run.session, run.name, run.y, period) for run, period in zip(runs, periods, strict=True)
    ]
    orders = recording_order(dataset, described)
    runs = [replace(run, order=order) for run, order in zip(runs, orders, strict=True)]
    cure = HOW_TO_GIVE_ORDER
    if times:
        runs = _sorted_by_times(runs, times)
    elif facts_of(dataset).stacked_by_class:
        runs = [replace(run, assumed_order=_IN_TURNS) for run in runs]
        cure = facts_of(dataset).order_remark
    if any(run.assumed_order for run in runs):
        warnings.warn(
            "The files do not tell in which order the trials were recorded, so drift cannot be "
            "ruled out: if the classes were recorded one after the other, a decoder can score "
            f"without any imagery. {cure}",
            DoubtWarning,
            stacklevel=2,
        )
    return runs


def _sorted_by_times(runs: list[RunTrials], times: Sequence[np.ndarray]) -> list[RunTrials]:
    """Deal out each session's places anew, in the order of its trials' times."""
    timed = list(runs)
    for session in dict.fromkeys(run.session for run in runs):
        members = [number for number, run in enumerate(runs) if run.session == session]
        moments = np.concatenate([times[number] for number in members])
        if np.isnan(moments).any():
            for number in members:
                timed[number] = replace(runs[number], assumed_order=_BY_NAME)
            continue
        places = np.sort(np.concatenate([runs[number].order for number in members]))
        places = places[np.argsort(np.argsort(moments, kind="stable"))]
        ends = np.cumsum([len(runs[number].y) for number in members])
        for number, order in zip(members, np.split(places, ends[:-1]), strict=True):
            timed[number] = replace(runs[number], order=order)
    return timed


def recording_order(
    dataset: BaseDataset, runs: Sequence[tuple[str, str, np.ndarray, Period]]
) -> list[np.ndarray]:
    """Return the place in time of each trial, for runs given as (session, name, labels, period)."""
    facts = facts_of(dataset)
    table = pd.DataFrame(runs, columns=["session", "name", "y", "period"])
    sessions = [rows for _, rows in table.groupby("session", sort=False)]
    if not isinstance(dataset, LocalRecordings):  # whose labels are free text, and come in order
        sessions.sort(key=lambda rows: session_number(rows["session"].iloc[0]) or 0)
    spans = [_whole(list(rows["period"])) for rows in sessions]
    places, count = {}, 0
    for position in _by_clock(spans):
        rows = sessions[position]
        if facts.run_numbers:
            numbers = facts.run_numbers(dataset)
            order = np.argsort([numbers[int(name)] for name in rows["name"]]).tolist()
        else:
            order = _by_clock(list(rows["period"]))
        for row in rows.index[order]:
            y = runs[row][2]
            places[row] = count + (_in_turns(y) if facts.stacked_by_class else np.arange(len(y)))
            count += len(y)
    return [places[row] for row in table.index]


def _by_clock(periods: list[Period]) -> list[int]:
    """Sort by the clock, if that tells the order."""
    known = [period for period in periods if period]
    key = known.__getitem__ if follow_one_another(periods) else None
    return sorted(range(len(periods)), key=key)


def _whole(periods: list[Period]) -> Period:
    known = [period for period in periods if period]
    return (min(known)[0], max(known)[1]) if len(known) == len(periods) else None


def _in_turns(y: np.ndarray) -> np.ndarray:
    """Return places at which the classes take turns, for rows that hold one class after another."""
    progress = pd.Series(np.arange(len(y))).groupby(y).rank(pct=True)
    return np.argsort(np.argsort(progress.to_numpy(), kind="stable"))
