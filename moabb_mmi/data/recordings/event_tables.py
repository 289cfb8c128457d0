"""Takes a recording's markers from a table of events: that of BIDS, or one that lies beside it."""

import re
from pathlib import Path

import numpy as np

from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.formats.common import annotate
from moabb_mmi.data.recordings.formats.edf import read_annotations
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.trial_columns import TrialColumn, column_named
from moabb_mmi.data.recordings.tsv import Table, read_table
from moabb_mmi.names import listed

EVENTS_FILE = re.compile(
    r"(?:(.*?)[-_. ])?(?:events?|evt|markers?|annotations?|triggers?)\.(?:tsv|csv|txt|[eb]df)",
    re.IGNORECASE,
)
_TIME_COLUMNS = ("onset", "time", "timestamp", "sample")
_LABEL_COLUMNS = ("trial_type", "stim_type", "value")
# These name the events of a table that has none of BIDS's columns.
_OTHER_LABELS = re.compile(
    r"(event|marker|trigger|stimulus)(_?(type|id|name|code))?|label|class|condition|description|type|code"
)
_MOST_VALUES = 20
# Spans without data, which no table of events can call good.
_KEPT = ("BAD_ACQ_SKIP", "BAD_NAN")


def is_table_of(events: Path, stem: str, is_alone: bool) -> bool:
    """Tell by its name whether a file has the events of the recording with this stem beside it."""
    match = EVENTS_FILE.fullmatch(events.name)
    if match and match[1]:
        return match[1].casefold() in (
            stem.casefold(),
            re.sub(r"[-_.](eeg|raw|data|signals?)$", "", stem.casefold()),
        )
    return bool(match) and is_alone


def add_events(recording: Recording, path: Path) -> None:
    """Add the markers of a file beside the recording. Those that it has itself stay as they are."""
    own, spans = recording.markers, recording.bad_spans
    try:
        if path.suffix.lower() in (".edf", ".bdf"):
            recording.markers, rate = [], recording.sfreq
            annotate(
                recording,
                (
                    (at * rate, (at + length) * rate, text)
                    for at, length, text in read_annotations(path)
                ),
            )
        else:
            apply_events(recording, path, _TIME_COLUMNS)
    except ValueError as error:
        if not own:
            raise
        recording.notes.append(f"{path.name} is not used. {error}")
    if own:
        known = {plain(name) for marker in own for name in (marker.text, *marker.aliases)}
        recording.markers = own + [it for it in recording.markers if plain(it.text) not in known]
        recording.bad_spans = spans


def apply_events(
    recording: Recording, path: Path, time_columns: tuple[str, ...] = ("onset",)
) -> None:
    """Replace the file's own markers with those of a table of events, if that names any."""
    table = read_table(path, *time_columns)
    named = [column for column in _LABEL_COLUMNS if any(table.texts(column))]
    if not recording.markers or time_columns != ("onset",):
        named = named or [
            it for it in table.columns if _OTHER_LABELS.fullmatch(it) and any(table.texts(it))
        ]
    titles = [title for title in table.columns if column_named(title)]
    if named or titles:
        time_column = next(column for column in time_columns if column in table.columns)
        starts = _samples(table, time_column, recording)
    for title in titles:
        column = TrialColumn.of_events(starts, map(plain, table.texts(title)))
        recording.trial_columns[str(column_named(title))] = column
    if not named:
        recording.notes.append(
            f"{path.name} names no "
            f"event{', so the file’s own are used' * bool(recording.markers)}. Its columns are "
            f"{listed(table.columns)}; classes belong in trial_type."
        )
        return
    others = [
        column
        for column in table.columns
        if column not in (*_TIME_COLUMNS, "duration")
        and len(set(table.texts(column))) <= _MOST_VALUES
    ]
    recording.markers, untimed = [], 0
    recording.bad_spans = [span for span in recording.bad_spans if span[2].upper() in _KEPT]
    for start, duration, row in zip(
        starts, table.numbers("duration"), table.rows.values(), strict=True
    ):
        names, known = [row[column] for column in named if row.get(column)], len(recording.markers)
        untimed += bool(names) and np.isnan(start)
        if names and not np.isnan(start):
            annotate(recording, [(start, start + (duration or 0) * recording.sfreq, names[0])])
        if len(recording.markers) > known:
            cells = (
                f"{column}:{row[column]}"
                for column in others
                if column not in named and row.get(column)
            )
            aliases = (*names[1:], "/".join(names), names[0].partition("/")[2], *cells)
            recording.markers[-1] = recording.markers[-1]._replace(origin="events", aliases=aliases)
    if untimed:
        recording.notes.append(f"{path.name} gives no onset for {untimed} of its events.")


def _samples(table: Table, column: str, recording: Recording) -> np.ndarray:
    """Place the events: an onset from the first sample, and a time by the recording's clock."""
    values = np.array(table.numbers(column), dtype=float)
    if column == "sample":
        values = values / recording.sfreq
    elif (
        column != "onset"
        and (stamps := recording.stamps) is not None
        and np.nanmax(values) >= stamps[0]
    ):
        return np.interp(values, stamps, np.arange(len(stamps)), -np.inf, -np.inf)
    seconds = recording.n_samples / recording.sfreq
    if 2 * np.count_nonzero(values > seconds) > np.isfinite(values).sum():
        raise ValueError(
            f"It lasts {seconds:g} s, but the onsets in {table.path.name} reach "
            f"{np.nanmax(values):g}. Give them in seconds, or copy the recording again if it is "
            "truncated."
        )
    return values * recording.sfreq
