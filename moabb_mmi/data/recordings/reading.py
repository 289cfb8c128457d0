"""What the user states about the files."""

import math
import os
import re
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import Any, Self

from moabb_mmi.data.recordings.user_reader import Reader, UserReader

TRIAL_AXES = ("trials", "channels", "times")
SIGNAL_AXES = ("channels", "times")
LABEL_SUFFIXES = (".mat", ".npz", ".npy", ".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Reading:
    """The options as they were typed. Each outranks what a file says."""

    sfreq: float | None = None
    marker_column: str | None = None
    axes: str | None = None
    signal: str | None = None
    labels: str | None = None
    epoch_start: float | None = None
    reader: UserReader | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and not 0 < self.sfreq < math.inf:
            raise ValueError(f"--sfreq must be a positive rate in Hz, not {self.sfreq}.")
        if self.epoch_start is not None and not math.isfinite(self.epoch_start):
            raise ValueError(f"--epoch-start must be a time in seconds, not {self.epoch_start}.")
        is_order = sorted(self.axis_order) in (sorted(TRIAL_AXES), sorted(SIGNAL_AXES))
        if self.axes is not None and not is_order:
            raise ValueError(
                f"--axes is {self.axes!r}. Give trials,channels,times, or for a continuous signal "
                "channels,times, in the files' order."
            )
        if self.signal is not None and not (self.signal_items or self.channel_names):
            raise ValueError("--signal is empty. Give a variable, or columns such as 2-17.")
        if self.labels is not None and not (self.labels_file or self.labels_variable):
            raise ValueError("--labels is empty. Give FILE, :VARIABLE or FILE:VARIABLE.")

    @classmethod
    def of(
        cls,
        sfreq: float | None = None,
        marker_column: str | int | None = None,
        axes: str | None = None,
        signal: str | None = None,
        labels: str | os.PathLike[str] | None = None,
        epoch_start: float | None = None,
        reader: Reader | None = None,
    ) -> Self:
        """Take the options as a program gives them."""
        if not isinstance(signal, str | int | None):
            signal = ",".join(map(str, signal))
        return cls(
            sfreq,
            None if marker_column is None else str(marker_column),
            axes,
            None if signal is None else str(signal),
            None if labels is None else str(labels),
            epoch_start,
            None if reader is None else UserReader(reader),
        )

    def options(self) -> dict[str, Any]:
        """Return each option's value as a number, a text or None."""
        options = {field.name: getattr(self, field.name) for field in fields(self)}
        return options | {"reader": self.reader and self.reader.name}

    @property
    def axis_order(self) -> list[str]:
        return _items(self.axes or "")

    @property
    def signal_items(self) -> list[str]:
        """The variables, streams, columns or channels before the ``=`` of --signal."""
        return _items((self.signal or "").partition("=")[0])

    @property
    def channel_names(self) -> list[str]:
        """The names after the ``=`` of --signal."""
        return _items((self.signal or "").partition("=")[2])

    @property
    def labels_file(self) -> str:
        return self._label_parts()[0]

    @property
    def labels_variable(self) -> str:
        return self._label_parts()[1]

    def _label_parts(self) -> tuple[str, str]:
        text = (self.labels or "").strip("'")  # cmd.exe keeps such quotes
        if PurePath(text).suffix.lower() in LABEL_SUFFIXES:
            return text, ""
        file, _, variable = text.rpartition(":")
        if re.search(r"[/\\*]", variable):
            return text, ""
        return file, variable


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
