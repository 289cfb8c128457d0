"""MNE's own files, continuous or in epochs."""

import gzip
import re
import struct
from pathlib import Path

import mne

from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import Recording

_EPOCHS = re.compile(r"[-_]epo\.fif(\.gz)?$", re.IGNORECASE)
_TAG = struct.Struct(">iiii")
_FIRST_TAG = 100


def companions(path: Path) -> list[Path]:
    """Return the later parts of a recording that was split."""
    if _EPOCHS.search(path.name):
        stem, dot, suffix = path.name.rpartition(".fif")
        part = re.escape(stem) + r"-\d+" + re.escape(dot + suffix)
        return sorted(file for file in path.parent.iterdir() if re.fullmatch(part, file.name))
    raw = mne.io.read_raw_fif(
        path, allow_maxshield="yes", on_split_missing="ignore", verbose="error"
    )
    return [path.parent / Path(file).name for file in raw.filenames[1:]]


def read(path: Path) -> Recording:
    """Read the file through MNE, which would return a part of a truncated one."""
    _check_end(path)
    if _EPOCHS.search(path.name):
        return _read_epochs(path)
    try:
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
        return _read_epochs(path)
    for part in raw.filenames[1:]:
        _check_end(Path(part))
    return common.from_raw(raw)


def _read_epochs(path: Path) -> Recording:
    common.check_channels(mne.io.read_info(path, verbose="error")["nchan"])
    return common.from_epochs(mne.read_epochs(path, proj=False, verbose="error"))


def _check_end(path: Path) -> None:
    """Follow the chain of tags to the one that says it is the last."""
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with opener(path, "rb") as file:
        position = 0
        while len(tag := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(tag)
            if size < 0 or (position == 0 and kind != _FIRST_TAG):
                raise ValueError("The file is not in the FIF format. Move it away.")
            if following < 0 or 0 < following <= position:
                return
            position = file.seek(following or position + _TAG.size + size)
    raise common.truncated(f"{path.name} lacks its end")
