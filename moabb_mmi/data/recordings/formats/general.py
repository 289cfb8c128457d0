"""The other EEG formats that MNE reads."""

import struct
from pathlib import Path

import mne

from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import Recording

# A suffix that other programs use too counts only beside a file with one of these.
SUFFIXES = {
    **dict.fromkeys(
        [".cnt", ".mff", ".egi", ".raw", ".ahdr", ".nxe", ".cdt", ".nedf", ".lay", ".mefd"], ()
    ),
    ".eeg": (".21e", ".pnt", ".log"),
    ".data": (".head",),
    ".dat": (".dap",),
}
# MNE reads BCI2000's files only at once.
_OPTIONS: dict[str, dict[str, object]] = {".data": {"ch_type": "eeg"}, ".dat": {"preload": True}}
_EGI_VERSIONS = range(2, 8)
_BCI2000_STARTS = (b"BCI2000V", b"HeaderLen")


def is_readable(path: Path, suffix: str) -> bool:
    """Tell a recording from other files with the same suffix."""
    if suffix in (".raw", ".dat") and path.is_file():
        start = _first_bytes(path)
        is_egi = suffix == ".raw" and struct.unpack(">i", start[:4])[0] in _EGI_VERSIONS
        if start.startswith(_BCI2000_STARTS) or is_egi:
            return True
    if suffix == ".raw":
        return False
    return not SUFFIXES[suffix] or bool(companions(path))


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16).ljust(16)


def companions(path: Path) -> list[Path]:
    """Return the headers that lie beside the samples."""
    beside = []
    for suffix in SUFFIXES.get(path.suffix.lower(), ()):
        beside += [path.with_suffix(suffix), path.with_suffix(suffix.upper())]
    return [file for file in beside if file.is_file()]


def read(path: Path) -> Recording:
    """Read the file through MNE."""
    suffix = path.suffix.lower()
    is_bci2000 = suffix == ".dat" and _first_bytes(path).startswith(_BCI2000_STARTS)
    if is_bci2000 and not hasattr(mne.io, "read_raw_bci2k"):
        raise ValueError(
            f"It is from BCI2000, which MNE {mne.__version__} cannot read. Upgrade MNE, or give "
            "a --reader."
        )
    reader = mne.io.read_raw_egi if suffix in (".raw", ".egi") else mne.io.read_raw
    options = _OPTIONS.get(suffix, {})
    recording = common.from_raw(reader(path, verbose="error", **options))
    common.mend_unit(recording)
    return recording
