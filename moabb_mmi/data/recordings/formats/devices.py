"""The columns of devices that export them without names, from their makers' documents."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moabb_mmi.data.recordings.formats.common import numbered
from moabb_mmi.data.recordings.signals import is_counter

# BrainFlow's boards by their number of columns: the first of EEG, and how many. The last two are
# the time and the marker. They are Muse, Crown, Ganglion, Unicorn, Cyton, Daisy and FreeEEG32.
_BRAINFLOW = {
    7: (1, 4),
    8: (1, 4),
    12: (1, 8),
    15: (1, 4),
    19: (0, 8),
    24: (1, 8),
    32: (1, 16),
    35: (1, 32),
}
_UNICORN = [f"{kind} {axis}" for kind in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
_UNICORN += ["Battery Level", "Counter", "Validation Indicator"]
_UNIX_SECONDS = (1e9, 4e9)


class Device(NamedTuple):
    """A device's name, and those of its columns."""

    name: str
    columns: list[str]


def device_columns(columns: Sequence[np.ndarray], preamble: str = "") -> Device | None:
    """Name unnamed columns if they are those of a known device."""
    count = len(columns)
    if labels := re.search(r"labels:([^,\n]+)", preamble):  # Emotiv's TestBench
        return Device("Emotiv", labels[1].split()) if len(labels[1].split()) == count else None
    if count and re.search("First Column = SampleIndex|OpenBCI Raw", preamble):
        return Device("OpenBCI", _openbci_columns(count, preamble))
    if count in (17, 18) and is_counter(columns[15]):  # g.tec's recorder may add a trigger
        return Device("Unicorn", [*numbered(8), *_UNICORN, "Trigger"][:count])
    names = _brainflow_columns(columns)
    return Device("BrainFlow", names) if names else None


def _openbci_columns(count: int, preamble: str) -> list[str]:
    """Name the columns of the GUI's files that have no titles, as it does in those that have."""
    if stated := re.search(r"Number of channels\D*(\d+)", preamble):
        n_channels = int(stated[1])
    else:
        n_channels = max((size for size in (4, 8, 16) if size < count), default=0)
    others = ["Other"] * (count - n_channels - 1)
    if others and "Last Column = Timestamp" in preamble:
        others[-1] = "Timestamp"
    eeg = [f"EXG Channel {number}" for number in range(n_channels)]
    is_old = "First Column = SampleIndex" in preamble  # up to version 4
    return ["Sample Index", *(numbered(n_channels) if is_old else eeg), *others][:count]


def _brainflow_columns(columns: Sequence[np.ndarray]) -> list[str] | None:
    """Name a board's columns. The file may lack the last one, the marker."""
    count = len(columns)
    for width, ending in ((count, ["Timestamp", "Marker"]), (count + 1, ["Timestamp"])):
        if width not in _BRAINFLOW:
            continue
        times = columns[width - 2]
        if np.mean((times > _UNIX_SECONDS[0]) & (times < _UNIX_SECONDS[1])) < 0.5:
            continue
        first, n_channels = _BRAINFLOW[width]
        if first and not np.all(columns[0] == np.round(columns[0])):
            continue
        packages = ["Package"] if first else []
        others = ["Other"] * (width - 2 - first - n_channels)
        return [*packages, *numbered(n_channels), *others, *ending]
    return None
