"""What every reader returns, whatever the format."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from moabb_mmi.data.recordings.trial_columns import TrialColumn

EPOCHS = "epochs"  # the origin of the one marker that each epoch has
EVENT_TABLE = "events"  # the origin of the markers from a table of events
FILE_NAME = "name"  # the origin of the marker of a file that is one trial
AXES = ("trials", "channels", "times")


class NotARecording(ValueError):
    """The file is sound but holds no EEG, as a log does. It is passed over."""


@dataclass(frozen=True)
class Reading:
    """What the user says of tables and arrays that do not say it themselves."""

    sfreq: float | None = None
    marker_column: str | None = None
    axes: str | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and not 0 < self.sfreq < np.inf:
            raise ValueError(f"--sfreq must be a positive rate in Hz, not {self.sfreq}.")
        if self.axes is not None and sorted(self.axes.replace(" ", "").split(",")) != sorted(AXES):
            raise ValueError(
                f"--axes is {self.axes!r}. Give {','.join(AXES)} in the arrays' order."
            )

    @classmethod
    def of(cls, sfreq: float | None, marker_column: str | int | None, axes: str | None) -> Self:
        """Take the options as the user gives them, with a column's number as text."""
        return cls(sfreq, None if marker_column is None else str(marker_column), axes)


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
    clock. ``unread`` are the columns of a table that hold no EEG. ``notes`` are for the user.
    ``trial_columns`` are those named trial, group or run. ``event_samples`` gives, for the sample
    of each epoch's marker, the sample that its event had in the recording it was cut from.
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
    unread: list[str] = field(default_factory=list)
    trial_columns: dict[str, TrialColumn] = field(default_factory=dict)
    event_samples: dict[float, int] = field(default_factory=dict)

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

    def edges(self) -> np.ndarray:
        """Return the first sample of each unbroken stretch, and the end of the last."""
        inner = [sample for sample in self.breaks if 0 < sample < self.n_samples]
        return np.unique([0, *inner, self.n_samples])
