"""What every reader returns, whatever the format."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Marker(NamedTuple):
    """An event at ``sample``, which may be fractional, or outside the recording.

    ``origin`` is the stream or channel that holds it, and ``aliases`` are its other names.
    """

    sample: float
    text: str
    origin: str = "annotations"
    aliases: tuple[str, ...] = ()


@dataclass
class Recording:
    """The content of one file.

    ``data`` is (channels, samples), in volts. A sample in ``breaks`` does not continue the one
    before it. ``bad_spans`` are (first sample, end, description). A file of epochs has a break
    before each epoch, and ``epoch_times`` are the first and last second of one. ``notes`` are what
    the user should be told.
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

    @property
    def n_samples(self) -> int:
        return self.data.shape[1]

    @property
    def eeg(self) -> list[str]:
        return [name for name, kind in zip(self.names, self.types, strict=True) if kind == "eeg"]

    def edges(self) -> np.ndarray:
        """Return the first sample of each unbroken stretch, and the end of the last."""
        inner = [sample for sample in self.breaks if 0 < sample < self.n_samples]
        return np.unique([0, *inner, self.n_samples])
