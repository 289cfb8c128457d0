"""XDF, as LabRecorder writes it: one stream of EEG, and any number of streams of markers."""

import gzip
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from moabb_mmi.data.recordings.facts import GUESS, SIGNAL
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.formats.clock import Clock
from moabb_mmi.data.recordings.formats.devices import device_columns
from moabb_mmi.data.recordings.formats.rate import Rate
from moabb_mmi.data.recordings.labelling import Beside
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.recording import Marker, Recording
from moabb_mmi.data.recordings.signals import kind_of_name
from moabb_mmi.data.recordings.stated import choose_eeg, chosen_places
from moabb_mmi.data.recordings.triggers import trigger_markers

Stream = dict[str, Any]

_MARKER_TYPES = {"marker", "markers", "event", "events", "stim", "trigger", "triggers"}
_CHANNEL_TYPES = {"": "eeg", "exg": "eeg", "eeg": "eeg", "eog": "eog", "emg": "emg", "ecg": "ecg"}
_CHANNEL_TYPES |= dict.fromkeys([*_MARKER_TYPES, "trg", "trig"], "stim")
_RATE_TOLERANCE = 0.02


def read(path: Path, reading: Reading, beside: Beside) -> Recording:
    """Read the file through pyxdf, and place the markers by the time stamps of the samples."""
    _check_end(path)
    with _raising_logged_errors(), _open(path) as file:
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    named = [stream for stream in streams if _name(stream) in reading.signal_items]
    eeg, guess = _choose_eeg(named or streams)
    clock = Clock(eeg["time_stamps"], _rate(eeg))
    recording = _signals(eeg, _rate(eeg))
    recording.breaks = clock.breaks
    if abs(clock.rate / _rate(eeg) - 1) > _RATE_TOLERANCE and not reading.sfreq:
        sfreq = float(max(1, round(clock.rate)))
        note = (
            f"The stream claims {_rate(eeg):g} Hz, but its time stamps say {clock.rate:.1f} Hz. "
            f"It is read at {sfreq:g} Hz, unless --sfreq says otherwise."
        )
        Rate(sfreq, GUESS, note, ", by the time stamps").put(recording)
    if guess and not named:
        recording.notes.append(f"{guess} --signal can name the stream.")
        recording.learn(SIGNAL, GUESS, guess)
    channels = [item for item in reading.signal_items if item != _name(eeg)]
    choose_eeg(recording, chosen_places(channels, recording.names), reading.channel_names)
    others = sorted(filter(_holds_markers, streams), key=_name)
    names = [_name(stream) for stream in others]
    for place, (name, stream) in enumerate(zip(names, others, strict=True)):
        origin = f"{name}#{names[: place + 1].count(name)}" if names.count(name) > 1 else name
        recording.markers += _markers(stream, origin, clock)
    return recording


def _open(path: Path) -> Any:
    return path.open("rb") if path.suffix.lower() == ".xdf" else gzip.open(path, "rb")


def _check_end(path: Path) -> None:
    """Follow the chunks' lengths, since pyxdf returns what it can of a truncated file."""
    with _open(path) as file:
        if file.read(4) != b"XDF:":
            raise ValueError("The file is not in the XDF format. Move it away.")
        while width := file.read(1):
            digits = file.read(width[0])
            length = int.from_bytes(digits, "little")
            if width[0] not in (1, 4, 8) or length > 1 << 40:
                raise ValueError("The file is damaged. Copy it again, or move it away.")
            file.seek(max(length - 1, 0), 1)
            if len(digits) < width[0] or not file.read(1):
                raise common.truncated("it ends within a chunk of samples")


@contextmanager
def _raising_logged_errors() -> Iterator[None]:
    """Keep pyxdf quiet, and fail where it would skip over damage."""
    logger, handler = logging.getLogger("pyxdf"), BufferingHandler(1 << 30)
    handler.setLevel(logging.ERROR)
    propagates, logger.propagate = logger.propagate, False
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagates
    for message in (record.getMessage() for record in handler.buffer):
        if "footer" not in message:
            raise ValueError(f"The file is damaged ({message}). Copy it again, or move it away.")


def _children(node: Any, tag: str) -> list[Any]:
    return (node.get(tag) or []) if isinstance(node, dict) else []


def _field(node: Any, tag: str) -> str:
    return next((text.strip() for text in _children(node, tag) if isinstance(text, str)), "")


def _name(stream: Stream) -> str:
    return _field(stream["info"], "name")


def _type(stream: Stream) -> str:
    return _field(stream["info"], "type").lower()


def _rate(stream: Stream) -> float:
    return float(_field(stream["info"], "nominal_srate"))


def _is_text(stream: Stream) -> bool:
    return _field(stream["info"], "channel_format") == "string"


def _holds_markers(stream: Stream) -> bool:
    return _is_text(stream) or _type(stream) in _MARKER_TYPES or _rate(stream) == 0


def _choose_eeg(streams: list[Stream]) -> tuple[Stream, str]:
    """Return the stream of EEG, and a sentence if that is a guess."""
    signals = [
        stream
        for stream in streams
        if not _holds_markers(stream) and len(stream["time_stamps"]) > 1
    ]
    if not signals:
        raise ValueError("The file holds no stream of regularly sampled signals. Move it away.")
    typed = [stream for stream in signals if _type(stream) in ("eeg", "exg")]
    ranked = sorted(
        typed or signals,
        key=lambda stream: (-stream["time_series"].shape[1], -_rate(stream), _name(stream)),
    )
    names = [repr(_name(stream)) for stream in ranked]
    if len(ranked) > 1:
        return ranked[0], f"Of the streams {', '.join(names)}, the EEG is taken to be {names[0]}."
    if not typed:
        return ranked[0], f"No stream has the type EEG, so the EEG is taken to be {names[0]}."
    return ranked[0], ""


def _signals(stream: Stream, sfreq: float) -> Recording:
    common.check_channels(stream["time_series"].shape[1])
    data = np.ascontiguousarray(stream["time_series"].T, dtype=float)
    channels = _described_channels(stream)
    if len(channels) != len(data):
        channels = [None] * len(data)
    labels = [_field(channel, "label") or _field(channel, "name") for channel in channels]
    names = [label or f"Ch{number}" for number, label in enumerate(labels, 1)]
    if not any(labels) and (device := device_columns(list(data))):
        names = device.columns
    types = [_CHANNEL_TYPES.get(_field(channel, "type").lower(), "misc") for channel in channels]
    if "eeg" not in types:  # the program has a word of its own for it
        types = ["eeg" if kind == "misc" else kind for kind in types]
    units = [common.volts_per(_field(channel, "unit")) for channel in channels]
    unstated = [row for row, unit in enumerate(units) if unit is None and types[row] == "eeg"]
    unstated = [row for row in unstated if kind_of_name(names[row]) == "eeg"]
    guess = common.guess_volts(data if len(unstated) == len(data) else data[unstated])
    for row, unit in enumerate(units):
        if types[row] not in ("stim", "misc") and kind_of_name(names[row]) != "stim":
            data[row] *= unit or guess
    return Recording(data, sfreq, names, types)


def _described_channels(stream: Stream) -> list[Any]:
    channels = []
    for description in _children(stream["info"], "desc"):
        for group in _children(description, "channels"):
            channels += _children(group, "channel")
    return channels


def _markers(stream: Stream, origin: str, clock: Clock) -> list[Marker]:
    samples = clock.samples(stream["time_stamps"])
    markers = []
    if not _is_text(stream) and _rate(stream) > 0 and _is_sampled(stream):
        for line in stream["time_series"].T:
            for step in trigger_markers(line, origin) or []:
                markers.append(step._replace(sample=samples[int(step.sample)]))
        return markers
    for sample, values in zip(samples, stream["time_series"], strict=True):
        texts = tuple(filter(None, (str(value).strip() for value in values)))
        if texts:
            markers.append(Marker(sample, ",".join(texts), origin, texts if len(texts) > 1 else ()))
    return markers


def _is_sampled(stream: Stream) -> bool:
    """Tell a trigger line from single markers in a stream that merely claims a rate."""
    stamps = stream["time_stamps"]
    return len(stamps) - 1 > 0.5 * _rate(stream) * (stamps[-1] - stamps[0])
