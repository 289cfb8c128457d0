"""GDF 1 and 2."""

import struct
from pathlib import Path

import mne
import numpy as np

from moabb_mmi.data.recordings import labelling
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.names import counted

_TRIAL_START, _REJECTED, _CUES = "768", "1023", set(map(str, range(769, 784)))
_UNKNOWN_CUE = "783"
_UNKNOWN_NOTE = f"Its cues with the code {_UNKNOWN_CUE} have no class, unless --labels gives it."
_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def read(path: Path) -> Recording:
    """Read the file through MNE, once its size is seen to match its header."""
    try:
        expected = _expected_size(path)
    except struct.error:
        raise common.truncated("it ends within its header or table of events") from None
    if path.stat().st_size < expected:
        raise common.truncated(f"it holds {path.stat().st_size} of {expected} bytes")
    recording = common.from_raw(mne.io.read_raw_gdf(path, verbose="error"))
    common.mend_unit(recording)
    if _samples_of(recording, {_UNKNOWN_CUE}):
        recording.notes.append(_UNKNOWN_NOTE)
        recording.proposal = labelling.SOME_FILE
    return recording


def put_labels(recording: Recording, labels: np.ndarray, name: str) -> None:
    """Give the cues their labels. As in the competitions, the label 1 is the code 769."""
    cues = [row for row, marker in enumerate(recording.markers) if marker.text in _CUES]
    if len(cues) != len(labels):
        labelling.put_labels(recording, labels, name)
        return
    texts = labelling.label_texts(labels)
    are_classes = set(texts) <= {"1", "2", "3", "4"}
    for row, label in zip(cues, texts, strict=True):
        cue = recording.markers[row]
        code = str(768 + int(label)) if are_classes else label
        if are_classes and cue.text not in (code, _UNKNOWN_CUE):
            raise ValueError(
                f"{name} gives the label {label} to a cue with the code {cue.text}, so it belongs "
                "to another recording. Check --labels."
            )
        recording.markers[row] = cue._replace(text=code, aliases=(label,))
    recording.notes = [note for note in recording.notes if note != _UNKNOWN_NOTE]


def drop_rejected(recording: Recording) -> None:
    """Drop the markers of each trial that has the code for a rejected one."""
    starts = np.array([*_samples_of(recording, {_TRIAL_START}), np.inf])
    cues = np.array(_samples_of(recording, _CUES))
    spans = set()
    for mark in _samples_of(recording, {_REJECTED}):
        start = starts[starts <= mark + 1].max(initial=-1)
        if start >= 0:
            spans.add((start, starts[starts > mark + 1].min()))
        else:  # nothing says where trials start, so it holds for the next cue
            cue = cues[cues >= mark - 1].min(initial=np.inf)
            spans.add((cue, cue + 1))
    if spans:
        recording.markers = [
            marker
            for marker in recording.markers
            if not any(start <= marker.sample < end for start, end in spans)
        ]
        recording.notes.append(
            f"Left out {counted(len(spans), 'trial')} that the file marks as rejected, with the "
            f"code {_REJECTED}."
        )


def _samples_of(recording: Recording, codes: set[str]) -> list[float]:
    return [marker.sample for marker in recording.markers if marker.text in codes]


def _expected_size(path: Path) -> int:
    with path.open("rb") as file:
        fixed = file.read(256)
        (n_records,) = struct.unpack("<q", fixed[236:244])
        (count,) = struct.unpack("<H", fixed[252:254])
        if not fixed.startswith(b"GDF"):
            raise ValueError("The file has no GDF header. Move it away.")
        version = float(fixed[4:8])
        if version < 1.9:
            (header_size,) = struct.unpack("<q", fixed[184:192])
        else:
            header_size = 256 * struct.unpack("<H", fixed[184:186])[0]
        file.seek(256 + 216 * count)
        columns = struct.unpack(f"<{2 * count}i", file.read(8 * count))
        signals = zip(columns[:count], columns[count:], strict=True)
        record_size = sum(n_samples * _SAMPLE_BYTES[kind] for n_samples, kind in signals)
        end = header_size + n_records * record_size
        file.seek(end)
        table = file.read(8)
    if not table:
        return end
    mode, early, late = struct.unpack("<B3sI", table)
    n_events = late if version < 1.94 else int.from_bytes(early, "little")
    return end + 8 + n_events * (12 if mode & 2 else 6)
