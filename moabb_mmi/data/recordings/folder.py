"""The files in a folder, and which of them are recordings or their tables of events."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from moabb_mmi.data.recordings.event_tables import EVENTS_FILE, is_table_of
from moabb_mmi.data.recordings.formats import companions, rank_of, suffix_of
from moabb_mmi.names import is_clutter

DOCUMENTS = {".pdf", ".html", ".ipynb", ".doc", ".docx", ".md", ".py"}
DOCUMENTS |= {".png", ".jpg", ".jpeg", ".svg", ".mp4", ".wav"}
_FIF_WITHOUT_TRIALS = re.compile(
    r"(^|[-_])(annot|ave|bem|cov|dig|eve|fiducials|fwd|head|ica|info|inv|montage|proj|sol|src|trans)"
    r"\.fif(\.gz)?$",
    re.IGNORECASE,
)
_LATER_BIDS_PART = re.compile(r"_split-(?!0*1_)\d+_.*\.fif$")
_LATER_FIF_PART = re.compile(r"-\d+(?=\.fif(\.gz)?$)")


def walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield every file below a folder. A recording that is a folder counts as a file."""
    real = folder.resolve()
    if real in above:  # a link to a folder that holds it
        return
    entries = sorted(entry for entry in folder.iterdir() if not is_clutter(entry.name))
    folders = {entry for entry in entries if entry.is_dir() and not suffix_of(entry)}
    files = [entry for entry in entries if entry not in folders]
    yield from files
    yield from _missing_headers(files)
    for inner in sorted(folders):
        yield from walk(inner, above | {real})


def is_auxiliary(file: Path) -> bool:
    """Tell a FIF file that holds no trials, or is a later part of another."""
    if _FIF_WITHOUT_TRIALS.search(file.name) or _LATER_BIDS_PART.search(file.name):
        return True
    first = file.with_name(_LATER_FIF_PART.sub("", file.name))
    return first != file and first.exists() and file in companions(first)


def _missing_headers(files: list[Path]) -> Iterator[Path]:
    """Name the headers that samples lie here without, so that no run goes missing unsaid."""
    names = {file.name.lower() for file in files}
    for file in files:
        stem, suffix = file.stem.lower(), file.suffix.lower()
        if suffix == ".fdt":
            header = ".set"
        elif suffix == ".eeg" and f"{stem}.vmrk" in names:
            header = ".vhdr"
        else:
            continue
        headers = (other for other in files if suffix_of(other) == header)
        if stem + header not in names and not any(file in companions(other) for other in headers):
            yield file.with_suffix(header)


def tables_of_events(recordings: list[Path], every: list[Path]) -> dict[Path, Path]:
    """Find the table of events beside each recording that has one."""
    by_folder: dict[Path, list[Path]] = defaultdict(list)
    for file in recordings:
        if not EVENTS_FILE.fullmatch(file.name):
            by_folder[file.parent].append(file)
    tables: dict[Path, Path] = {}
    for table in every:
        if not EVENTS_FILE.fullmatch(table.name):
            continue
        beside = by_folder[table.parent]
        lowest = min(map(rank_of, beside), default=0)
        is_alone = sum(rank_of(file) == lowest for file in beside) == 1
        tables |= {file: table for file in beside if is_table_of(table, stem_of(file), is_alone)}
    return tables


def stem_of(file: Path) -> str:
    """Return a recording's name without the suffix of its format."""
    suffix = suffix_of(file)
    return file.name[: -len(suffix)] if suffix else file.stem
