"""BrainVision: a header, a file of samples and a file of markers."""

import re
from pathlib import Path

import mne

from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import Marker, Recording

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_SECONDS_OF_GRACE = 1.0


def companions(path: Path) -> list[Path]:
    """Return the files that the header names."""
    settings = _settings(path)
    return [path.parent / settings[key] for key in ("datafile", "markerfile") if settings.get(key)]


def read(path: Path) -> Recording:
    """Read the files through MNE, which takes the length of the recording from their size."""
    files = companions(path)
    for file in files:
        common.require(file)
    recording = common.from_raw(mne.io.read_raw_brainvision(path, verbose="error"))
    _check_length(recording, _settings(path), *files)
    recording.markers = [_with_aliases(marker) for marker in recording.markers]
    return recording


def _text(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _settings(path: Path) -> dict[str, str]:
    lines = re.findall(r"^(\w+) *=(.*)$", _text(path).partition("[Comment]")[0], re.MULTILINE)
    return {key.lower(): value.strip() for key, value in lines}


def _check_length(
    recording: Recording, settings: dict[str, str], samples: Path, markers: Path | None = None
) -> None:
    frame = len(recording.names) * _SAMPLE_BYTES.get(settings.get("binaryformat", ""), 0)
    is_binary = settings.get("dataformat", "").upper() == "BINARY"
    if is_binary and frame and samples.stat().st_size % frame:
        raise common.truncated(f"{samples.name} ends within a sample")
    if recording.n_samples < int(settings.get("datapoints") or 0):
        raise common.truncated(
            f"{samples.name} holds {recording.n_samples} of {settings['datapoints']} samples"
        )
    text = _text(markers) if markers else ""
    positions = re.findall(r"^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", text, re.MULTILINE)
    beyond = (max(map(int, positions), default=0) - recording.n_samples) / recording.sfreq
    if beyond > _SECONDS_OF_GRACE:
        raise common.truncated(f"{samples.name} ends {beyond:.0f} s before the last marker")


def _with_aliases(marker: Marker) -> Marker:
    """Let ``Stimulus/S  1`` answer to ``S1`` and ``1``, and ``Comment/left`` to ``left``."""
    kind, _, description = marker.text.partition("/")
    number = re.fullmatch(r"S *([0-9]+)", description) if kind == "Stimulus" else None
    return marker._replace(aliases=(description, number[1]) if number else (description,))
