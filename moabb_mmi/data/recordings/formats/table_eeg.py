"""Which columns of a table hold EEG."""

import re

import numpy as np

from moabb_mmi.data.recordings.facts import (
    FILE,
    GUESS,
    SIGNAL,
    USER,
    Fact,
    NotARecording,
    Proposal,
    ReadingError,
)
from moabb_mmi.data.recordings.formats.devices import device_columns
from moabb_mmi.data.recordings.formats.table_columns import (
    NO_SIGNAL,
    UNIX_TIMES,
    Columns,
    electrode_name,
    is_electrode,
)
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.signals import FEWEST_CHANGES, is_counter, kind_of_name
from moabb_mmi.data.recordings.stated import chosen_places
from moabb_mmi.data.recordings.trial_columns import column_named
from moabb_mmi.names import format_subjects, listed

# From sample to sample, sound electrodes move within this factor of their median.
_ALIKE = 10
_SAMPLES_EXAMINED = 20_000
_MOST_CODES = 10


def name_columns(table: Columns, marker_column: str) -> str | None:
    """Name the unnamed columns, and return the device whose layout they have, if any.

    The user's column of markers may have been added to a device's own.
    """
    filled = [column for column in range(table.n_unnamed) if table.cells[column].notna().any()]
    every = list(range(max(filled, default=-1) + 1))
    added = []
    if re.fullmatch(r"-?\d+", marker_column):
        added = [int(marker_column) - 1, len(table.names) + int(marker_column)]
    for columns in (every, [column for column in every if column not in added]):
        device = device_columns([table.numbers(column) for column in columns], table.preamble)
        if device:
            table.names[: len(every)] = [NO_SIGNAL.format(column + 1) for column in every]
            for column, name in zip(columns, device.columns, strict=True):
                table.names[column] = name
            return device.name
    n_signals = 0
    for column in range(table.n_unnamed):
        values = table.numbers(column)
        if np.isfinite(values).mean() > 0.5 and not is_counter(values) and not _is_clock(values):
            n_signals += 1
            table.names[column] = f"Ch{n_signals}"
        else:
            table.names[column] = NO_SIGNAL.format(column + 1)
    return None


def _is_clock(values: np.ndarray) -> bool:
    """A computer's clock may be set back now and then, but any other never falls."""
    falls = np.mean(np.diff(values) < 0)
    rises = values[-1] > values[0] and (not falls or (falls < 0.01 and values[0] > UNIX_TIMES))
    return bool(rises and len(np.unique(values)) > len(values) / 300 + 3)


def choose_columns(
    table: Columns, chosen: list[str], marked: list[int], device: str | None, reading: Reading
) -> tuple[list[int], Fact, list[str]]:
    """Return the columns of EEG, how they are known, and what the user should be told."""
    if chosen:
        columns = chosen_places(chosen, table.names)
        if both := set(columns) & set(marked):
            raise ValueError(f"--signal takes in {table.title(min(both))}, which holds markers.")
        if not device and max(columns) < table.n_unnamed:
            for number, column in enumerate(columns, 1):
                table.names[column] = f"Ch{number}"
        return columns, Fact(SIGNAL, USER, f"The EEG is in {_where(table, columns)}."), []

    electrodes, others = [], []
    for column, name in enumerate(table.names):
        if column in marked or not _may_be_eeg(name) or table.may_be_time(column):
            continue
        if is_electrode(name):
            electrodes.append(column)
        elif _varies_like_a_signal(table.numbers(column)):
            others.append(column)
    moving = [column for column in electrodes if column >= table.n_unnamed or _moves(table, column)]
    if not moving and len(others) < 2:
        names = listed(filter(None, table.names))
        raise NotARecording(f"None of its columns looks like EEG: {names}. --signal can name some.")
    columns, notes = electrodes or others, []
    if electrodes and others:
        names = listed(table.names[column] for column in others)
        notes.append(f"Not taken for EEG, as no electrode is named so: {names}. See --signal.")
    sentence = f"The EEG is in {_where(table, columns if device else moving or others)}"
    if device:
        return columns, Fact(SIGNAL, GUESS, f"{sentence}, as {device} lays it out."), notes
    if electrodes and not table.n_unnamed:
        return columns, Fact(SIGNAL, FILE, f"{sentence}."), notes
    if not reading.channel_names:
        _check_alike(table, columns)
    return columns, Fact(SIGNAL, GUESS, f"{sentence}."), notes


def _may_be_eeg(name: str) -> bool:
    return bool(name) and not column_named(name) and kind_of_name(electrode_name(name)) == "eeg"


def _moves(table: Columns, column: int) -> bool:
    """Tell an unnamed signal from a trigger, and from the labels in a list of events."""
    values = table.numbers(column)
    changes_often = np.mean(values[1:] != values[:-1]) > FEWEST_CHANGES
    return bool(changes_often and len(np.unique(values[:_SAMPLES_EXAMINED])) > _MOST_CODES)


def _varies_like_a_signal(values: np.ndarray) -> bool:
    is_filled = np.isfinite(values).mean() > 0.5
    return bool(is_filled and np.mean(values[1:] != values[:-1]) > 0.5 and not is_counter(values))


def _check_alike(table: Columns, columns: list[int]) -> None:
    """Ask, if some of the columns move far more or far less, or far more rarely, than others."""
    sizes, shares = {}, {}
    for column in columns:
        steps = np.abs(np.diff(table.numbers(column)[:_SAMPLES_EXAMINED]))
        moves = steps[steps > 0]
        if len(moves) > FEWEST_CHANGES * len(steps):  # the rest are flat channels or triggers
            sizes[column], shares[column] = np.median(moves), len(moves) / len(steps)
    if not sizes:
        return
    lively = [column for column in sizes if shares[column] > max(shares.values()) / 2]
    if len(lively) == len(sizes) and max(sizes.values()) < _ALIKE**2 * min(sizes.values()):
        return
    groups: list[list[int]] = []
    for column in sorted(lively, key=lambda column: -sizes[column]):
        if groups and sizes[groups[-1][0]] < _ALIKE * sizes[column]:
            groups[-1].append(column)
        else:
            groups.append([column])
    most = max(groups, key=len)
    is_clear = most is groups[0] and 2 * len(most) > len(lively)
    parts = []
    for group in groups:
        size = np.format_float_positional(sizes[group[len(group) // 2]], 2, False, False, "-")
        parts.append(f"{_typed(group)} by about {size}")
    if rare := [column for column in sizes if column not in lively]:
        parts.append(f"{_typed(rare)} only now and then")
    raise ReadingError(
        "Its columns are unlike each other, so they are not all EEG. From sample to sample, "
        f"the columns move: {'; '.join(parts)}. Give the EEG, as in --signal "
        f"{_typed(most)}.",
        Proposal(SIGNAL, _typed(most), "" if is_clear else "COLUMNS"),
    )


def _typed(columns: list[int]) -> str:
    return format_subjects(column + 1 for column in columns).replace(" ", "")


def _where(table: Columns, columns: list[int]) -> str:
    if max(columns) < table.n_unnamed:
        if len(columns) == table.n_unnamed:
            return f"all {len(columns)} unnamed channels"
        return f"the unnamed channels {_typed(columns)} of {table.n_unnamed}"
    return f"the columns {listed(table.names[column] for column in columns)}"
