"""The data set, subjects, sessions and classes that a user has chosen."""

import json
import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace

from moabb.datasets.base import BaseDataset
from moabb.datasets.fake import FakeDataset

from moabb_mmi.data import choices
from moabb_mmi.data.departures import correct
from moabb_mmi.data.known import Facts, facts_of
from moabb_mmi.data.naming import changed_arguments, named_dataset
from moabb_mmi.data.rates import check_band
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.names import Subject, format_subjects, spoken
from moabb_mmi.protocol.settings import Preparation, Settings

_LEFT_RIGHT = ("left_hand", "right_hand")


@dataclass(frozen=True)
class Problem:
    """A data set with the chosen subjects, and the chosen classes in the order of their codes."""

    dataset: BaseDataset
    subjects: tuple[Subject, ...]
    events: tuple[str, ...]
    arguments: str = "{}"  # what sets this instance apart from MOABB's standard one, as JSON
    sessions: tuple[str, ...] | None = None  # None for all
    is_corrected: bool = False  # whether the classes or the interval are no longer MOABB's

    @property
    def facts(self) -> Facts:
        """What we know of this data set."""
        return facts_of(self.dataset)

    @property
    def paradigm(self) -> str:
        return "LeftRightImagery" if self.events == _LEFT_RIGHT else "MotorImagery"

    @property
    def metric(self) -> str:
        """MOABB's metric for these classes."""
        return "roc_auc" if len(self.events) == 2 else "accuracy"

    def count(self, column: str) -> int:
        """Return the number of chosen subjects, or the most sessions that one of them has."""
        if column == "subject":
            return len(self.subjects)
        declared, counts = int(self.dataset.n_sessions), self.facts.session_counts
        most = max(counts.get(subject, declared) for subject in self.subjects)
        return min(most, len(self.sessions)) if self.sessions else most

    def why_not_pooled(self) -> str:
        """Say so if the chosen subjects are known to have no channel in common."""
        groups = [set(group) & set(self.subjects) for group in self.facts.montages]
        options = [f"--subjects {format_subjects(group)}" for group in groups if group]
        if len(options) < 2:
            return ""
        return (
            f"The subjects of {self.dataset.code} have no channel in common. Across subjects, use "
            f"{spoken(options, 'or')}."
        )

    @property
    def cue(self) -> float:
        """The seconds from where ``tmin`` counts to the cue."""
        if isinstance(self.dataset, LocalRecordings):
            return 0.0
        if self.facts.cue is not None:
            return float(self.facts.cue - self.dataset.interval[0])
        return max(-float(self.dataset.interval[0]), 0.0)

    def available_window(self) -> tuple[float, float]:
        """Return the earliest ``tmin`` and the latest ``tmax`` that the recordings allow."""
        if isinstance(self.dataset, LocalRecordings):
            return self.dataset.available_window()
        if self.facts.epoch:  # beyond it lie zeros and other trials
            start, end = self.facts.epoch
            return start - self.dataset.interval[0], end - self.dataset.interval[0]
        return -math.inf, math.inf

    def prepared(self, preparation: Preparation) -> "Problem":
        """Return the problem for another window or rate, which the user's recordings hold."""
        dataset = self.dataset
        if not isinstance(dataset, LocalRecordings):
            return self
        tmax = dataset.tmax if preparation.tmax is None else preparation.tmax
        return replace(self, dataset=dataset.prepared(preparation.tmin, tmax, preparation.resample))

    def resolved(self, settings: Settings) -> Settings:
        """Complete the settings with those that the user's recordings bring, and check them."""
        dataset, preparation = self.dataset, settings.preparation
        if isinstance(dataset, LocalRecordings):
            channels = preparation.channels or tuple(dataset.channels or ()) or None
            return settings.changed(
                tmin=dataset.tmin, tmax=dataset.tmax, resample=dataset.resample, channels=channels
            )
        if self.facts.size:  # before anything is downloaded
            check_band(preparation, self.facts.size.sfreq)
        start, end = dataset.interval
        if preparation.tmax is None and preparation.tmin >= end - start:
            raise ValueError(
                f"tmin is {preparation.tmin:g} s, but trials of {dataset.code} last "
                f"{end - start:g} s. Lower tmin, or give tmax."
            )
        return settings

    def window_in_interval(self, preparation: Preparation) -> tuple[float, float | None]:
        """Return MOABB's tmin and tmax. The user's recordings have the window as their interval."""
        if isinstance(self.dataset, LocalRecordings):
            return 0.0, None
        return preparation.tmin, preparation.tmax

    def of(self, subject: Subject) -> "Problem":
        """Return what a worker needs for one subject, without any signals of the others."""
        is_held = isinstance(self.dataset, LocalRecordings) and self.dataset.is_in_memory
        return replace(self, dataset=self.dataset.narrowed(subject)) if is_held else self

    @property
    def is_simulated(self) -> bool:
        return isinstance(self.dataset, FakeDataset) or bool(getattr(self.dataset, "simulated", 0))


def define_problem(
    dataset: str | BaseDataset,
    subjects: Iterable[int | str] | None,
    events: Iterable[str] | None,
    accept_terms: bool = False,
    sessions: Iterable[int | str] | None = None,
) -> Problem:
    """Check a choice of data set, subjects, classes and sessions."""
    if isinstance(dataset, str):
        dataset = named_dataset(dataset, with_defaults=sessions is None)
    if not isinstance(dataset, BaseDataset):
        raise ValueError(f"{dataset!r} is not a data set. Give a name, or an instance of one.")
    if dataset.paradigm != "imagery":
        raise ValueError(
            f"{dataset.code} is a {dataset.paradigm} data set. Choose one of motor imagery, "
            "such as BNCI2014_001."
        )
    arguments = changed_arguments(dataset)
    dataset, facts = copy(dataset), facts_of(dataset)
    typed_events = None if events is None else choices.split_items(events)
    is_corrected = correct(dataset, typed_events or ())
    classes = choices.chosen_events(dataset, typed_events)
    chosen = choices.chosen_subjects(dataset, subjects)
    labels = None
    if sessions is not None:
        known = _session_names(dataset, chosen, is_standard=not arguments)
        labels = choices.chosen_sessions(dataset.code, sessions, known)
        arguments["sessions"] = labels
        if facts.loads_chosen_sessions:
            dataset.sessions = [int(label) for label in labels]

    if accept_terms and hasattr(dataset, "accept"):
        dataset.accept = True
    if facts.prepare:
        facts.prepare(dataset, chosen, classes)
    if isinstance(dataset, LocalRecordings):
        dataset.align = False  # each evaluation matches the channels of what it joins
        dataset.find_copies(chosen)
    recorded = json.dumps(arguments, sort_keys=True, default=str)
    return Problem(dataset, chosen, classes, recorded, labels, is_corrected)


def _session_names(
    dataset: BaseDataset, subjects: Iterable[Subject], is_standard: bool
) -> list[str]:
    """Return the names of the sessions, or none if only loading can tell."""
    if isinstance(dataset, LocalRecordings):
        labels = (label for subject in subjects for label in dataset.session_labels(subject))
        return list(dict.fromkeys(labels))
    facts = facts_of(dataset)
    return list(facts.session_names) if is_standard or facts.loads_chosen_sessions else []
