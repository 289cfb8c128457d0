"""Loads trials through MOABB, and learns their true sampling rate on the way."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import mne
import moabb.paradigms
import numpy as np
import pandas as pd
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedTransformer

from moabb_mmi.data.datasets import Problem, format_subjects
from moabb_mmi.data.downloads import fetch
from moabb_mmi.study.settings import Settings


@dataclass(frozen=True)
class Trials:
    """What MOABB's paradigm returns, with what its arrays leave out."""

    X: np.ndarray
    y: np.ndarray
    metadata: pd.DataFrame
    sfreq: float
    channels: tuple[str, ...]


class _Probe(FixedTransformer):
    """Notes the rate and channels of epochs just before MOABB turns them into an array."""

    def __init__(self) -> None:
        super().__init__()
        self.rates: list[float] = []
        self.channels: tuple[str, ...] = ()

    def transform(self, epochs: mne.BaseEpochs, y: Any = None) -> mne.BaseEpochs:
        self.rates.append(float(epochs.info["sfreq"]))
        self.channels = tuple(epochs.ch_names)
        if self.rates[-1] != self.rates[0]:
            raise ValueError(
                f"Its runs differ in sampling rate ({self.rates[0]:g} and {self.rates[-1]:g} Hz). "
                f"Use --resample {min(self.rates):g}."
            )
        return epochs


def make_paradigm(problem: Problem, settings: Settings) -> Any:
    """Return a new MOABB paradigm; a used one remembers its first data set."""
    return getattr(moabb.paradigms, problem.paradigm)(**settings.paradigm_arguments(problem))


def load_subject(
    problem: Problem, settings: Settings, subject: int, try_mirror: bool = True
) -> Trials:
    """Load one subject, exactly as MOABB's evaluations would."""
    paradigm = make_paradigm(problem, settings)
    (steps,) = paradigm.make_process_pipelines(problem.dataset)
    probe = _Probe()
    steps.steps.insert(-1, (StepType.EPOCHS, probe))
    X, y, metadata = fetch(
        lambda: paradigm.get_data(problem.dataset, [subject], process_pipelines=[steps]),
        problem.dataset,
        subject,
        try_mirror,
    )
    for session, labels in pd.Series(y).groupby(metadata["session"]):
        if missing := sorted(set(problem.events) - set(labels)):
            warnings.warn(
                f"Session {session} has no trial of {', '.join(missing)}, so its score is that of "
                "fewer classes. Choose others with --events.",
                stacklevel=2,
            )
    return Trials(X, y, metadata, probe.rates[0], probe.channels)


def pool(subjects: dict[int, Trials]) -> Trials:
    """Join subjects for a cross-subject evaluation, if their trials mean the same."""
    by_rate, by_channels, by_length = defaultdict(list), defaultdict(list), defaultdict(list)
    for subject, trials in subjects.items():
        by_rate[f"{trials.sfreq:g} Hz"].append(subject)
        by_channels[trials.channels].append(subject)
        by_length[f"{trials.X.shape[-1]} samples"].append(subject)
    slowest = min(trials.sfreq for trials in subjects.values())
    layouts = {f"layout {n}": group for n, group in enumerate(by_channels.values(), 1)}
    for what, groups, cure in (
        ("sampling rate", by_rate, f"Use --resample {slowest:g}, or choose"),
        ("channels or their order", layouts, "Choose"),
        ("trial length", by_length, "Change --resample or --tmax, or choose"),
    ):
        if len(groups) > 1:
            listed = "; ".join(f"{key}: {format_subjects(group)}" for key, group in groups.items())
            raise ValueError(
                f"A cross-subject evaluation cannot join subjects that differ in {what} "
                f"({listed}). {cure} one group with --subjects."
            )
    parts = list(subjects.values())
    return Trials(
        np.concatenate([part.X for part in parts]),
        np.concatenate([part.y for part in parts]),
        pd.concat([part.metadata for part in parts], ignore_index=True),
        parts[0].sfreq,
        parts[0].channels,
    )
