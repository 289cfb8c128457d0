"""CSV, TSV and TXT files, and whatever else has a column for each channel."""

from pathlib import Path

import numpy as np
import pandas as pd

from moabb_mmi.data.recordings.facts import AXES, SIGNAL, USER
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.formats.rate import Rate, no_rate, stated_rate
from moabb_mmi.data.recordings.formats.table_columns import UNIT, Columns, electrode_name
from moabb_mmi.data.recordings.formats.table_eeg import choose_columns, name_columns
from moabb_mmi.data.recordings.formats.table_files import read_columns
from moabb_mmi.data.recordings.formats.table_markers import (
    Rows,
    find_marking,
    propose_column,
    put_markers,
)
from moabb_mmi.data.recordings.formats.table_times import (
    Times,
    find_times,
    put_times,
    rate_of_stamps,
)
from moabb_mmi.data.recordings.labelling import Beside
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.stated import choose_eeg
from moabb_mmi.names import listed


def read(path: Path, reading: Reading, beside: Beside) -> Recording:
    """Read the signals, their rate and the markers."""
    recording = from_columns(read_columns(path, reading), reading.signal_items, reading, beside)
    if len(reading.axis_order) == 2:
        recording.learn(AXES, USER, f"The axes are {','.join(reading.axis_order)}.")
    return recording


def from_columns(table: Columns, chosen: list[str], reading: Reading, beside: Beside) -> Recording:
    """Make a recording of the ``chosen`` columns, or else of those that seem to be EEG.

    The table gives up its columns of EEG, so that the signals are in memory only once.
    """
    device = name_columns(table, reading.marker_column or reading.labels_variable)
    marking = find_marking(table.names, reading)
    eeg, fact, notes = choose_columns(table, chosen, marking.used, device, reading)
    others = [column for column in range(len(table.names)) if column not in (*eeg, *marking.used)]
    times = find_times(table, others, reading.sfreq)
    rate = stated_rate(table.rates, reading.sfreq)
    proposal = None
    if not (marking.columns or beside.has_events or beside.named_class):
        proposal = propose_column(
            table, [*others, *(column for column in eeg if fact.origin != USER)]
        )

    is_sample = _rows_with_samples(table, eeg, marking.used, times)
    data = np.empty((len(eeg), np.count_nonzero(is_sample)))
    for row, column in enumerate(eeg):
        data[row] = table.take_signal(column)[is_sample]
    titles = [table.names[column] for column in eeg]
    data *= _volts(titles, data)[:, None]
    names = [electrode_name(title) for title in titles]
    recording = Recording(data, np.nan, names, ["eeg"] * len(eeg), notes=notes, proposal=proposal)
    recording.unread = [table.names[column] for column in others if table.names[column]]
    recording.facts[SIGNAL] = fact
    choose_eeg(recording, range(len(eeg) if chosen else 0), reading.channel_names)

    samples = np.cumsum(is_sample) - is_sample  # of each row
    _put_rate(recording, times, rate, is_sample)
    trial_start = float(times.seconds[0]) if times and times.restarts else None
    put_markers(recording, Rows(table, samples, trial_start), marking, beside)
    if table.damaged:
        rows = np.searchsorted(table.cells[0].index, table.damaged)
        recording.breaks += np.r_[samples, len(samples)][rows].tolist()
        recording.notes.append(f"Lines with NUL bytes are taken for gaps: {listed(table.damaged)}.")
    return recording


def _rows_with_samples(
    table: Columns, eeg: list[int], marked: list[int], times: Times | None
) -> np.ndarray:
    """Tell the rows of samples from those of events alone, as Muse's Mind Monitor writes them."""
    is_sample = np.zeros(len(table.cells[0]), bool)
    for column in eeg:
        is_sample |= np.isfinite(table.signal(column))
    if times is None:  # nothing else would keep the place of a lost sample
        has_marker = [table.cells[column].notna().to_numpy() for column in marked]
        is_sample |= ~np.any(has_marker, axis=0)
    return is_sample


def _put_rate(
    recording: Recording, times: Times | None, rate: Rate | None, is_sample: np.ndarray
) -> None:
    if times is None:
        if rate is None:
            raise no_rate("It states no sampling rate, and has no column of times.")
        rate.put(recording)
        return
    stamps = pd.Series(times.seconds[is_sample]).interpolate(limit_direction="both").to_numpy()
    recording.stamp_unit = times.unit
    if times.restarts:
        recording.breaks = (np.cumsum(is_sample) - is_sample)[times.restarts].tolist()
        (rate or rate_of_stamps(stamps[: recording.breaks[0]])).put(recording)
    else:
        put_times(recording, stamps, rate)


def _volts(titles: list[str], data: np.ndarray) -> np.ndarray:
    """Return the size of each channel's unit: the one in its title, or else a guess."""
    volts = np.full(len(titles), common.guess_volts(data))
    for row, title in enumerate(titles):
        if unit := UNIT.search(title):
            volts[row] = common.volts_per(unit[1]) or volts[row]
    return volts
