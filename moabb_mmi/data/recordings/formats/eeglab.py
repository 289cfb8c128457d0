"""EEGLAB's data sets, continuous or in epochs."""

from pathlib import Path

import mne
import numpy as np
from pymatreader import read_mat

from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import EPOCHS, Marker, Recording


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
    """Give each epoch the events at its time 0. MNE would name it after all in its window."""
    content = read_mat(path, variable_names=["EEG", "epoch", "trials"])
    content = content.get("EEG", content)
    events = np.array([(trial, 0, 1) for trial in range(int(content["trials"]))])
    epochs = mne.read_epochs_eeglab(path, events, {"unknown": 1}, verbose="error")
    recording, table = common.from_epochs(epochs), content.get("epoch")
    if not isinstance(table, dict) or "eventtype" not in table:
        return recording
    markers, latencies = [], table.get("eventlatency", [0] * len(events))
    for marker, kinds, times in zip(recording.markers, table["eventtype"], latencies, strict=True):
        kinds = np.array(kinds, dtype=object).ravel()
        distances = np.broadcast_to(np.abs(np.array(times, dtype=float).ravel()), kinds.shape)
        at_zero = distances <= distances.min(initial=np.inf) + 1000 / recording.sfreq
        markers += [Marker(marker.sample, plain(str(kind)), EPOCHS) for kind in kinds[at_zero]]
    recording.markers = markers
    return recording
