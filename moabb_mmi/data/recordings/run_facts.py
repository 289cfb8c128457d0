"""Each trial's place in time and its group, as a session's files tell them."""

from collections.abc import Sequence
from typing import NamedTuple

from moabb_mmi.data.recordings.file_trials import trial_table
from moabb_mmi.data.recordings.groups import name_groups
from moabb_mmi.data.recordings.order import are_apart_by_clock, places_in_time
from moabb_mmi.data.recordings.subject import LoadedFile
from moabb_mmi.data.recordings.trial_columns import RUN


class RunFacts(NamedTuple):
    """A run's name, and for each trial its sample in the Raw, its place in time and its group.

    ``inner_runs`` are the trials' cells in a column ``run``, or "".
    """

    label: str
    samples: list[int]
    times: list[float]
    groups: list[str]
    inner_runs: list[str]


def session_facts(runs: Sequence[LoadedFile]) -> tuple[list[RunFacts], list[str]]:
    """Return the facts of each run of one session, and what the user should be told."""
    files = [run.trials for run in runs]
    times = places_in_time(files).tolist()
    groups, notes = name_groups(trial_table(files), are_apart_by_clock(files))
    facts, start = [], 0
    for run in runs:
        rows = slice(start, start + len(run.samples))
        start = rows.stop
        label = run.file.run or run.file.label
        facts.append(
            RunFacts(label, run.samples, times[rows], groups[rows], run.trials.columns[RUN])
        )
    return facts, notes
