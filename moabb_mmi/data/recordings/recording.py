"""What every reader returns, whatever the format."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from moabb_mmi.data.recordings.facts import Fact, Proposal
from moabb_mmi.data.recordings.trial_columns import TrialColumn

EPOCHS = "epochs"  # the origin of the one marker that each epoch has
EVENT_TABLE = "events"  # the origin of the markers from a table of events
FILE_NAME = "name"  # the origin of the marker of a file that is one trial


class Marker(NamedTuple):
    """An event at ``sample``, which may be fractional, or outside the recording.

    ``origin`` is the stream or channel that holds it, and ``aliases`` are its other names.
    """

    sample: float
    text: str
    origin: str = "annotations"
    aliases: tuple[str, ...] = ()

    @property
    def kind(self) -> "Marker":
        """The marker without its time, so that its repetitions are equal."""
        return self._replace(sample=0)


@dataclass
class Recording:
    """The content of one file.

    ``data`` is (channels, samples), in volts. A sample in ``breaks`` does not continue the one
    before it. ``bad_spans`` are (first sample, end, description). A file of epochs has a break
    before each epoch, and ``epoch_times`` are the first and last second of one. ``start`` is the
    time of the first sample in seconds since 1970, and ``stamps`` that of each by the file's own
    clock, which counts in ``stamp_unit`` seconds. ``unread`` are the columns of a table that hold
    no EEG. ``notes`` are for the user, and so is the ``proposal``, which would give more trials.
    ``trial_columns`` may say which trials belong together. ``event_samples`` gives, for the sample
    of each epoch's marker, the sample that its event had in the recording it was cut from.
    ``facts`` are keyed by their options. ``people`` are those whom a column names, if several.
    """

    data: np.ndarray
    sfreq: float
    names: list[str]
    types: list[str]
    markers: list[Marker] = field(default_factory=list)
    bads: list[str] = field(default_factory=list)
    flat: list[str] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    bad_spans: list[tuple[float, float, str]] = field(default_factory=list)
    epoch_times: tuple[float, float] | None = None
    locations: list[np.ndarray] | None = None
    notes: list[str] = field(default_factory=list)
    start: float | None = None
    stamps: np.ndarray | None = None
    stamp_unit: float = 1.0
    unread: list[str] = field(default_factory=list)
    trial_columns: dict[str, TrialColumn] = field(default_factory=dict)
    event_samples: dict[float, int] = field(default_factory=dict)
    facts: dict[str, Fact] = field(default_factory=dict)
    proposal: Proposal | None = None
    is_eeg_stated: bool = False
    people: list[str] = field(default_factory=list)

    def learn(self, option: str, origin: str, sentence: str) -> None:
        """Record a fact, in place of any earlier one that the same option states."""
        self.facts[option] = Fact(option, origin, sentence)

    def move_cues(self, shift: float) -> None:
        """Move the markers by some samples, with all that is known of their trials."""
        self.markers = [marker._replace(sample=marker.sample + shift) for marker in self.markers]
        self.event_samples = {sample + shift: event for sample, event in self.event_samples.items()}
        self.trial_columns = {
            name: replace(column, firsts=column.firsts + shift, lasts=column.lasts + shift)
            for name, column in self.trial_columns.items()
        }

    @property
    def n_samples(self) -> int:
        return self.data.shape[1]

    @property
    def eeg(self) -> list[str]:
        return [name for name, kind in zip(self.names, self.types, strict=True) if kind == "eeg"]

    @property
    def unusable(self) -> set[str]:
        """The channels that are bad or flat."""
        return {*self.bads, *self.flat}

    @property
    def is_cut(self) -> bool:
        """Whether a trial may reach to the very ends of its stretch."""
        is_one_trial = bool(self.markers) and self.markers[-1].origin == FILE_NAME
        return bool(self.epoch_times) or is_one_trial

    @property
    def stored_window(self) -> tuple[float, float] | None:
        """The seconds after the cue that its trials hold, if they are already cut."""
        if self.epoch_times or not self.is_cut:
            return self.epoch_times
        cue = self.markers[-1].sample
        return (0 - cue) / self.sfreq, (self.n_samples - cue) / self.sfreq

    def edges(self) -> np.ndarray:
        """Return the first sample of each unbroken stretch, and the end of the last."""
        inner = [sample for sample in self.breaks if 0 < sample < self.n_samples]
        return np.unique([0, *inner, self.n_samples])
