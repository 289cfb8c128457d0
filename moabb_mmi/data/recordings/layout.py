"""Finds the subjects, sessions and runs in a folder."""

import math
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from moabb_mmi.data.recordings import bids
from moabb_mmi.data.recordings.facts import READER_ADVICE
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.folder import (
    DOCUMENTS,
    is_auxiliary,
    stem_of,
    tables_of_events,
    walk,
)
from moabb_mmi.data.recordings.formats import FORMATS, TABLES, rank_of, suffix_of
from moabb_mmi.data.recordings.label_files import files_matching, find_label_file
from moabb_mmi.data.recordings.pattern import compile_pattern
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.names import listed, natural_key, printable

ONLY_SESSION = "0"
# Kinds of layout, as the user reads them.
BIDS, ONE_FILE, WITH_SESSIONS = "BIDS", "one file", "subject/session/files"

Places = dict[Path, tuple[str, str]]  # the subject and the session of each file

_BIDS_PATH = re.compile(
    r"(?:^|/)(sub-([^/_]+)/(?:ses-([^/_]+)/)?eeg/sub-[^/]+_(?:eeg|epo)\.[^/]+)$"
)
_NO_PLACE = "the layout has no place for it"
_NO_TRIALS = "it lies in a folder among the runs, and has no trials of its own"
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
    pattern: str | None = None
    reading: Reading = field(default_factory=Reading)

    @property
    def pattern_names_subjects(self) -> bool:
        return "subject" in compile_pattern(self.pattern or "").groupindex

    @property
    def name(self) -> str:
        return stem_of(self.folder) if self.kind == ONE_FILE else self.folder.name

    def files(self, subject: str | None = None) -> list[RecordingFile]:
        """Return the files of one subject, or of all."""
        files = []
        for label in self.subjects if subject is None else [subject]:
            for runs in self.subjects[label].values():
                files += runs
        return files

    def without(self, reasons: Mapping[str, str]) -> "Layout":
        """Pass over more files, and drop the sessions and subjects that then have none."""
        places: dict[RecordingFile, tuple[str, str]] = {}
        for subject, sessions in self.subjects.items():
            for session, files in sessions.items():
                places |= {file: (subject, session) for file in files if file.label not in reasons}
        passed_over = self.passed_over | dict(reasons)
        return replace(self, subjects=_arranged(places), passed_over=passed_over)

    def by_person(self, people: Mapping[str, list[str]]) -> "Layout":
        """Make a subject of each person that a file holds. ``people`` is keyed by its label."""
        places: dict[RecordingFile, tuple[str, str]] = {}
        for subject, sessions in self.subjects.items():
            for session, files in sessions.items():
                for file in files:
                    if not people.get(file.label):
                        places[file] = (subject, session)
                    for person in people.get(file.label, ()):
                        label = f"{file.label} (subject {person})"
                        places[replace(file, label=label, person=person)] = (person, session)
        return replace(self, subjects=_arranged(places))

    def settled(self, trials: Mapping[str, int]) -> "Layout":
        """Keep loose files only if they have more trials than the folders beside them."""

        def count_trials(labels: list[str]) -> int:
            return sum(trials.get(label, 0) for label in labels)

        reasons: dict[str, str] = {}
        every = [file.label for file in self.files()]
        parents = {label[: label.rfind("/") + 1] for label in self.loose}
        for parent in sorted(parents, reverse=True):
            below = [label for label in every if label.startswith(parent) and label not in reasons]
            loose = [label for label in below if "/" not in label.removeprefix(parent)]
            inner = [label for label in below if label not in loose]
            if count_trials(loose) <= count_trials(inner):
                reasons |= dict.fromkeys(loose, _NO_PLACE)
            elif not parent:
                reasons |= {label: _NO_TRIALS for label in inner if not trials.get(label)}
        return replace(self.without(reasons), loose=frozenset())


class _Placement(NamedTuple):
    """The kind of layout, the files that have a place in it, and the loose ones among those."""

    kind: str
    places: Places
    loose: frozenset[Path] = frozenset()


def find_layout(
    location: str | os.PathLike[str], pattern: str | None = None, reading: Reading | None = None
) -> Layout:
    """List the recordings by their names, without reading their signals."""
    folder = Path(os.path.abspath(os.path.expanduser(location)))
    if not folder.exists():
        raise FileNotFoundError(printable(f"There is no folder or file {folder}."))
    is_folder = folder.is_dir() and not suffix_of(folder)
    base = folder if is_folder else folder.parent
    every = list(walk(folder)) if is_folder else [folder]
    labels = {file: file.relative_to(base).as_posix() for file in every}
    reading = reading or Reading()
    files = _recordings_among(every, folder, reading, pattern)
    label_files = _label_files(files, reading)
    files = [file for file in files if file not in label_files] or files
    tables = tables_of_events(files, every if is_folder else list(base.iterdir()))
    event_files = set(tables.values())
    files = [file for file in files if file not in event_files]
    matches = {}
    if pattern:
        matches = _matches(files, labels, pattern)
        files = list(matches)
    fields = {file: match.groupdict() for file, match in matches.items()}

    lowest = min(map(rank_of, files))
    bids_root, bids_places = _bids_places([file for file in files if rank_of(file) < TABLES], base)
    if pattern and _says_who(pattern):
        placement = _Placement(f"the pattern {pattern}", _places_by_fields(fields, folder.name))
    elif bids_places:
        placement = _Placement(BIDS, bids_places)
        files = [file for file in files if labels[file].split("/")[0] not in _NOT_BIDS_DATA]
    elif is_folder:
        placement = _by_folders(files, folder, math.inf if pattern else lowest)
    else:
        placement = _Placement(ONE_FILE, {folder: (stem_of(folder), ONLY_SESSION)})

    without_class = _labels_without_class(matches)
    template = reading.labels_file
    has_tables = any(rank_of(path) == TABLES for path in placement.places)
    places = {}
    for path, place in placement.places.items():
        file = RecordingFile(
            path,
            labels[path],
            bids_root,
            # Among tables, --sfreq is not meant for the formats that always state their rate.
            replace(reading, sfreq=None) if has_tables and rank_of(path) < TABLES else reading,
            run=fields.get(path, {}).get("run"),
            named_class=fields.get(path, {}).get("class"),
            events=tables.get(path),
            label_without_class=without_class.get(path, ""),
            labels=find_label_file(template, path, labels[path]) if template else None,
        )
        places[file] = place
    if template and not any(file.labels for file in places):
        raise ValueError(
            printable(
                f"--labels {template} is no file beside {listed(labels[path] for path in files)}. "
                "A * stands for the part of its name that it shares with the recording."
            )
        )
    unplaced = [path for path in files if path not in placement.places and rank_of(path) == lowest]
    passed_over = {labels[path]: _NO_PLACE for path in unplaced}
    known = {*placement.places, *event_files, *unplaced}
    others = [label for path, label in labels.items() if path not in known]
    loose = frozenset(labels[path] for path in placement.loose)
    return Layout(
        folder, placement.kind, _arranged(places), passed_over, others, loose, pattern, reading
    )


def _recordings_among(
    every: list[Path], folder: Path, reading: Reading, pattern: str | None
) -> list[Path]:
    """Return the files in a form that is read, in natural order, or raise if there is none."""
    files = [file for file in every if suffix_of(file) and not is_auxiliary(file)]
    if reading.reader:
        files = [file for file in every if file != reading.reader.path and file.exists()]
        files = files if pattern else _of_the_bulkiest_kind(files)
    if not files:
        kinds = Counter(file.suffix.lower() or file.name for file in every).most_common()
        others = f", only {listed(kind for kind, _ in kinds)}" if kinds else ""
        raise ValueError(
            printable(
                f"{folder} holds no recording{others}. Files must end in {', '.join(FORMATS)}. "
                f"{READER_ADVICE}"
            )
        )
    return sorted(files, key=lambda file: [*map(natural_key, [*file.parent.parts, stem_of(file)])])


def _of_the_bulkiest_kind(files: list[Path]) -> list[Path]:
    """Keep the files with the suffix that has the most bytes, of those that are no documents."""
    sizes: Counter[str] = Counter()
    for file in files:
        if file.suffix.lower() not in DOCUMENTS:
            sizes[file.suffix.lower()] += file.stat().st_size
    bulkiest = max(sizes, key=sizes.__getitem__, default=None)
    return [file for file in files if file.suffix.lower() == bulkiest]


def _label_files(files: list[Path], reading: Reading) -> set[Path]:
    """Return all that --labels can name. They are no recordings."""
    label_files: set[Path] = set()
    if reading.labels_file:
        for folder in {file.parent for file in files}:
            label_files.update(files_matching(reading.labels_file, folder))
    return label_files


def _says_who(pattern: str) -> bool:
    """Tell whether a pattern overrules the folders: by a subject, a session or a folder's field."""
    fields = compile_pattern(pattern).groupindex
    return "subject" in fields or "session" in fields or bool(re.search(r"\{.*/", pattern))


def _places_by_fields(fields: Mapping[Path, Mapping[str, str]], only_subject: str) -> Places:
    return {
        file: (named.get("subject", only_subject), named.get("session", ONLY_SESSION))
        for file, named in fields.items()
    }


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
    tried = {
        file: expression.fullmatch(unicodedata.normalize("NFC", labels[file])) for file in files
    }
    matches = {file: match for file, match in tried.items() if match}
    if not matches:
        raise ValueError(
            f"No recording matches --pattern {pattern!r}. It must match the whole path within the "
            f"folder, such as {listed((labels[file] for file in files), 3)}."
        )
    return matches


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


def _bids_places(files: list[Path], base: Path) -> tuple[Path | None, Places]:
    """Place the files of a BIDS data set that is ``base``, or holds it, or is all that it holds."""
    by_root: dict[Path, Places] = defaultdict(dict)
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


def _by_folders(files: list[Path], folder: Path, lowest: float) -> _Placement:
    """Place files by their folders. Those of the ``lowest`` rank decide on the layout."""
    above = {file: file.relative_to(folder).parts[:-1] for file in files}
    is_flat = not any(parts for file, parts in above.items() if rank_of(file) <= lowest)
    # A subject's folder gives the files of its own lowest rank.
    lowest_of: dict[str, float] = {}
    for file, parts in above.items():
        if parts and not is_flat:
            lowest_of[parts[0]] = min(lowest_of.get(parts[0], math.inf), rank_of(file))

    places: Places = {}
    for file, parts in above.items():
        highest_read = max(lowest_of[parts[0]], lowest) if parts and not is_flat else lowest
        if rank_of(file) <= highest_read:
            subject = parts[0] if parts else folder.name or "1"
            places[file] = (subject, parts[1] if len(parts) > 1 else ONLY_SESSION)
    if is_flat:
        return _Placement("files", places)

    with_sessions = {above[file][0] for file in places if len(above[file]) > 1}
    loose = frozenset(
        file
        for file in places
        if not above[file] or (len(above[file]) == 1 and above[file][0] in with_sessions)
    )
    return _Placement(WITH_SESSIONS if with_sessions else "subject/files", places, loose)
