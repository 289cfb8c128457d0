"""One subject's sessions among joined trials: the rows of each, and how its classes lie."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.data.joining import Trials
from moabb_mmi.names import Subject
from moabb_mmi.study.design import Design


class Sessions:
    """All that the splitters know: each trial's class, run, place in time and group.

    ``rows`` has the rows of each of the subject's sessions in the order of recording, with the
    trials of a group together. The other attributes cover all of the trials, of any subject.
    """

    def __init__(self, trials: Trials, subject: Subject, events: Sequence[str]) -> None:
        metadata = trials.metadata
        self.trials, self.subject, self.n_classes = trials, subject, len(events)
        self.labels, self.codes = trials.y, np.searchsorted(events, trials.y)
        self.names = metadata["session"].to_numpy()
        self.groups = metadata.groupby(["subject", "group"], sort=False).ngroup().to_numpy()
        by_time = metadata[metadata["subject"] == subject].sort_values("order")
        self.rows: dict[str, Indices] = {}
        for name, session in by_time.groupby("session", sort=False):
            group_start = session.groupby("group")["order"].transform("min")
            self.rows[str(name)] = group_start.sort_values(kind="stable").index.to_numpy()

    def assumed_order(self, session: str) -> str:
        """Say which order stands in for that of the recording; nothing if that is known."""
        return max(self.trials.metadata["assumed_order"].to_numpy()[self.rows[session]])

    def design(self, session: str) -> Design:
        """Return how a session's classes lie in its runs, its groups and its time."""
        rows = self.rows[session]
        runs = self.trials.metadata["run"].to_numpy()
        columns = (tuple(column[rows]) for column in (self.labels, runs, self.groups))
        return _design(*columns, is_timed=not self.assumed_order(session))

    def one_of_each_group(self, rows: Indices) -> Indices:
        """Return the first of these rows in each group, which can be split in its place."""
        return rows[np.sort(np.unique(self.groups[rows], return_index=True)[1])]

    def with_their_groups(self, chosen: Indices, among: Indices) -> Indices:
        """Return the rows ``among`` these that share a group with a chosen one."""
        return among[np.isin(self.groups[among], self.groups[chosen])]

    def apart_from(self, chosen: Indices, among: Indices) -> Indices:
        """Return the rows ``among`` these that share no group with a chosen one."""
        return among[~np.isin(self.groups[among], self.groups[chosen])]


@lru_cache(maxsize=64)  # every pipeline asks
def _design(
    labels: tuple[str, ...], runs: tuple[str, ...], groups: tuple[int, ...], is_timed: bool
) -> Design:
    return Design(np.array(labels), np.array(runs), np.array(groups), is_timed)
