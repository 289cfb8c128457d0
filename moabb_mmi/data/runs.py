"""The trials of one recording, with what is known of each."""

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
