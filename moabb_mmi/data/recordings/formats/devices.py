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
        stated = re.search(r"Number of channels\D*(\d+)", preamble)
        size = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n < count), default=0)
        others = ["Other"] * (count - size - 1)
        others[-1:] = ["Timestamp" if "Last Column = Timestamp" in preamble else "Other"][
            : len(others)
        ]
        return ["Sample Index", *_numbered(size), *others][:count]
    if count in (17, 18) and is_counter(columns[15]):  # g.tec's recorder may add a trigger
        return [*_numbered(8), *_UNICORN, "Trigger"][:count]
    for width, ending in ((count, ["Timestamp", "Marker"]), (count + 1, ["Timestamp"])):
        stamps = columns[width - 2] if width in _BRAINFLOW else None
        if stamps is not None and _UNIX_SECONDS[0] < np.nanmedian(stamps) < _UNIX_SECONDS[1]:
            first, size = _BRAINFLOW[width]
            if not first or np.all(columns[0] == np.round(columns[0])):
                others = ["Other"] * (width - 2 - first - size)
                return ["Package"] * first + _numbered(size) + others + ending
    return None


def _numbered(count: int) -> list[str]:
    return [f"Ch{number}" for number in range(1, count + 1)]
