"""The variables of a file of arrays, and what their names tell of the rate and the channels."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from moabb_mmi.data.recordings.facts import SIGNAL
from moabb_mmi.data.recordings.formats.array_files import read_arrays
from moabb_mmi.data.recordings.labelling import find_variable, leaf, pickle_error, stated_variable
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.stated import NUMBER_OR_RANGE

_RATE = re.compile(r"(eeg_?)?(sfreq|fs|sr|srate|fsample|samp\w*(rate|freq\w*))(_?hz)?")
_RATE_IF_NO_OTHER = re.compile(r"(eeg_?)?(rate|freq)(_?hz)?")
_CHANNELS = r"ch(an(nel)?)?s?_?(names?|labels?)?|clab|electrodes"
_NAMES = re.compile(rf"{_CHANNELS}|labels?")


@dataclass(frozen=True)
class Variables:
    """``pickled`` cannot be read. Of the items of --signal, some name ``signals``, and the rest
    ``channels`` within those.
    """

    path: Path
    arrays: dict[str, np.ndarray]
    pickled: list[str]
    signals: list[str]
    channels: list[str]

    @classmethod
    def read(cls, path: Path, reading: Reading) -> Self:
        """Read the file, and find the variables that --signal names."""
        arrays, pickled = read_arrays(path)
        signals, channels = [], []
        has_names = any(_NAMES.fullmatch(leaf(key)) and _are_names(arrays[key]) for key in arrays)
        for item in reading.signal_items:
            is_variable = find_variable(item, [*arrays, *pickled])
            if not is_variable and (has_names or NUMBER_OR_RANGE.fullmatch(item)):
                channels.append(item)
            else:
                signals.append(stated_variable(item, SIGNAL, arrays, pickled))
        return cls(path, arrays, pickled, signals, channels)

    def scalars(self) -> dict[str, float]:
        """Return the single numbers."""
        return {
            key: float(array)
            for key, array in self.arrays.items()
            if not array.ndim and array.dtype.kind in "fiu"
        }

    def rates(self) -> list[float]:
        """Return each sampling rate that the file states."""
        for expression in (_RATE, _RATE_IF_NO_OTHER):
            scalars = self.scalars().items()
            rates = [rate for key, rate in scalars if expression.fullmatch(leaf(key)) and rate > 0]
            if rates:
                return rates
        return []

    def channel_names(self, signal: str, reading: Reading) -> list[str] | None:
        """Return the names that the file has for an axis of the signal, if any."""
        for key, array in self.arrays.items():
            is_list = _NAMES.fullmatch(leaf(key)) and _are_names(array)
            if is_list and len(array) in self.arrays[signal].shape:
                return [name.strip() for name in array.tolist()]
        unread = [key for key in self.pickled if re.fullmatch(_CHANNELS, leaf(key))]
        if unread and not (reading.channel_names or self.channels):
            raise pickle_error(unread, f"Name the channels, as in --signal {signal}=C3,Cz,C4. ")
        return None


def _are_names(array: np.ndarray) -> bool:
    return array.dtype.kind == "U" and array.ndim == 1 and len(set(array)) == len(array)
