"""The columns of devices that export them without names, from their makers' documents."""

import re

import numpy as np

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


def device_columns(columns: np.ndarray, preamble: str = "") -> list[str] | None:
    """Name unnamed columns, (columns, samples), if they are those of a known device."""
    count = len(columns)
    if labels := re.search(r"labels:([^,\n]+)", preamble):  # Emotiv's TestBench
        return labels[1].split() if len(labels[1].split()) == count else None
    if "First Column = SampleIndex" in preamble:  # OpenBCI's GUI up to version 4
        return _old_openbci_columns(count, preamble)
    if count in (17, 18) and is_counter(columns[15]):  # g.tec's recorder may add a trigger
        return [*_numbered(8), *_UNICORN, "Trigger"][:count]
    return _brainflow_columns(columns)


def _old_openbci_columns(count: int, preamble: str) -> list[str]:
    if stated := re.search(r"Number of channels\D*(\d+)", preamble):
        n_channels = int(stated[1])
    else:
        n_channels = max((size for size in (4, 8, 16) if size < count), default=0)
    others = ["Other"] * (count - n_channels - 1)
    if others and "Last Column = Timestamp" in preamble:
        others[-1] = "Timestamp"
    return ["Sample Index", *_numbered(n_channels), *others][:count]


def _brainflow_columns(columns: np.ndarray) -> list[str] | None:
    """Name a board's columns. The file may lack the last one, the marker."""
    count = len(columns)
    for width, ending in ((count, ["Timestamp", "Marker"]), (count + 1, ["Timestamp"])):
        if width not in _BRAINFLOW:
            continue
        if not _UNIX_SECONDS[0] < np.nanmedian(columns[width - 2]) < _UNIX_SECONDS[1]:
            continue
        first, n_channels = _BRAINFLOW[width]
        if first and not np.all(columns[0] == np.round(columns[0])):
            continue
        packages = ["Package"] if first else []
        others = ["Other"] * (width - 2 - first - n_channels)
        return [*packages, *_numbered(n_channels), *others, *ending]
    return None


def _numbered(count: int) -> list[str]:
    return [f"Ch{number}" for number in range(1, count + 1)]
