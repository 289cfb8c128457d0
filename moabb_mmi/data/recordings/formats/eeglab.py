"""EEGLAB's data sets, continuous or in epochs."""

from pathlib import Path

import mne

from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import Recording


def companions(path: Path) -> list[Path]:
    """Return the file of samples, unless the data set holds them itself."""
    try:
        files = mne.io.read_raw_eeglab(path, verbose="error").filenames
    except (TypeError, OSError):
        files = (path.with_suffix(".fdt"),)
    return [path.parent / file.name for file in files if file.name != path.name and file.exists()]


def read(path: Path) -> Recording:
    """Read the data set through MNE."""
    try:
        raw = mne.io.read_raw_eeglab(path, verbose="error")
    except TypeError as error:
        if "trials" not in str(error):
            raise
        return _read_epochs(path)
    samples = Path(raw.filenames[0])
    size, expected = samples.stat().st_size, 4 * raw.n_times * len(raw.ch_names)
    if samples.suffix.lower() == ".fdt" and size < expected:
        raise common.truncated(f"{samples.name} holds {size} of {expected} bytes")
    return common.from_raw(raw)


def _read_epochs(path: Path) -> Recording:
    recording = common.from_epochs(mne.read_epochs_eeglab(path, verbose="error"))
    # MNE numbers the kinds of epoch itself, so the last alias is not the file's.
    recording.markers = [m._replace(aliases=m.aliases[:-1]) for m in recording.markers]
    return recording
