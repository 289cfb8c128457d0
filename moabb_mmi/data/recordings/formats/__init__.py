"""One reader per format, behind one function."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from moabb_mmi.data.recordings.formats import brainvision, edf, eeglab, fif, gdf, xdf
from moabb_mmi.data.recordings.recording import Recording


class Format(NamedTuple):
    """How to read a file, and how to find the other files that this reads."""

    read: Callable[[Path], Recording]
    companions: Callable[[Path], list[Path]] = lambda path: []


FORMATS = {
    ".edf": Format(edf.read),
    ".bdf": Format(edf.read),
    ".gdf": Format(gdf.read),
    ".vhdr": Format(brainvision.read, brainvision.companions),
    ".set": Format(eeglab.read, eeglab.companions),
    ".fif": Format(fif.read, fif.companions),
    ".fif.gz": Format(fif.read, fif.companions),
    ".xdf": Format(xdf.read),
    ".xdfz": Format(xdf.read),
    ".xdf.gz": Format(xdf.read),
}


def suffix_of(path: Path) -> str | None:
    """Return the key of the file's format, or None if it is no recording."""
    return next((suffix for suffix in FORMATS if path.name.lower().endswith(suffix)), None)


def read_file(path: Path) -> Recording:
    """Read a recording of any format."""
    return FORMATS[str(suffix_of(path))].read(path)


def companions(path: Path) -> list[Path]:
    """Return the other files that reading this one needs, as far as it can tell."""
    try:
        return FORMATS[str(suffix_of(path))].companions(path)
    except Exception:  # reading the file reports its damage
        return []
