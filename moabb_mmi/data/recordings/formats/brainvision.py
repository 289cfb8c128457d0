"""BrainVision: a header, a file of samples and a file of markers."""

import re
import tempfile
from pathlib import Path

import mne

from moabb_mmi._io.text import decode
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.recording import Marker, Recording

_FILE_LINE = re.compile(r"(?im)^(datafile|markerfile) *=[^\r\n]*")
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_SECONDS_OF_GRACE = 1.0


def companions(path: Path) -> list[Path]:
    """Return the files of samples and of markers."""
    return list(_named_files(path).values())


def _named_files(path: Path) -> dict[str, Path]:
    """In a name, ``$b`` is the header's own. Renamed files are found beside it by their suffix."""
    settings, files = _settings(path), {}
    for key in ("datafile", "markerfile"):
        if not settings.get(key):
            continue
        named = path.parent / settings[key].replace("$b", path.stem)
        renamed = path.with_suffix(named.suffix)
        files[key] = renamed if renamed.is_file() and not named.is_file() else named
    return files


def read(path: Path) -> Recording:
    """Read the files through MNE, which takes the length of the recording from their size."""
    files, settings = _named_files(path), _settings(path)
    for file in files.values():
        common.require(file)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        header = path
        if any(file != path.parent / settings[key] for key, file in files.items()):
            header = Path(folder, path.name)
            header.write_bytes(_header_naming(files, path).encode())
        recording = common.from_raw(mne.io.read_raw_brainvision(header, verbose="error"))
    _check_length(recording, settings, *files.values())
    recording.markers = [_with_aliases(marker) for marker in recording.markers]
    return recording


def _header_naming(files: dict[str, Path], path: Path) -> str:
    """Return the header with the true paths of its files, for MNE to read as UTF-8."""
    text = re.sub(r"(?im)^codepage *=.*", "Codepage=UTF-8", _text(path))
    return _FILE_LINE.sub(lambda line: f"{line[1]}={files.get(line[1].lower(), '')}", text)


def _text(path: Path) -> str:
    return decode(path.read_bytes())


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
