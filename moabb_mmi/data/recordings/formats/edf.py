"""EDF, EDF+ and BDF."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from moabb_mmi._io.text import decode
from moabb_mmi.data.recordings.facts import NotARecording
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import Recording

_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_ANNOTATION = re.compile(rb"([+-][0-9.]+)(?:\x15([0-9.]+))?\x14([^\x00]*)\x00")
_UNITS_THAT_MNE_SCALES = ("uV", "µV", "\x83ÊV", "mV", "V")
_BIOSEMI_TRIGGER_BITS = 0xFFFF
_MOST_CODES = 64
_CODE_ROUNDING = 0.1


@dataclass(frozen=True)
class _Header:
    size: int
    is_discontinuous: bool
    n_records: int
    record_seconds: float
    labels: list[str]
    units: list[str]
    limits: list[tuple[str, ...]]
    record_bytes: list[int]
    sample_bytes: int

    @property
    def channels(self) -> list[int]:
        """The signals that hold no annotations."""
        return [row for row, label in enumerate(self.labels) if label not in _ANNOTATION_LABELS]

    @property
    def annotation_signals(self) -> list[int]:
        return [row for row, label in enumerate(self.labels) if label in _ANNOTATION_LABELS]


def read(path: Path) -> Recording:
    """Read the file through MNE, which neither minds truncation nor knows of pauses."""
    is_bdf = path.suffix.lower() == ".bdf"
    header = _read_header(path, 3 if is_bdf else 2)
    n_records = (path.stat().st_size - header.size) // sum(header.record_bytes)
    if n_records < max(header.n_records, 1):
        raise common.truncated(f"it holds {n_records} of {header.n_records} data records")

    if not header.channels:
        raise NotARecording("It holds only annotations, and no signal.")
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
    # Latin-1 takes any bytes, and gives them back for `_decoded`.
    raw = reader(path, stim_channel=None, encoding="latin1", verbose="error")
    raw.annotations.rename({text: _decoded(text) for text in set(raw.annotations.description)})
    recording = common.from_raw(raw)
    _scale(recording, header)
    _mend_triggers(recording, path, header, n_records)
    if header.is_discontinuous:
        _place_between_pauses(recording, path, header, n_records)
    return recording


def read_annotations(path: Path) -> list[tuple[float, float, str]]:
    """Return the onset, duration and text of each annotation of a file that may have no signal."""
    header = _read_header(path, 3 if path.suffix.lower() == ".bdf" else 2)
    n_records = (path.stat().st_size - header.size) // sum(header.record_bytes)
    signals = header.annotation_signals
    parts = [_signal_bytes(path, header, n_records, signal).tobytes() for signal in signals]
    return list(_annotations(b"\0".join([*parts, b""])))


def _read_header(path: Path, sample_bytes: int) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256).decode("latin-1").replace("\0", " ")
        if len(fixed) < 256:
            raise common.truncated("it ends within its header")
        if not fixed[252:].strip().isdigit():
            raise ValueError(f"The file has no {path.suffix[1:].upper()} header. Move it away.")
        count = int(fixed[252:])
        signals = file.read(256 * count).decode("latin-1").replace("\0", " ")
    if len(signals) < 256 * count:
        raise common.truncated("it ends within its header")

    def column(offset: int, width: int) -> list[str]:
        starts = range(offset * count, (offset + width) * count, width)
        return [signals[start : start + width].strip() for start in starts]

    limits = [column(offset, 8) for offset in (104, 112, 120, 128)]
    return _Header(
        size=256 * (count + 1),
        is_discontinuous=fixed[195:197] == "+D",
        n_records=int(fixed[236:244]),
        record_seconds=float(fixed[244:252]),
        labels=column(0, 16),
        units=column(96, 8),
        limits=list(zip(*limits, strict=True)),
        record_bytes=[sample_bytes * int(samples) for samples in column(216, 8)],
        sample_bytes=sample_bytes,
    )


def _decoded(text: str) -> str:
    return decode(text.encode("latin-1"))


def _scale(recording: Recording, header: _Header) -> None:
    """Convert the channels whose unit MNE does not know, and takes for volts."""
    unstated = []
    for row, unit in enumerate(header.units[signal] for signal in header.channels):
        if unit not in _UNITS_THAT_MNE_SCALES:
            if volts := common.volts_per(_decoded(unit)):
                recording.data[row] *= volts
            else:
                unstated.append(row)
    if unstated:
        recording.data[unstated] *= common.guess_volts(recording.data[unstated])


def _signal_bytes(path: Path, header: _Header, n_records: int, signal: int) -> np.ndarray:
    shape = (n_records, sum(header.record_bytes))
    records = np.memmap(path, np.uint8, "r", header.size, shape)
    start = sum(header.record_bytes[:signal])
    return np.array(records[:, start : start + header.record_bytes[signal]])


def _mend_triggers(recording: Recording, path: Path, header: _Header, n_records: int) -> None:
    """Keep the steps of a slow trigger sharp, and drop BioSemi's own bits from its status."""
    for row, signal in enumerate(header.channels):
        is_status = header.sample_bytes == 3 and header.labels[signal] == "Status"
        n_samples = n_records * header.record_bytes[signal] // header.sample_bytes
        if not (is_status or n_samples < recording.n_samples):
            continue
        digital = _signed(_signal_bytes(path, header, n_records, signal), header.sample_bytes)
        if is_status and header.units[signal].lower() == "boolean":
            values = digital
        elif is_status or len(np.unique(digital)) <= min(_MOST_CODES, n_samples / 10):
            limits = [float(text.replace(",", ".")) for text in header.limits[signal]]
            values = np.interp(digital, limits[2:], limits[:2])
        else:
            continue
        if is_status:
            # A status with the header of an EEG channel has its codes in the digital values.
            codes = np.round(values)
            if np.abs(values - codes).max() > _CODE_ROUNDING or len(set(codes)) < len(set(digital)):
                values = digital
            values = np.round(values).astype(int) & _BIOSEMI_TRIGGER_BITS
        held = np.arange(recording.n_samples) * n_samples // recording.n_samples
        recording.data[row] = values[held]


def _signed(content: np.ndarray, sample_bytes: int) -> np.ndarray:
    """Read little-endian integers of two or three bytes."""
    octets = content.reshape(-1, sample_bytes).astype(int)
    unsigned = octets @ 256 ** np.arange(sample_bytes)
    return np.where(octets[:, -1] > 127, unsigned - 256**sample_bytes, unsigned)


def _annotations(text: bytes) -> Iterator[tuple[float, float, str]]:
    for onset, duration, texts in _ANNOTATION.findall(text):
        for description in filter(None, texts.split(b"\x14")):
            yield float(onset), float(duration or 0), decode(description)


def _place_between_pauses(
    recording: Recording, path: Path, header: _Header, n_records: int
) -> None:
    """Place the annotations of EDF+D, whose times count pauses that the samples leave out."""
    if not header.annotation_signals:
        return
    records = _signal_bytes(path, header, n_records, header.annotation_signals[0])
    starts = np.array([float(record.tobytes().split(b"\x14")[0]) for record in records])
    length = recording.n_samples // n_records
    pauses = np.diff(starts) - header.record_seconds > 1 / recording.sfreq

    def record_at(time: float) -> int:
        return max(0, int(np.searchsorted(starts, time, "right")) - 1)

    def sample(time: float) -> float:
        record = record_at(time)
        return record * length + min((time - starts[record]) * recording.sfreq, length)

    recording.markers, recording.bad_spans = [], []
    recording.breaks = ((np.flatnonzero(pauses) + 1) * length).tolist()
    for onset, duration, text in read_annotations(path):
        is_recorded = onset - starts[record_at(onset)] < header.record_seconds + 1 / recording.sfreq
        start = sample(onset) if is_recorded or text.lower().startswith("bad") else -np.inf
        common.annotate(recording, [(start, sample(onset + duration), text)])
