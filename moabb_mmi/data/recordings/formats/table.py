"""CSV, TSV and TXT files with a row for each sample."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import tidy
from moabb_mmi._io.numbers import decimal_mark, open_mark, other_mark, parse_number
from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.formats.clock import Clock
from moabb_mmi.data.recordings.formats.table_columns import (
    LOWEST_RATE,
    UNIT,
    UNIX_TIMES,
    Columns,
    eeg_columns,
    electrode_name,
    marker_columns,
    read_columns,
    time_stamps,
)
from moabb_mmi.data.recordings.recording import Marker, Reading, Recording
from moabb_mmi.data.recordings.trial_columns import TrialColumn, column_named
from moabb_mmi.names import name_key

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)?|sfreq|srate|\bfs)"
    r"\W{1,4}(?:\(?hz\)?\W*)?(?:eeg_)?(\d+(?:[.,]\d+)?)",
    re.IGNORECASE,
)
_OPENVIBE_RATE = re.compile(r"time:([\d.]+)hz", re.IGNORECASE)
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
_RATE_TOLERANCE = 0.02
# The tolerance for time stamps that were computed, and not measured.
_EXACT_RATE_TOLERANCE = 0.002


def read(path: Path, reading: Reading) -> Recording:
    """Read the signals, their rate and the markers."""
    table = read_columns(path)
    notes: list[str] = []
    marked = marker_columns(table.names, reading.marker_column)
    eeg = eeg_columns(table, marked, notes)
    unread = [column for column in range(len(table.names)) if column not in (*eeg, *marked)]
    data = np.array([table.signal(column) for column in eeg])
    stamps = time_stamps(table, unread)
    # Muse's Mind Monitor gives each event a row of its own.
    is_sample = np.isfinite(data).any(axis=0)
    if stamps is None:
        is_sample |= table.cells[marked].isna().all(axis=1).to_numpy()
    else:
        stamps = pd.Series(stamps[is_sample]).interpolate(limit_direction="both").to_numpy()
    sfreq, clock = _rate(table, stamps, reading.sfreq, notes)

    titles = [table.names[column] for column in eeg]
    data = np.ascontiguousarray(data[:, is_sample])
    data *= _volts(titles, data)[:, None]
    names = [electrode_name(title) for title in titles]
    recording = Recording(data, sfreq, names, ["eeg"] * len(eeg), notes=notes)
    recording.unread = [table.names[column] for column in unread if table.names[column]]
    if clock:
        recording.breaks, recording.stamps = clock.breaks, clock.times
        recording.start = float(clock.times[0]) if clock.times[0] > UNIX_TIMES else None

    samples = np.cumsum(is_sample) - is_sample  # of each row
    for column in marked:
        recording.markers += _markers(table, column, samples, recording)
    for column in unread:
        if name := column_named(table.names[column]):
            recording.trial_columns[name] = TrialColumn.of_rows(samples, table.cells[column])
    return recording


def _volts(titles: list[str], data: np.ndarray) -> np.ndarray:
    """Return the size of each channel's unit: the one in its title, or else a guess."""
    volts = np.full(len(titles), common.guess_volts(data))
    for row, title in enumerate(titles):
        if unit := UNIT.search(title):
            volts[row] = common.volts_per(unit[1]) or volts[row]
    return volts


def _rate(
    table: Columns, stamps: np.ndarray | None, given: float | None, notes: list[str]
) -> tuple[float, Clock | None]:
    """Return the rate of the header, or else the given one, or else that of the time stamps."""
    stated = _stated_rate(table)
    if stated and given and stated != given:
        notes.append(f"Its header gives {stated:g} Hz, which is used in place of --sfreq.")
    sfreq = stated or given
    if stamps is None:
        if not sfreq:
            raise ValueError(
                "It states no sampling rate, and has no column of times. Give --sfreq."
            )
        return sfreq, None
    if not sfreq:
        return _rate_of_stamps(stamps)
    clock = Clock(stamps, sfreq)
    if abs(clock.rate / sfreq - 1) > _RATE_TOLERANCE and len(stamps) > 10 * sfreq:
        notes.append(f"It is read at {sfreq:g} Hz, but its time stamps say {clock.rate:.0f} Hz.")
    return sfreq, clock


def _stated_rate(table: Columns) -> float | None:
    column = table.find("samplingrate")  # OpenViBE 1
    if column is not None:
        return float(table.numbers(column)[0])
    match = _RATE.search(table.preamble) or _OPENVIBE_RATE.match(table.names[0])
    if match is None:
        return None
    mark = open_mark([match[1]])
    rate = parse_number(match[1], mark or decimal_mark([match[1]]))
    if mark and rate < LOWEST_RATE:  # 250,000 Hz has decimals, and 1,000 Hz has not
        return parse_number(match[1], other_mark(mark), whole=True)
    return rate


def _rate_of_stamps(stamps: np.ndarray) -> tuple[float, Clock]:
    """Return the usual rate that the stamps come near, or else their own."""
    overall = (len(stamps) - 1) / (stamps[-1] - stamps[0])
    clock = Clock(stamps, _nearest_usual(overall))
    is_exact = np.ptp(stamps - np.arange(len(stamps)) / overall) < 0.3 / overall
    usual = _nearest_usual(clock.rate)
    if abs(clock.rate / usual - 1) < (_EXACT_RATE_TOLERANCE if is_exact else _RATE_TOLERANCE):
        return usual, clock
    return round(clock.rate, 2 if is_exact else 0), clock


def _nearest_usual(rate: float) -> float:
    return float(_USUAL_RATES[np.abs(np.log(_USUAL_RATES / rate)).argmin()])


def _markers(
    table: Columns, column: int, samples: np.ndarray, recording: Recording
) -> list[Marker]:
    """Return a marker where the column takes a new value. An empty cell is none, and mostly 0."""
    codes, distinct = pd.factorize(table.cells[column])
    distinct_texts = [plain(tidy(str(cell))) for cell in distinct]
    texts = np.array([*distinct_texts, ""], dtype=object)[codes]  # an empty cell has the code -1
    origin, date_column = table.names[column], table.find("eventdate")
    if name_key(origin) == "eventid" and date_column is not None and recording.stamps is not None:
        rows = np.flatnonzero(texts != "")
        times = recording.stamps[np.minimum(samples[rows], recording.n_samples - 1)]
        markers = []
        for row, time in zip(rows, times, strict=True):
            for code, date in _openvibe_events(texts[row], table.cells[date_column].iloc[row]):
                markers.append(Marker(samples[row] + (date - time) * recording.sfreq, code, origin))
        return markers

    starts = np.flatnonzero(np.r_[True, texts[1:] != texts[:-1]])
    lengths = np.diff(starts, append=len(texts))
    # Where 0 fills most rows between brief codes, it stands for no marker; else it is a class.
    other_lengths = lengths[texts[starts] != "0"]
    are_brief = not len(other_lengths) or np.median(other_lengths) < recording.sfreq / 4
    no_marker = ("", "0") if are_brief else ("",)
    return [
        Marker(float(samples[row]), texts[row], origin)
        for row in starts
        if texts[row] not in no_marker
    ]


def _openvibe_events(codes: str, dates: object) -> list[tuple[str, float]]:
    """OpenViBE lists several events in a cell, at the start of their block, each with its time."""
    times = [parse_number(date, "," if "," in date else ".") for date in str(dates).split(":")]
    return list(zip(codes.split(":"), times, strict=True))
