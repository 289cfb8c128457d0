"""One reader per format, behind one function."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from moabb_mmi.data.recordings.formats import (
    arrays,
    brainvision,
    common,
    edf,
    eeglab,
    fif,
    gdf,
    general,
    table,
    xdf,
)
from moabb_mmi.data.recordings.labelling import Beside
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.stated import choose_eeg, chosen_places


class Format(NamedTuple):
    """How to read a file, and how to find the other files that this reads.

    A subject's files of the lowest ``rank`` are read: labs keep exports and logs beside them.
    The reader of an ``is_open`` format also gets what the user states, and what lies beside.
    """

    read: Callable[..., Recording]
    companions: Callable[[Path], list[Path]] = lambda path: []
    rank: int = 0
    is_open: bool = False


TABLES = 2  # the rank of tables and arrays, and of what only the user's reader knows
FORMATS = {
    ".edf": Format(edf.read),
    ".bdf": Format(edf.read),
    ".gdf": Format(gdf.read),
    ".vhdr": Format(brainvision.read, brainvision.companions),
    ".set": Format(eeglab.read, eeglab.companions),
    **dict.fromkeys([".fif", ".fif.gz"], Format(fif.read, fif.companions)),
    **dict.fromkeys([".xdf", ".xdfz", ".xdf.gz"], Format(xdf.read, is_open=True)),
    **dict.fromkeys(general.SUFFIXES, Format(general.read, general.companions, 1)),
    **dict.fromkeys([".csv", ".tsv", ".txt"], Format(table.read, rank=TABLES, is_open=True)),
    **dict.fromkeys([".npz", ".npy", ".mat"], Format(arrays.read, rank=TABLES, is_open=True)),
}


def suffix_of(path: Path) -> str | None:
    """Return the key of the file's format, or None if it is no recording."""
    suffix = next((suffix for suffix in FORMATS if path.name.lower().endswith(suffix)), None)
    if suffix in general.SUFFIXES and not general.is_readable(path, str(suffix)):
        return None
    return suffix


def rank_of(path: Path) -> int:
    """Return the rank of a recording's format."""
    suffix = suffix_of(path)
    return FORMATS[suffix].rank if suffix else TABLES


def read_file(path: Path, reading: Reading, beside: Beside) -> Recording:
    """Read a recording of any format, with the channels that the user chose."""
    if reading.reader:
        recording = common.from_mne(reading.reader.read(path))
    else:
        known = FORMATS[str(suffix_of(path))]
        if known.is_open:
            return known.read(path, reading, beside)
        recording = known.read(path)
    rows = chosen_places(reading.signal_items, recording.names)
    choose_eeg(recording, rows, reading.channel_names)
    return recording


def companions(path: Path) -> list[Path]:
    """Return the other files that reading this one needs, as far as it can tell."""
    try:
        return FORMATS[str(suffix_of(path))].companions(path)
    except Exception:  # reading the file reports its damage
        return []
