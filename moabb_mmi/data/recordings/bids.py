"""Applies BIDS's sidecar files to a recording.

``mne_bids.read_raw_bids`` is not called: it writes lock files beside the sidecars.
"""

import re
from pathlib import Path

from mne_bids import get_entities_from_fname

from moabb_mmi.data.channels import Montage
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.sidecars import Sidecar
from moabb_mmi.names import channel_key

_TYPES = {"eeg": "eeg", "emg": "emg", "ecg": "ecg", "trig": "stim"}
_TYPES |= dict.fromkeys(["eog", "heog", "veog"], "eog")
_OTHER_TYPES = re.compile(
    r"misc|other|ref|audio|eyegaze|pupil|gsr|ppg|resp|temp|sysclock|adc|dac|pd|hlu|fiterr"
    r"|ecog|seeg|dbs|meg\w*|nirs\w*|accel|angaccel|gyro|jntang|latency|magn|ornt|pos|vel"
)


def entities(path: Path) -> dict[str, str]:
    """Return the subject, session, task and so on that a file's name states."""
    stated = get_entities_from_fname(path.name, on_error="ignore", verbose="error")
    return {key: value for key, value in stated.items() if value is not None}


def sidecar(path: Path, root: Path, kind: str) -> Path | None:
    """Find the table of "events" or "channels" that applies: the nearest, most specific one."""
    of_recording = entities(path).items()
    for folder in path.parents[: len(path.relative_to(root).parts)]:
        tables = [
            table
            for table in sorted(folder.iterdir())
            if _is_named_as(table.name, kind) and entities(table).items() <= of_recording
        ]
        if tables:
            return max(tables, key=lambda table: len(entities(table)))
    return None


def _is_named_as(name: str, kind: str) -> bool:
    *pairs, ending = name.split("_")
    is_hidden = name.startswith((".", "~"))
    return ending.lower() == f"{kind}.tsv" and not is_hidden and all("-" in pair for pair in pairs)


def apply_channels(recording: Recording, path: Path) -> None:
    """Take the types and bad channels from a table of channels."""
    table = Sidecar.read(path, "name")
    if not table.rows:
        recording.notes.append(f"{path.name} lists no channel, so it marks none as bad.")
        return
    if "status" in table.columns:
        recording.bads = []
    names = _matched(table.texts("name"), recording.names)
    for name, (line, row) in zip(names, table.rows.items(), strict=True):
        status = row.get("status", "").casefold()
        if status not in ("", "good", "bad"):
            raise table.error(line, "status", "good, bad or n/a")
        stated = row.get("type", "").casefold().rstrip(".")
        if stated and stated not in _TYPES and not _OTHER_TYPES.fullmatch(stated):
            recording.notes.append(
                f"{row.get('name')} is not used, as {path.name} gives it the unknown type "
                f"{row['type']!r}."
            )
        if name is None:
            if status == "bad":
                recording.notes.append(
                    f"{path.name} calls {row.get('name')} bad, but there is no such channel."
                )
            continue
        if stated:
            recording.types[recording.names.index(name)] = _TYPES.get(stated, "misc")
        if status == "bad":
            recording.bads.append(name)


def _matched(in_table: list[str], in_file: list[str]) -> list[str | None]:
    """Return the file's channel for each of the table's, or None if it has none."""
    keyed = Montage(tuple(in_file)).keyed()
    by_name = [name if name in in_file else keyed.get(channel_key(name)) for name in in_table]
    if len(in_table) != len(in_file):
        return by_name
    # EDF cuts names short, so the table may spell the same channels otherwise.
    by_position = [None if name in by_name else name for name in in_file]
    return [name or other for name, other in zip(by_name, by_position, strict=True)]
