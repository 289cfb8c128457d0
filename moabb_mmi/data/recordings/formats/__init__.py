"""One reader per format, behind one function."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from moabb_mmi.data.recordings.formats import (
    arrays,
    brainvision,
    edf,
    eeglab,
    fif,
    gdf,
    general,
    table,
    xdf,
)
from moabb_mmi.data.recordings.recording import Reading, Recording


class Format(NamedTuple):
    """How to read a file, and how to find the other files that this reads.

    A subject's files of the lowest ``rank`` are read: labs keep exports and logs beside them.
    """

    read: Callable[..., Recording]
    companions: Callable[[Path], list[Path]] = lambda path: []
    rank: int = 0


TABLES = 2  # the rank of the formats that need a Reading
FORMATS = {
    ".edf": Format(edf.read),
    ".bdf": Format(edf.read),
    ".gdf": Format(gdf.read),
    ".vhdr": Format(brainvision.read, brainvision.companions),
    ".set": Format(eeglab.read, eeglab.companions),
    **dict.fromkeys([".fif", ".fif.gz"], Format(fif.read, fif.companions)),
    **dict.fromkeys([".xdf", ".xdfz", ".xdf.gz"], Format(xdf.read)),
    **dict.fromkeys(general.SUFFIXES, Format(general.read, general.companions, 1)),
    **dict.fromkeys([".csv", ".tsv", ".txt"], Format(table.read, rank=TABLES)),
    **dict.fromkeys([".npz", ".mat"], Format(arrays.read, rank=TABLES)),
}


def suffix_of(path: Path) -> str | None:
    """Return the key of the file's format, or None if it is no recording."""
    suffix = next((suffix for suffix in FORMATS if path.name.lower().endswith(suffix)), None)
    if suffix in general.SUFFIXES and not general.is_readable(path, str(suffix)):
        return None
    return suffix


def rank_of(path: Path) -> int:
    """Return the rank of a recording's format."""
    return FORMATS[str(suffix_of(path))].rank


def read_file(path: Path, reading: Reading) -> Recording:
    """Read a recording of any format."""
    reader = FORMATS[str(suffix_of(path))]
    return reader.read(path, reading) if reader.rank == TABLES else reader.read(path)


def companions(path: Path) -> list[Path]:
    """Return the other files that reading this one needs, as far as it can tell."""
    try:
        return FORMATS[str(suffix_of(path))].companions(path)
    except Exception:  # reading the file reports its damage
        return []
