"""The file of labels that --labels names for a recording, and one that it could name."""

import os
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import column_key, tidy
from moabb_mmi._io.table_shape import is_row, split_line
from moabb_mmi._io.text import read_lines
from moabb_mmi.data.recordings import labelling
from moabb_mmi.data.recordings.cue_times import event_columns, split_events
from moabb_mmi.data.recordings.event_tables import TIME_COLUMNS, names_events, replace_events
from moabb_mmi.data.recordings.facts import LABELS, READER_ADVICE, USER
from moabb_mmi.data.recordings.formats import gdf
from moabb_mmi.data.recordings.formats.array_files import first_index, read_arrays
from moabb_mmi.data.recordings.reading import LABEL_SUFFIXES
from moabb_mmi.data.recordings.recording import EVENT_TABLE, Recording
from moabb_mmi.names import is_clutter, listed

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_TOKEN = re.compile(r"[^\W\d_]+|\d+|.")
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)


def files_matching(template: str, folder: Path) -> dict[Path, tuple[str, ...]]:
    """Return the files that a template names from a folder, with what each * stands for."""
    place = Path(os.path.abspath(folder / Path(template.replace("\\", "/")).expanduser()))
    expression = re.compile("(.*)".join(map(re.escape, place.name.split("*"))), re.IGNORECASE)
    matches = filter(None, map(expression.fullmatch, _names_in(place.parent)))
    return {place.parent / match.string: match.groups() for match in matches}


def find_label_file(template: str, recording: Path, label: str) -> Path | None:
    """Return the file in whose name each * stands for a part of the recording's name or path."""
    candidates = files_matching(template, recording.parent)
    candidates.pop(recording, None)
    for name in (recording.name, label):
        sizes = {
            file: sum(map(len, parts))
            for file, parts in candidates.items()
            if all(_is_part_of(part, name) for part in parts)
        }
        best = [file for file, size in sizes.items() if size == max(sizes.values())]
        if len(best) > 1:
            raise ValueError(
                f"The labels of {label} could be in {listed(file.name for file in best)}. Give "
                "more of the name in --labels."
            )
        if best:
            return best[0]
    return None


def _is_part_of(part: str, name: str) -> bool:
    """Match whole words and numbers only, so that the labels of S1 are not those of S10."""
    spaced_part, spaced_name = (" ".join(_TOKEN.findall(text.casefold())) for text in (part, name))
    return not part or f" {spaced_part} " in f" {spaced_name} "


def _names_in(folder: Path) -> tuple[str, ...]:
    return _listing(folder, folder.stat().st_mtime_ns) if folder.is_dir() else ()


@lru_cache(maxsize=16)
def _listing(folder: Path, changed: int) -> tuple[str, ...]:
    return tuple(sorted(name for name in os.listdir(folder) if not is_clutter(name)))


def propose_template(recording: Path, label: str) -> str | None:
    """Return a value for --labels, if a file near the recording is named as its labels."""
    places = {"": recording.parent}
    for above in ["", "../"] if "/" in label else [""]:
        for name in _names_in(recording.parent / above):
            if "label" in name.casefold() and (recording.parent / above / name).is_dir():
                places[f"{above}{name}/"] = recording.parent / above / name
    scores: dict[str, int] = {}
    for prefix, folder in places.items():
        for name in _names_in(folder):
            file = folder / name
            is_named = file.stem == recording.stem or _is_named_as_labels(file.stem)
            if is_named and file.suffix.lower() in LABEL_SUFFIXES and file != recording:
                template = _starred(file.stem, recording.stem)
                scores[f"{prefix}{template}{file.suffix}"] = len(template.replace("*", ""))
    return min(scores, key=scores.__getitem__, default=None)


def _is_named_as_labels(stem: str) -> bool:
    """The competitions call their markers mrk."""
    return labelling.is_named_as_labels(stem) or "mrk" in labelling.words(stem)


def _starred(stem: str, other: str) -> str:
    """Put a * for the start and for the end that a name shares with another."""
    ours, theirs = _TOKEN.findall(stem), _TOKEN.findall(other)
    if ours == theirs:
        return "*"
    for _ in ("the start", "the end"):
        count = sum(takewhile(bool, map(str.__eq__, ours, theirs)))
        while count and not ours[count - 1].isalnum():
            count -= 1
        if count:
            ours[:count] = ["*"]
        ours.reverse()
        theirs.reverse()
    return "".join(ours)


@dataclass(frozen=True)
class LabelFile:
    """``template`` and ``variable`` are the two parts of --labels."""

    path: Path
    template: str
    variable: str

    def labels(self) -> np.ndarray:
        """Return the labels, in the order of the trials."""
        arrays, pickled = self._content
        if self.variable:
            name = labelling.stated_variable(self.variable, LABELS, arrays, pickled)
        elif len(arrays) == 1 and not pickled:
            (name,) = arrays
        elif pickled:
            raise labelling.pickle_error(pickled)
        elif candidates := labelling.possible_labels(arrays):
            name, _ = labelling.choose_labels(candidates, self.template)
        else:
            raise ValueError(
                f"{self.path.name} holds {labelling.inventory(arrays)}. Name the labels, as in "
                f"--labels {self.template}:VARIABLE."
            )
        labels = labelling.as_labels(arrays[name], name)
        if labels.ndim > 1:
            labels = labelling.as_labels(labels, "events" if labels.shape[1:] == (3,) else name)
        if labels.ndim > 1:
            raise ValueError(
                f"{self.path.name} holds {labelling.inventory({name: labels})}, and no list of "
                f"labels. {READER_ADVICE}"
            )
        return np.atleast_1d(labels)

    def apply(self, recording: Recording, is_gdf: bool) -> None:
        """Give the recording these labels in place of its markers."""
        if recording.epoch_times or not self._took_events(recording):
            put = gdf.put_labels if is_gdf else labelling.put_labels
            put(recording, self.labels(), self.path.name)
        recording.learn(LABELS, USER, f"The labels are in {self.template}.")

    def _took_events(self, recording: Recording) -> bool:
        """Take the file as a table or matrix of events, if it also says when they are."""
        arrays, _ = self._content
        is_text = self.path.suffix.lower() in _TEXT_SUFFIXES
        if any(recording.n_samples in array.shape for array in arrays.values()):
            return False
        if is_text and set(map(column_key, arrays)) & set(TIME_COLUMNS):
            replace_events(recording, self.path, column_key(self.variable or self._column()))
            return True
        name = labelling.find_variable(self.variable, arrays)
        columns = {name: arrays[name]} if name else arrays
        if len(columns) == 1:
            columns = event_columns(*columns.values())
        elif len(columns) > 3 or len({column.shape for column in columns.values()}) > 1:
            return False
        if any(column.ndim != 1 for column in columns.values()):
            return False
        events = split_events(columns, recording, first_index(self.path))
        if events is None:
            return False
        recording.markers = labelling.markers_at(events[0].samples, events[1], EVENT_TABLE)
        return True

    def _column(self) -> str:
        """Return the column of labels in a table of events, or "" if its title says so."""
        arrays, _ = self._content
        candidates = labelling.possible_labels(arrays)
        candidates = {name: cells for name, cells in candidates.items() if name != "duration"}
        if not candidates or any(names_events(column_key(title)) for title in arrays):
            return ""
        return labelling.choose_labels(candidates, self.template)[0]

    @cached_property
    def _content(self) -> tuple[dict[str, np.ndarray], list[str]]:
        if self.path.suffix.lower() in (".mat", ".npz", ".npy"):
            return read_arrays(self.path)
        return _text_columns(self.path), []


def _text_columns(path: Path) -> dict[str, np.ndarray]:
    """Read a label in each line, all labels in one line, or a table with or without titles."""
    lines = [line.strip("\n") for line in read_lines(path, strict=False) if is_row(line)]
    if not lines:
        raise ValueError(f"{path.name} is empty. Check --labels.")
    delimiter = next((mark for mark in "\t;|," if mark in lines[-1]), "\t")
    if delimiter not in lines[-1] and (len(lines) == 1 or _NUMBER.match(lines[-1].strip())):
        delimiter = " "
    rows = [[tidy(cell) for cell in split_line(line, delimiter)] for line in lines]
    while rows[0][0] and not any(rows[0][1:]) and any(rows[-1][1:]):  # a title above the table
        del rows[0]
    if len(rows) == 1:
        rows = [[cell] for cell in rows[0] if cell]
    table = pd.DataFrame(rows).fillna("")
    titles = [str(number) for number in range(1, table.shape[1] + 1)]
    if _is_header(table):
        titles = [title or number for title, number in zip(table.iloc[0], titles, strict=True)]
        table = table.iloc[1:]
    return {title: _typed(table[column]) for column, title in enumerate(titles)}


def _is_header(table: pd.DataFrame) -> bool:
    """A title does not occur below itself, and names labels or times, or is above numbers."""
    if len(table) < 2:
        return False
    for column in table:
        title, below = table[column].iloc[0], table[column].iloc[1:]
        is_above_numbers = not _NUMBER.fullmatch(title) and below.str.fullmatch(_NUMBER).all()
        is_named = labelling.is_named_as_labels(title) or column_key(title) in TIME_COLUMNS
        if title not in set(below) and (is_named or is_above_numbers):
            return True
    return False


def _typed(cells: pd.Series) -> np.ndarray:
    """Read numbers as such, since NumPy saves the label 1 as 1.000000000000000000e+00."""
    try:
        return cells.replace("", "nan").to_numpy(dtype=float)
    except ValueError:
        return cells.to_numpy(dtype=str)
