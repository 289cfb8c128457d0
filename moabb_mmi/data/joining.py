"""Joins runs into one array of trials, with their channels matched by name."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
import pandas as pd

from moabb_mmi.data.channels import Selection, common_channels
from moabb_mmi.data.rates import check_rates
from moabb_mmi.data.runs import RunTrials
from moabb_mmi.names import format_subjects


@dataclass(frozen=True)
class Trials:
    """What MOABB's paradigms return, with the rate, the channels and a digest of it all.

    ``metadata`` also has each trial's ``order`` in time and its ``group``, both within its
    subject, and the ``assumed_order`` in words where the true one is not known.
    """

    X: np.ndarray
    y: np.ndarray
    metadata: pd.DataFrame
    sfreq: float
    channels: Selection
    digest: str
    tmin: float
    locations: list[np.ndarray]
    departures: tuple[str, ...] = ()  # the ways in which these trials are not MOABB's
    derived: dict[str, Any] = field(default_factory=dict, init=False)  # what pipelines share

    def as_epochs(self, volts: np.ndarray, rows: np.ndarray, labels: np.ndarray | None) -> Any:
        """Return these rows as Epochs, whose events tell the classes only if ``labels`` do."""
        info = mne.create_info(list(self.channels.names), self.sfreq, "eeg")
        for channel, location in zip(info["chs"], self.locations, strict=True):
            channel["loc"][:] = location
        names, codes = np.unique(
            np.full(len(rows), "unknown") if labels is None else labels, return_inverse=True
        )
        return mne.EpochsArray(
            volts,
            info,
            np.column_stack([np.arange(len(rows)) * volts.shape[2], 0 * codes, codes + 1]),
            self.tmin,
            {str(name): code for code, name in enumerate(names, 1)},
            metadata=self.metadata[["subject", "session", "run"]].iloc[rows].reset_index(drop=True),
            verbose="error",
        )


def select_channels(runs: Sequence[RunTrials], chosen: Sequence[str] | None) -> Selection:
    """Return the good channels that these runs share."""
    montages = defaultdict(set)
    for run in runs:
        montages[run.subject, run.session].add(run.montage)
    is_pooled = len({run.subject for run in runs}) > 1

    def label(run: RunTrials) -> str:
        by_run = len(montages[run.subject, run.session]) > 1
        where = f"subject {run.subject} " if is_pooled else ""
        where += f"session {run.session}"
        return f"{where} run {run.name}" if by_run else where

    return common_channels({label(run): run.montage for run in runs}, chosen)


def join(
    runs: Sequence[RunTrials],
    chosen: Sequence[str] | None = None,
    allocate: Callable[[tuple[int, ...]], np.ndarray] = np.empty,
) -> Trials:
    """Join runs, if their trials mean the same."""
    _check_alike(runs)
    channels = select_channels(runs, chosen)
    counts = [len(run.y) for run in runs]
    X = allocate((sum(counts), len(channels.names), *runs[0].X.shape[2:]))
    for run, end in zip(runs, np.cumsum(counts), strict=True):
        X[end - len(run.y) : end] = run.X[:, run.montage.positions(channels.names)]
    y = np.concatenate([run.y for run in runs])
    metadata = pd.concat(map(_metadata, runs), ignore_index=True)
    content = hashlib.blake2b(X.data, digest_size=10)
    facts = [X.shape, y.tolist(), metadata.to_numpy().tolist(), runs[0].sfreq, channels]
    content.update(repr(facts).encode())
    first = runs[0]
    locations = [first.locations[str(first.montage.find(name))] for name in channels.names]
    departures = tuple(sorted({name for run in runs for name in run.departures}))
    digest = content.hexdigest()
    return Trials(X, y, metadata, first.sfreq, channels, digest, first.tmin, locations, departures)


def _metadata(run: RunTrials) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "subject": run.subject,
            "session": run.session,
            "run": run.name,
            "order": run.order,
            "group": run.groups,
            "assumed_order": run.assumed_order,
        }
    )


def _check_alike(runs: Sequence[RunTrials]) -> None:
    by_rate, by_length = defaultdict(set), defaultdict(set)
    for run in runs:
        by_rate[run.sfreq].add(run.subject)
        by_length[run.X.shape[2]].add(run.subject)
    other_cure = "choose one group with --subjects"
    check_rates({format_subjects(group): rate for rate, group in by_rate.items()}, None, other_cure)
    if len(by_length) > 1:
        groups = (f"{size} samples: {format_subjects(group)}" for size, group in by_length.items())
        raise ValueError(
            "An evaluation cannot join subjects that differ in trial length "
            f"({'; '.join(groups)}). Change --resample or --tmax, or {other_cure}."
        )
