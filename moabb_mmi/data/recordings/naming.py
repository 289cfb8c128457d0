"""Who and what each file is taken to be, and on whose word."""

import re
import unicodedata

from moabb_mmi.data.recordings.facts import FILE, GUESS, PATTERN, USER, Fact
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.folder import stem_of
from moabb_mmi.data.recordings.in_memory import IN_MEMORY
from moabb_mmi.data.recordings.layout import BIDS, ONE_FILE, WITH_SESSIONS, Layout
from moabb_mmi.names import listed, natural_key

# A word, or a number unless the name calls it that of a run or trial.
_PART = re.compile(r"(?:run|block|trial|take|split)[-_ ]?\d+|([^\W\d_]+|\d+)", re.IGNORECASE)


def naming_facts(layout: Layout) -> list[Fact]:
    """Say how the files became subjects and sessions, and what of their names was ignored."""
    if layout.kind in (IN_MEMORY, ONE_FILE):
        return []
    files = layout.files()
    facts = [_who(layout)] if len(files) > 1 and not all(file.person for file in files) else []
    varying: set[str] = set()
    for sessions in layout.subjects.values():
        for files in sessions.values():
            varying |= _varying_parts(files)
    parts = sorted(varying, key=lambda part: (part.isdecimal(), natural_key(part)))
    if parts:
        n_words = sum(not part.isdecimal() for part in parts)
        sentence = (
            f"Files whose names differ in {listed(parts, min(n_words + 6, 12))} are joined, as "
            "runs of one person, one session and one task."
        )
        facts.append(Fact(PATTERN, GUESS, sentence))
    if layout.reading.reader and not layout.pattern:
        suffix = layout.files()[0].path.suffix
        facts.append(Fact(PATTERN, GUESS, f"The recordings are the files that end in {suffix!r}."))
    return facts


def _who(layout: Layout) -> Fact:
    if layout.kind == BIDS:
        return Fact(PATTERN, FILE, "BIDS names the subjects and sessions.")
    if layout.pattern_names_subjects:
        return Fact(PATTERN, USER, f"The names tell the people ({listed(layout.subjects, 4)}).")
    if list(layout.subjects) == [layout.folder.name]:
        return Fact(PATTERN, GUESS, "All files are of one person.")
    sentence = f"Each folder is a person ({listed(layout.subjects, 4)})"
    if layout.kind == WITH_SESSIONS:
        labels = dict.fromkeys(label for sessions in layout.subjects.values() for label in sessions)
        sentence += f", and each folder in it a session ({listed(labels, 4)})"
    return Fact(PATTERN, GUESS, f"{sentence}.")


def _varying_parts(files: list[RecordingFile]) -> set[str]:
    """Return the words and numbers that differ between one session's paths, but for the fields."""
    by_file = []
    for file in files:
        path = f"{file.label.rpartition('/')[0]}/{stem_of(file.path)}"
        by_file.append(_parts(path))
    varying = set()
    common = set.intersection(*(set(enumerate(parts)) for parts in by_file))
    everywhere = set.intersection(*map(set, by_file))
    are_aligned = len(set(map(len, by_file))) == 1
    for file, parts in zip(files, by_file, strict=True):
        fields = _parts(f"{file.run or ''} {file.named_class or ''}")
        for place, part in enumerate(parts):
            is_constant = (place, part) in common if are_aligned else part in everywhere
            if not is_constant and part not in fields:
                varying.add(part)
    return varying


def _parts(text: str) -> list[str]:
    return [part for part in _PART.findall(unicodedata.normalize("NFC", text)) if part]
