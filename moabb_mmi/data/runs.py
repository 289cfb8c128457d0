"""The trials of one recording, with what is known of each."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from moabb_mmi.data.channels import Montage
from moabb_mmi.names import Subject


@dataclass(frozen=True)
class RunTrials:
    """``X`` holds the montage's good channels, which come first, and a filter bank's bands last.

    ``onsets`` are the trials' seconds in the recording, and ``group_names`` what the user or the
    data set calls their groups, if anything. ``groups`` number all groups of the subject.
    ``order`` is each trial's place in time among all of its subject's. Where that is not known,
    ``assumed_order`` says in words which order stands in for it. ``departures`` name the ways
    in which these trials are not MOABB's.
    """

    subject: Subject
    session: str
    name: str
    X: np.ndarray
    y: np.ndarray
    sfreq: float
    montage: Montage
    tmin: float
    locations: dict[str, np.ndarray]
    onsets: np.ndarray
    group_names: np.ndarray
    groups: np.ndarray
    order: np.ndarray
    assumed_order: str = ""
    departures: tuple[str, ...] = ()

    def subset(self, rows: np.ndarray) -> "RunTrials":
        """Return some of the trials."""
        return replace(
            self,
            X=self.X[rows],
            y=self.y[rows],
            onsets=self.onsets[rows],
            group_names=self.group_names[rows],
            groups=self.groups[rows],
            order=self.order[rows],
        )

    def split(self, names: np.ndarray) -> list["RunTrials"]:
        """Part a file's trials into the runs that it names for them.

        It stays whole if that would reorder the trials of a class, which changes shuffled folds.
        """
        rows = {name: np.flatnonzero(names == name) for name in dict.fromkeys(names)}
        if len(rows) < 2 or "" in rows:
            return [self]
        order = np.concatenate(list(rows.values()))
        by_class = [order[self.y[order] == label] for label in dict.fromkeys(self.y[order])]
        expected = [np.flatnonzero(self.y == label) for label in dict.fromkeys(self.y)]
        if not all(map(np.array_equal, by_class, expected)):
            warnings.warn(
                f"{self.name} counts as one run, since its column run mixes the runs. Sort its "
                "trials by run to keep them apart.",
                stacklevel=2,
            )
            return [self]
        return [replace(self.subset(rows[name]), name=f"{self.name}, run {name}") for name in rows]
