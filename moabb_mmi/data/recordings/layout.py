"""Finds the subjects, sessions and runs in a folder."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from moabb_mmi.data.recordings import bids
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats import FORMATS, companions, suffix_of
from moabb_mmi.names import natural_key, printable

ONLY_SESSION = "0"

_HIDDEN = re.compile(
    r"\.|~\$|__MACOSX$|\$RECYCLE\.BIN$|@eaDir$|System Volume Information$|lost\+found$"
)
_FIF_WITHOUT_TRIALS = re.compile(
    r"(^|[-_])(annot|ave|bem|cov|dig|eve|fiducials|fwd|head|ica|info|inv|montage|proj|sol|src|trans)"
    r"\.fif(\.gz)?$",
    re.IGNORECASE,
)
_LATER_BIDS_PART = re.compile(r"_split-(?!0*1_)\d+_.*\.fif$")
_LATER_FIF_PART = re.compile(r"-\d+(?=\.fif(\.gz)?$)")
_BIDS_PATH = re.compile(
    r"(?:^|/)(sub-([^/_]+)/(?:ses-([^/_]+)/)?eeg/sub-[^/]+_(?:eeg|epo)\.[^/]+)$"
)
_NOT_BIDS_DATA = {"code", "derivatives", "sourcedata", "stimuli"}


@dataclass(frozen=True)
class Layout:
    """The runs of each session of each subject, all in natural order.

    ``passed_over`` are the recordings that have no place in that layout.
    """

    folder: Path
    kind: str
    subjects: dict[str, dict[str, list[RecordingFile]]]
    passed_over: list[str]

    @property
    def name(self) -> str:
        return _stem(self.folder) if self.kind == "one file" else self.folder.name

    def files(self, subject: str | None = None) -> list[RecordingFile]:
        chosen = self.subjects.values() if subject is None else [self.subjects[subject]]
        return [file for sessions in chosen for runs in sessions.values() for file in runs]


def find_layout(location: str | os.PathLike[str]) -> Layout:
    """List the recordings by their names, without reading their signals."""
    folder = Path(os.path.abspath(os.path.expanduser(location)))
    if not folder.exists():
        raise FileNotFoundError(printable(f"There is no folder or file {folder}."))
    base = folder if folder.is_dir() else folder.parent
    files = list(_walk(folder, set())) if folder.is_dir() else [folder] * bool(suffix_of(folder))
    if not files:
        raise ValueError(
            printable(f"{folder} holds no recording. Files must end in {', '.join(FORMATS)}.")
        )
    labels = {file: file.relative_to(base).as_posix() for file in files}
    files.sort(key=lambda file: [natural_key(part) for part in (*file.parent.parts, _stem(file))])

    root, places = _bids_places(files, base)
    if places:
        kind = "BIDS"
        files = [file for file in files if labels[file].split("/")[0] not in _NOT_BIDS_DATA]
    elif folder.is_dir():
        kind, places = _plain_places(files, folder)
    else:
        kind, places = "one file", {folder: (_stem(folder), ONLY_SESSION)}

    subjects: dict[str, dict[str, list[RecordingFile]]] = defaultdict(dict)
    for file in sorted(places, key=lambda file: [natural_key(label) for label in places[file]]):
        subject, session = places[file]
        subjects[subject].setdefault(session, []).append(RecordingFile(file, labels[file], root))
    return Layout(folder, kind, dict(subjects), [labels[f] for f in files if f not in places])


def _stem(file: Path) -> str:
    return file.name[: -len(suffix_of(file) or "")]


def _walk(folder: Path, above: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # a link to a folder that holds it
        return
    entries = sorted(entry for entry in folder.iterdir() if not _HIDDEN.match(entry.name))
    folders = {entry for entry in entries if entry.is_dir()}
    files = [entry for entry in entries if entry not in folders]
    recordings = [file for file in files if suffix_of(file) and not _is_auxiliary(file)]
    yield from recordings
    yield from _missing_headers(files, recordings)
    for inner in sorted(folders):
        yield from _walk(inner, above | {real})


def _is_auxiliary(file: Path) -> bool:
    if _FIF_WITHOUT_TRIALS.search(file.name) or _LATER_BIDS_PART.search(file.name):
        return True
    first = file.with_name(_LATER_FIF_PART.sub("", file.name))
    return first != file and first.exists() and file in companions(first)


def _missing_headers(files: list[Path], recordings: list[Path]) -> Iterator[Path]:
    """Name the headers that samples lie here without, so that no run goes missing unsaid."""
    names = {file.name.lower() for file in files}
    for file in files:
        stem, suffix = file.stem.lower(), file.suffix.lower()
        header = {".fdt": ".set", ".eeg": ".vhdr" if f"{stem}.vmrk" in names else ""}.get(suffix)
        if header and stem + header not in names:
            headers = (other for other in recordings if suffix_of(other) == header)
            if not any(file in companions(other) for other in headers):
                yield file.with_suffix(header)


def _bids_places(files: list[Path], base: Path) -> tuple[Path | None, dict[Path, tuple[str, str]]]:
    """Place the files of a BIDS data set that is ``base``, or holds it, or is all that it holds."""
    by_root: dict[Path, dict[Path, tuple[str, str]]] = defaultdict(dict)
    for file in files:
        if match := _BIDS_PATH.search(file.as_posix()):
            session = match[3] or bids.entities(file).get("session", ONLY_SESSION)
            by_root[file.parents[match[1].count("/")]][file] = (match[2], session)
    for root, places in by_root.items():
        if base.is_relative_to(root):
            return root, places
    outermost = min(by_root, key=lambda root: len(root.parts), default=None)
    if outermost and all(file.is_relative_to(outermost) for file in files):
        return outermost, by_root[outermost]
    if len(by_root) > 1:
        raise ValueError(
            printable(f"{base} holds several BIDS data sets. Give one, such as {outermost}.")
        )
    return None, {}


def _plain_places(files: list[Path], folder: Path) -> tuple[str, dict[Path, tuple[str, str]]]:
    above = {file: file.relative_to(folder).parts[:-1] for file in files}
    if not any(above.values()):
        return "files", dict.fromkeys(files, (folder.name or "1", ONLY_SESSION))
    with_sessions = {parts[0] for parts in above.values() if len(parts) > 1}
    places = {
        file: (parts[0], parts[1] if len(parts) > 1 else ONLY_SESSION)
        for file, parts in above.items()
        if len(parts) > 1 or (parts and parts[0] not in with_sessions)
    }
    return "subject/session/files" if with_sessions else "subject/files", places
