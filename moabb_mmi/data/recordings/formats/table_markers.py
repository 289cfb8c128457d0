"""The markers in a table's columns, and the trials of a table that lays them end to end."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from moabb_mmi._io.numbers import parse_number
from moabb_mmi.data.recordings import labelling
from moabb_mmi.data.recordings.facts import (
    FILE,
    GUESS,
    LABELS,
    MARKERS,
    START,
    USER,
    NotARecording,
    Proposal,
)
from moabb_mmi.data.recordings.formats.table_columns import Columns
from moabb_mmi.data.recordings.labelling import Beside, label_texts
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.recording import EPOCHS, Marker, Recording
from moabb_mmi.data.recordings.stretches import shortest_whole, stretch_starts
from moabb_mmi.data.recordings.trial_columns import TrialColumn, column_named, column_title
from moabb_mmi.names import counted, match_name, name_key, spoken

_MARKER = re.compile(
    r"(software|eeg\.?)?(markers?|events?|triggers?|stim(ulus|ulations?)?|labels?|class|cues?"
    r"|annotations?|condition|target|elements|trg|sti)(\d*|id|code|type|name|channel|value(int)?|hardware)"
)
_CLASS = re.compile(r"label|class")
_TRIAL_NUMBER = re.compile(r"(trial|epoch)s?(id|idx|index|no|nr|num|number)?")
_SHORTEST_TRIAL = 0.5  # seconds; OpenViBE numbers far shorter blocks as epochs
_MOST_STRAYS = 0.002  # the share of the rows whose label may differ from their trial's


class Marking(NamedTuple):
    """The columns that give the classes, and the one that the user gave for the trials' starts."""

    columns: list[int]
    starts: int | None
    origin: str
    is_by_labels: bool = False  # whether --labels, and not --marker-column, names the column

    @property
    def used(self) -> list[int]:
        return self.columns if self.starts is None else [*self.columns, self.starts]


def find_marking(names: list[str], reading: Reading) -> Marking:
    """Take the user's columns, by name or number, or else those named as markers."""
    labels = "" if reading.labels_file else reading.labels_variable
    chosen = [_place(typed, names) for typed in (labels, reading.marker_column) if typed]
    if len(set(chosen)) == 2:
        return Marking(chosen[:1], chosen[1], USER)
    named = [
        column
        for column, key in enumerate(map(name_key, names))
        if _MARKER.fullmatch(key) and key != "markertype"  # Emotiv's is no marker
    ]
    return Marking(chosen[:1], None, USER, bool(labels)) if chosen else Marking(named, None, FILE)


def _place(typed: str, names: list[str]) -> int:
    if typed not in names and re.fullmatch(r"-?\d+", typed) and 0 < abs(int(typed)) <= len(names):
        return int(typed) - 1 if int(typed) > 0 else len(names) + int(typed)
    try:
        return names.index(match_name(typed, filter(None, names), "column"))
    except ValueError as error:
        raise NotARecording(f"{error} Its number also names a column.") from None


class Rows(NamedTuple):
    """A table, with the sample of each row and the time at which each trial starts, if it says."""

    table: Columns
    samples: np.ndarray
    trial_start: float | None


def put_markers(recording: Recording, rows: Rows, marking: Marking, beside: Beside) -> None:
    """Give the recording the markers of the columns, or cut it into the trials that it lists."""
    table = rows.table
    texts = {column: label_texts(table.cells[column]) for column in marking.columns}
    if marking.columns:
        where = spoken([table.title(column) for column in marking.columns])
        recording.learn(MARKERS, marking.origin, f"The markers are in {where}.")
    for column, name in enumerate(table.names):
        if column not in marking.columns and _may_part_trials(recording, table, column):
            of_rows = TrialColumn.of_rows(rows.samples, table.cells[column])
            recording.trial_columns[column_title(name)] = of_rows
    if (texts or beside.has_classes) and _cut_into_trials(recording, rows, marking, texts, beside):
        return
    for column, cells in texts.items():
        if name_key(table.names[column]) == "eventid" and table.find("eventdate") is not None:
            recording.markers += _openvibe_markers(recording, rows, cells, table.names[column])
            continue
        is_class = bool(_CLASS.fullmatch(name_key(table.names[column]))) and not beside.named_class
        timing = cells if marking.starts is None else label_texts(table.cells[marking.starts])
        marked = labelling.marked_rows(timing, recording.sfreq, is_class)
        origin = table.names[column]
        recording.markers += labelling.markers_at(rows.samples[marked], cells[marked], origin)
        if marking.starts is None and _seem_merged(cells, marked, recording.sfreq):
            _ask_for_numbers(recording, table, column, marking.is_by_labels)


def _may_part_trials(recording: Recording, table: Columns, column: int) -> bool:
    """Tell whether a column has a name such as run, or another name and values that last."""
    name, cells = table.names[column], table.cells[column]
    if column_named(name):
        return True
    if column < table.n_unnamed or name not in recording.unread:
        return False
    return len(stretch_starts(cells.dropna().to_numpy())) < len(cells) / 50


def _ask_for_numbers(recording: Recording, table: Columns, column: int, is_stated: bool) -> None:
    """Point to a column that changes wherever the labels do, and at some more rows."""
    starts, numbering = stretch_starts(table.cells[column].to_numpy()), "COLUMN"
    for other, cells in enumerate(table.cells):
        changes = stretch_starts(cells.to_numpy())
        if len(starts) < len(changes) < len(cells) / 50 and np.isin(starts, changes).all():
            numbering = table.typed(other)
            labels = Proposal(LABELS, f":{table.typed(column)}")
            recording.proposal = Proposal(MARKERS, numbering) if is_stated else labels
    recording.notes.append(
        f"The labels in {table.title(column)} last for multiples of one length, so trials of one "
        "class that follow one another may count as one. If a column numbers the trials, give "
        f"--marker-column {numbering} --labels :{table.typed(column)}."
    )


def _seem_merged(cells: np.ndarray, marked: np.ndarray, sfreq: float) -> bool:
    """Tell whether every class lasts for whole multiples of a length, and not always the same."""
    starts, lengths = stretch_starts(cells), defaultdict(set)
    if len(marked) < len(starts) or len(starts) < 4:
        return False
    for start, length in zip(starts, np.diff(starts, append=len(cells)), strict=True):
        lengths[cells[start]].add(int(length))
    every = set().union(*lengths.values())
    is_uneven = sum(len(of_class) > 1 for of_class in lengths.values()) > 1  # not the rests alone
    are_multiples = all(length % min(every) == 0 for length in every)
    return is_uneven and are_multiples and min(every) >= _SHORTEST_TRIAL * sfreq


def _cut_into_trials(
    recording: Recording, rows: Rows, marking: Marking, texts: dict[int, np.ndarray], beside: Beside
) -> bool:
    """Turn the recording into epochs, if it lays trials end to end that each have one label."""
    firsts, origin, sign = _first_rows(recording, rows, marking, texts)
    lengths = np.diff(firsts, append=len(rows.samples))
    if len(firsts) < 2 or np.median(lengths) < _SHORTEST_TRIAL * recording.sfreq:
        return False
    candidates, n_strays = {}, 0
    for column, cells in texts.items():
        of_trials = candidates[rows.table.names[column]] = cells[firsts + lengths // 2]
        n_unlike = int(np.count_nonzero(cells != np.repeat(of_trials, lengths)))
        may_be_mistyped = len(set(of_trials) - {""}) > 1 and n_unlike < _MOST_STRAYS * len(cells)
        if n_unlike and not may_be_mistyped:
            return False
        n_strays += n_unlike
    varying = {name: cells for name, cells in candidates.items() if len(set(cells)) > 1}
    labels = np.full(len(firsts), beside.named_class or labelling.UNLABELLED)
    if candidates:
        name, labels_origin = labelling.choose_labels(varying or dict([*candidates.items()][:1]))
        labels = candidates[name]
        is_continuous = not recording.breaks and origin != USER
        if is_continuous and np.all(labels[1:] != labels[:-1]):
            return False  # the changes of its label give the same trials, with their surroundings
        if len(varying) > 1:
            recording.learn(LABELS, labels_origin, f"The labels are in the column {name}.")

    if n_strays:
        recording.notes.append(
            f"Unlike the rest of its trial, and ignored: {counted(n_strays, 'label')}."
        )
    starts, tmin = rows.samples[firsts], rows.trial_start or 0.0
    usual = shortest_whole(lengths)
    cues = starts - tmin * recording.sfreq
    recording.breaks, recording.stamps = starts.tolist(), None
    recording.epoch_times = (tmin, tmin + (usual - 1) / recording.sfreq)
    recording.markers = labelling.markers_at(cues, labels, EPOCHS)
    for name, of_rows in recording.trial_columns.items():
        values = [of_rows.value_at(start, 1) for start in starts]
        recording.trial_columns[name] = TrialColumn.of_events(cues, values)
    recording.learn(MARKERS, origin, f"Trials lie end to end, and each starts where {sign}.")
    if rows.trial_start is None:
        recording.learn(START, GUESS, "The stored trials start at the cue.")
    return True


def _first_rows(
    recording: Recording, rows: Rows, marking: Marking, texts: dict[int, np.ndarray]
) -> tuple[np.ndarray, str, str]:
    """Return the rows at which trials would start, the origin of that, and what shows it."""
    table, none = rows.table, np.empty(0, int)
    if marking.starts is not None:
        numbers = label_texts(table.cells[marking.starts])
        firsts = stretch_starts(numbers)
        are_brief = len(labelling.marked_rows(numbers, recording.sfreq)) < len(firsts)
        return none if are_brief else firsts, USER, f"{table.title(marking.starts)} changes"
    after_breaks = np.searchsorted(rows.samples, [0, *recording.breaks])
    if rows.trial_start is not None:
        return after_breaks, FILE, "the time restarts"
    for column, name in enumerate(table.names):
        if _TRIAL_NUMBER.fullmatch(name_key(name)) and column not in texts:
            return stretch_starts(label_texts(table.cells[column])), FILE, f"{name} changes"
    if len(recording.breaks) < 2:
        return none, GUESS, ""
    firsts = np.unique(np.concatenate([after_breaks, *map(stretch_starts, texts.values())]))
    lengths = np.diff(firsts, append=len(rows.samples))
    are_alike = np.all(np.abs(lengths / np.median(lengths) - 1) < 0.25)
    return firsts if are_alike else none, GUESS, "the clock pauses or the label changes"


def _openvibe_markers(
    recording: Recording, rows: Rows, cells: np.ndarray, origin: str
) -> list[Marker]:
    """OpenViBE lists several events in a cell, at the start of their block, each with its time."""
    dates = rows.table.cells[rows.table.find("eventdate") or 0]
    markers = []
    for row in np.flatnonzero(cells != ""):
        sample = min(rows.samples[row], recording.n_samples - 1)
        for code, date in zip(cells[row].split(":"), str(dates.iloc[row]).split(":"), strict=True):
            time = parse_number(date, "," if "," in date else ".")
            delay = 0 if recording.stamps is None else time - recording.stamps[sample]
            markers.append(Marker(rows.samples[row] + delay * recording.sfreq, code, origin))
    return markers


def propose_column(table: Columns, columns: list[int]) -> Proposal | None:
    """Name the column whose few values come and go as markers do, among those not used."""
    candidates = []
    for column in columns:
        codes, distinct = table.cells[column].factorize()
        n_changes = np.count_nonzero(codes[1:] != codes[:-1])
        is_text = table.cells[column].dtype.kind not in "fiu"
        do_return = n_changes >= len(distinct) + 1 or is_text
        if (
            1 < len(distinct) <= labelling.MOST_CLASSES
            and n_changes < len(codes) / 50
            and do_return
        ):
            candidates.append(table.typed(column))
    candidates = [name for name in candidates if not column_named(name)]
    if not candidates:
        return None
    return Proposal(MARKERS, candidates[-1], "|".join(candidates) if candidates[1:] else "")
