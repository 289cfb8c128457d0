"""Finds the subjects, sessions and runs in a folder."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from moabb_mmi.data.recordings import bids
from moabb_mmi.data.recordings.event_tables import EVENTS_FILE, is_table_of
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats import FORMATS, TABLES, companions, rank_of, suffix_of
from moabb_mmi.data.recordings.pattern import compile_pattern
from moabb_mmi.data.recordings.recording import Reading
from moabb_mmi.names import is_clutter, listed, natural_key, printable

ONLY_SESSION = "0"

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
_NO_PLACE = "the layout has no place for it"
_NOT_BIDS_DATA = {"code", "derivatives", "sourcedata", "stimuli"}


@dataclass(frozen=True)
class Layout:
    """The runs of each session of each subject, all in natural order.

    ``passed_over`` gives the reason for each recording that is not used, and ``other_files`` are
    the rest. The ``loose`` lie beside the folders of subjects or sessions, and ``settled`` decides
    between the two.
    """

    folder: Path
    kind: str
    subjects: dict[str, dict[str, list[RecordingFile]]]
    passed_over: dict[str, str] = field(default_factory=dict)
    other_files: list[str] = field(default_factory=list)
    loose: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return _stem(self.folder) if self.kind == "one file" else self.folder.name

    def files(self, subject: str | None = None) -> list[RecordingFile]:
        chosen = self.subjects.values() if subject is None else [self.subjects[subject]]
        return [file for sessions in chosen for runs in sessions.values() for file in runs]

    def without(self, reasons: Mapping[str, str]) -> "Layout":
        """Pass over more files, and drop the sessions and subjects that then have none."""
        subjects = _arranged(
            {
                file: (subject, session)
                for subject, sessions in self.subjects.items()
                for session, files in sessions.items()
                for file in files
                if file.label not in reasons
            }
        )
        return replace(self, subjects=subjects, passed_over=self.passed_over | dict(reasons))

    def settled(self, trials: Mapping[str, int]) -> "Layout":
        """Keep loose files only if they have more trials than the folders beside them."""
        reasons: dict[str, str] = {}
        labels = [file.label for file in self.files()]
        for parent in sorted({label[: label.rfind("/") + 1] for label in self.loose}, reverse=True):
            below = [it for it in labels if it.startswith(parent) and it not in reasons]
            loose = [it for it in below if "/" not in it[len(parent) :]]
            inner = [it for it in below if it not in loose]
            if sum(trials.get(it, 0) for it in loose) <= sum(trials.get(it, 0) for it in inner):
                reasons |= dict.fromkeys(loose, _NO_PLACE)
            elif not parent:
                reasons |= {
                    it: "it lies in a folder among the runs, and has no trials of its own"
                    for it in inner
                    if not trials.get(it)
                }
        return replace(self.without(reasons), loose=frozenset())


def find_layout(
    location: str | os.PathLike[str], pattern: str | None = None, reading: Reading | None = None
) -> Layout:
    """List the recordings by their names, without reading their signals."""
    folder = Path(os.path.abspath(os.path.expanduser(location)))
    if not folder.exists():
        raise FileNotFoundError(printable(f"There is no folder or file {folder}."))
    is_folder = folder.is_dir() and not suffix_of(folder)
    base = folder if is_folder else folder.parent
    every = list(_walk(folder, set())) if is_folder else [folder]
    labels = {file: file.relative_to(base).as_posix() for file in every}
    files = [file for file in every if suffix_of(file) and not _is_auxiliary(file)]
    if not files:
        kinds = Counter(file.suffix.lower() or file.name for file in every).most_common()
        raise ValueError(
            printable(
                f"{folder} holds no "
                f"recording{', only ' * bool(kinds)}{listed(kind for kind, _ in kinds)}. Files "
                f"must end in {', '.join(FORMATS)}. Any other form goes through Python, as Epochs "
                "or Raw."
            )
        )
    files.sort(key=lambda file: [natural_key(part) for part in (*file.parent.parts, _stem(file))])
    tables = _tables_of_events(files, every if is_folder else list(base.iterdir()))
    files = [file for file in files if file not in set(tables.values())]
    matches = _matches(files, labels, pattern) if pattern else {}
    fields = {file: match.groupdict() for file, match in matches.items()}
    without_class = _labels_without_class(matches)
    files = list(fields) if pattern else files

    lowest = min(map(rank_of, files))
    root, places = _bids_places([it for it in files if rank_of(it) < TABLES], base)
    loose: set[Path] = set()
    if any(own.keys() & {"subject", "session"} for own in fields.values()) or re.search(
        r"\{.*/", pattern or ""
    ):
        kind = f"the pattern {pattern}"
        places = {
            file: (own.get("subject", folder.name), own.get("session", ONLY_SESSION))
            for file, own in fields.items()
        }
    elif places:
        kind = "BIDS"
        files = [file for file in files if labels[file].split("/")[0] not in _NOT_BIDS_DATA]
    elif is_folder:
        kind, places, loose = _plain_places(files, folder, math.inf if pattern else lowest)
    else:
        kind, places = "one file", {folder: (_stem(folder), ONLY_SESSION)}

    found = {}
    for file, place in places.items():
        own = fields.get(file, {})
        found[
            RecordingFile(
                file,
                labels[file],
                root,
                reading or Reading(),
                own.get("run"),
                own.get("class"),
                tables.get(file),
                without_class.get(file, ""),
            )
        ] = place
    passed_over = {
        labels[it]: _NO_PLACE for it in files if it not in places and rank_of(it) == lowest
    }
    used = {*places, *tables.values()}
    others = [
        label for file, label in labels.items() if file not in used and label not in passed_over
    ]
    return Layout(
        folder,
        kind,
        _arranged(found),
        passed_over,
        others,
        frozenset(map(labels.__getitem__, loose)),
    )


def _arranged(
    places: Mapping[RecordingFile, tuple[str, str]],
) -> dict[str, dict[str, list[RecordingFile]]]:
    def position(file: RecordingFile) -> list[Any]:
        # Files named by their class were not recorded class by class, as far as anyone can tell.
        labels = (*places[file], file.run or "", file.label_without_class)
        return [natural_key(label) for label in labels]

    subjects: dict[str, dict[str, list[RecordingFile]]] = {}
    for file in sorted(places, key=position):
        subject, session = places[file]
        subjects.setdefault(subject, {}).setdefault(session, []).append(file)
    return subjects


def _matches(
    files: list[Path], labels: Mapping[Path, str], pattern: str
) -> dict[Path, re.Match[str]]:
    expression = compile_pattern(pattern)
    found = {file: it for file in files if (it := expression.fullmatch(labels[file]))}
    if not found:
        raise ValueError(
            f"No recording matches --pattern {pattern!r}. It must match the whole path within the "
            f"folder, such as {listed((labels[file] for file in files), 3)}."
        )
    return found


def _labels_without_class(matches: Mapping[Path, re.Match[str]]) -> dict[Path, str]:
    """Take the class out of each label that names one, and leave the label's numbers whole."""
    named = {file: match for file, match in matches.items() if "class" in match.groupdict()}
    counts = {match.string.count(match["class"]) for match in named.values()}
    labels = {}
    for file, match in named.items():
        label, name = match.string, match["class"]
        if name.isdecimal() and len(counts) > 1:  # its digits also stand in some of the numbers
            labels[file] = label[: match.start("class")] + label[match.end("class") :]
        else:
            labels[file] = label.replace(name, "")
    return labels


def _tables_of_events(files: list[Path], every: list[Path]) -> dict[Path, Path]:
    """Find the table of events beside each recording that has one."""
    tables: dict[Path, Path] = {}
    by_folder: dict[Path, list[Path]] = defaultdict(list)
    for file in files:
        by_folder[file.parent] += [file] * (not EVENTS_FILE.fullmatch(file.name))
    for table in (file for file in every if EVENTS_FILE.fullmatch(file.name)):
        beside = by_folder[table.parent]
        lowest = min(map(rank_of, beside), default=0)
        is_alone = sum(rank_of(file) == lowest for file in beside) == 1
        tables |= {file: table for file in beside if is_table_of(table, _stem(file), is_alone)}
    return tables


def _stem(file: Path) -> str:
    return file.name[: -len(suffix_of(file) or "")]


def _walk(folder: Path, above: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # a link to a folder that holds it
        return
    entries = sorted(entry for entry in folder.iterdir() if not is_clutter(entry.name))
    folders = {entry for entry in entries if entry.is_dir() and not suffix_of(entry)}
    files = [entry for entry in entries if entry not in folders]
    yield from files
    yield from _missing_headers(files)
    for inner in sorted(folders):
        yield from _walk(inner, above | {real})


def _is_auxiliary(file: Path) -> bool:
    if _FIF_WITHOUT_TRIALS.search(file.name) or _LATER_BIDS_PART.search(file.name):
        return True
    first = file.with_name(_LATER_FIF_PART.sub("", file.name))
    return first != file and first.exists() and file in companions(first)


def _missing_headers(files: list[Path]) -> Iterator[Path]:
    """Name the headers that samples lie here without, so that no run goes missing unsaid."""
    names = {file.name.lower() for file in files}
    for file in files:
        stem, suffix = file.stem.lower(), file.suffix.lower()
        header = {".fdt": ".set", ".eeg": ".vhdr" if f"{stem}.vmrk" in names else ""}.get(suffix)
        if header and stem + header not in names:
            headers = (other for other in files if suffix_of(other) == header)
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


def _plain_places(
    files: list[Path], folder: Path, lowest: float
) -> tuple[str, dict[Path, tuple[str, str]], set[Path]]:
    """Place files by their folders. Those of the ``lowest`` rank decide on the layout."""
    above = {file: file.relative_to(folder).parts[:-1] for file in files}
    ranks: dict[tuple[str, ...], float] = {}
    for file, parts in above.items():
        ranks[parts[:1]] = max(min(ranks.get(parts[:1], math.inf), rank_of(file)), lowest)
    is_flat = not any(parts for file, parts in above.items() if rank_of(file) <= lowest)
    above = {
        file: parts
        for file, parts in above.items()
        if rank_of(file) <= (ranks[parts[:1]] if parts and not is_flat else lowest)
    }
    with_sessions = {parts[0] for parts in above.values() if len(parts) > 1}
    places = {
        file: (
            parts[0] if parts else folder.name or "1",
            parts[1] if len(parts) > 1 else ONLY_SESSION,
        )
        for file, parts in above.items()
    }
    if is_flat:
        return "files", places, set()
    loose = {
        file
        for file, parts in above.items()
        if not parts or (len(parts) == 1 and parts[0] in with_sessions)
    }
    return "subject/session/files" if with_sessions else "subject/files", places, loose
