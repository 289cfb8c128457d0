"""Takes a recording's markers from a table of events: that of BIDS, or one that lies beside it."""

import re
from pathlib import Path

import numpy as np

from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.formats.common import annotate
from moabb_mmi.data.recordings.formats.edf import read_annotations
from moabb_mmi.data.recordings.recording import EVENT_TABLE, Marker, Recording
from moabb_mmi.data.recordings.sidecars import Sidecar
from moabb_mmi.data.recordings.trial_columns import TrialColumn, column_named, column_title
from moabb_mmi.names import listed

EVENTS_FILE = re.compile(
    r"(?:(.*?)[-_. ])?(?:events?|evt|markers?|annotations?|triggers?)\.(?:tsv|csv|txt|[eb]df)",
    re.IGNORECASE,
)
TIME_COLUMNS = ("onset", "time", "timestamp", "sample")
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
    if match is None:
        return False
    if not match[1]:
        return is_alone
    short_stem = re.sub(r"[-_.](eeg|raw|data|signals?)$", "", stem.casefold())
    return match[1].casefold() in (stem.casefold(), short_stem)


def add_events(recording: Recording, path: Path) -> None:
    """Add the markers of a file beside the recording. Those that it has itself stay as they are."""
    markers, bad_spans = recording.markers, recording.bad_spans
    try:
        if path.suffix.lower() in (".edf", ".bdf"):
            _take_annotations(recording, path)
        else:
            _take_table(recording, Sidecar.read(path, *TIME_COLUMNS), any_label_column=True)
    except ValueError as error:
        if not markers:
            raise
        recording.notes.append(f"{path.name} is not used. {error}")
    if markers:
        known = {plain(name) for marker in markers for name in (marker.text, *marker.aliases)}
        added = [marker for marker in recording.markers if plain(marker.text) not in known]
        recording.markers, recording.bad_spans = markers + added, bad_spans


def apply_events(recording: Recording, path: Path) -> None:
    """Replace the file's own markers with those of BIDS's table of events, if that names any."""
    _take_table(recording, Sidecar.read(path, "onset"), any_label_column=not recording.markers)


def names_events(title: str) -> bool:
    """Tell whether a column, in lower case, is known to hold the names of events."""
    return title in _LABEL_COLUMNS or bool(_OTHER_LABELS.fullmatch(title))


def replace_events(recording: Recording, path: Path, column: str) -> None:
    """Replace the file's own markers with those of the user's table, in this column if given."""
    table = Sidecar.read(path, *TIME_COLUMNS)
    if column and column not in table.columns:
        raise ValueError(
            f"{path.name} has no column {column}, but {listed(table.columns)}. Check --labels."
        )
    recording.markers = []
    _take_table(recording, table, any_label_column=True, chosen=column)


def _take_annotations(recording: Recording, path: Path) -> None:
    recording.markers = []
    for onset, duration, text in read_annotations(path):
        annotate(recording, [(onset * recording.sfreq, (onset + duration) * recording.sfreq, text)])


def _take_table(
    recording: Recording, table: Sidecar, any_label_column: bool, chosen: str = ""
) -> None:
    known = [chosen] if chosen else _LABEL_COLUMNS
    labels = [column for column in known if any(table.texts(column))]
    if any_label_column and not labels:
        filled = [column for column in table.columns if any(table.texts(column))]
        labels = [column for column in filled if _OTHER_LABELS.fullmatch(column)]
    for title in table.columns:
        if column_named(title) or (labels and title not in (*TIME_COLUMNS, "duration", *labels)):
            cells = map(plain, table.texts(title))
            column = TrialColumn.of_events(_samples(table, recording), cells)
            recording.trial_columns[column_title(title)] = column
    if labels:
        _replace_markers(recording, table, labels)
        return
    consequence = ", so the file’s own are used" if recording.markers else ""
    recording.notes.append(
        f"{table.path.name} names no event{consequence}. Its columns are "
        f"{listed(table.columns)}; classes belong in trial_type."
    )


def _replace_markers(recording: Recording, table: Sidecar, labels: list[str]) -> None:
    """Make a marker, a break or a bad span of each row. ``labels`` are the columns that name it."""
    others = [
        column
        for column in table.columns
        if column not in (*TIME_COLUMNS, "duration", *labels)
        and len(set(table.texts(column))) <= _MOST_VALUES
    ]
    starts = _samples(table, recording)
    ends = starts + np.nan_to_num(table.seconds("duration")) * recording.sfreq
    recording.markers, n_untimed = [], 0
    recording.bad_spans = [span for span in recording.bad_spans if span[2].upper() in _KEPT]
    for start, end, row in zip(starts, ends, table.rows.values(), strict=True):
        names = [row[column] for column in labels if row.get(column)]
        if not names:
            continue
        if np.isnan(start):
            n_untimed += 1
            continue
        n_markers = len(recording.markers)
        annotate(recording, [(start, end, names[0])])
        if len(recording.markers) > n_markers:
            cells = [f"{column}:{row[column]}" for column in others if row.get(column)]
            aliases = (*names[1:], "/".join(names), names[0].partition("/")[2], *cells)
            recording.markers[-1] = Marker(start, names[0], EVENT_TABLE, aliases)
    if n_untimed:
        recording.notes.append(f"{table.path.name} gives no onset for {n_untimed} of its events.")


def _samples(table: Sidecar, recording: Recording) -> np.ndarray:
    """Place the events: an onset from the first sample, and a time by the recording's clock."""
    column = next(column for column in TIME_COLUMNS if column in table.columns)
    times = table.samples(column) / recording.sfreq if column == "sample" else table.onsets(column)
    stamps = recording.stamps
    if stamps is not None and column in ("time", "timestamp"):
        for moments in (times, times * recording.stamp_unit):
            if np.mean((moments >= stamps[0]) & (moments <= stamps[-1])) > 0.5:
                return _by_clock(moments, stamps, recording)
    has_gaps = column != "sample" and recording.breaks
    if has_gaps and stamps is not None and np.mean(times <= stamps[-1] - stamps[0]) > 0.5:
        return _by_clock(stamps[0] + times, stamps, recording)  # onsets count the lost time too
    seconds = recording.n_samples / recording.sfreq
    if 2 * np.count_nonzero(times > seconds) > np.isfinite(times).sum():
        raise ValueError(
            f"It lasts {seconds:g} s, but the onsets in {table.path.name} reach "
            f"{np.nanmax(times):g}. Give them in seconds, or copy the recording again if it is "
            "truncated."
        )
    return times * recording.sfreq


def _by_clock(moments: np.ndarray, stamps: np.ndarray, recording: Recording) -> np.ndarray:
    """Return the sample at each moment, or minus infinity if none was recorded then."""
    samples = np.interp(moments, stamps, np.arange(len(stamps)), -np.inf, -np.inf)
    for sample in recording.edges()[1:-1]:
        is_lost = (moments > stamps[sample - 1]) & (moments < stamps[sample] - 1 / recording.sfreq)
        samples[is_lost] = -np.inf
        samples[~is_lost & (samples > sample - 1) & (samples < sample)] = sample
    return samples
