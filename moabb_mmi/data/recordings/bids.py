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
    found = get_entities_from_fname(path.name, on_error="ignore", verbose="error")
    return {key: value for key, value in found.items() if value is not None}


def sidecar(path: Path, root: Path, kind: str) -> Path | None:
    """Find the table of "events" or "channels" that applies: the nearest, most specific one."""
    own = entities(path).items()
    for folder in path.parents[: len(path.relative_to(root).parts)]:
        tables = [
            table
            for table in sorted(folder.iterdir())
            if f"_{table.name}".lower().endswith(f"_{kind}.tsv")
            and not table.name.startswith((".", "~"))
            and all("-" in part for part in table.name.split("_")[:-1])
            and entities(table).items() <= own
        ]
        if tables:
            return max(tables, key=lambda table: len(entities(table)))
    return None


def apply_channels(recording: Recording, path: Path) -> None:
    """Take the types and bad channels from a table of channels."""
    table = Sidecar.read(path, "name")
    if not table.rows:
        recording.notes.append(f"{path.name} lists no channel, so it marks none as bad.")
        return
    keyed = Montage(tuple(recording.names)).keyed()
    found = [n if n in recording.names else keyed.get(channel_key(n)) for n in table.texts("name")]
    if "status" in table.columns:
        recording.bads = []
    for position, (line, row) in enumerate(table.rows.items()):
        status = row.get("status", "").casefold()
        if status not in ("", "good", "bad"):
            raise table.error(line, "status", "good, bad or n/a")
        stated = row.get("type", "").casefold().rstrip(".")
        kind = _TYPES.get(stated, "misc") if stated else None
        if stated and stated not in _TYPES and not _OTHER_TYPES.fullmatch(stated):
            recording.notes.append(
                f"{row.get('name')} is not used, as {path.name} gives it the unknown type "
                f"{row['type']!r}."
            )
        name = found[position]
        # EDF cuts names short, so the table may spell the same channels otherwise.
        if name is None and len(found) == len(recording.names):
            name = None if recording.names[position] in found else recording.names[position]
        if name is None:
            if status == "bad":
                recording.notes.append(
                    f"{path.name} calls {row.get('name')} bad, but there is no such channel."
                )
            continue
        if kind:
            recording.types[recording.names.index(name)] = kind
        if status == "bad":
            recording.bads.append(name)
