"""The columns of a table of samples, and which of them hold EEG, markers and times."""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from moabb_mmi._io.numbers import BadCell, parse_column
from moabb_mmi._io.tables import NumberTable
from moabb_mmi._io.text import NotText
from moabb_mmi.data.recordings.formats.devices import device_columns
from moabb_mmi.data.recordings.recording import NotARecording
from moabb_mmi.data.recordings.signals import is_counter, kind_of_name
from moabb_mmi.data.recordings.trial_columns import column_named
from moabb_mmi.limits import check_limit
from moabb_mmi.names import channel_key, listed, match_name, name_key

UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
LOWEST_RATE, HIGHEST_RATE = 30, 30_000
# A time in seconds beyond this is a Unix time.
UNIX_TIMES = 1e9

_ELECTRODE = re.compile(
    r"(fp|af|ft|fc|tp|cp|po|[ftcpoimna]|[afctp]{3}|p[po]o)(z|\d\d?h?)"
    r"|(e|ch|chan|channel|eeg|exg|exg channel)[ _.-]?\d+"
)
_MARKER = re.compile(
    r"(software|eeg\.?)?(markers?|events?|triggers?|stim(ulus|ulations?)?|labels?|class|cues?"
    r"|annotations?|condition|target|elements|trg|sti)(\d*|id|code|type|name|channel|value(int)?|hardware)"
)
_TIME = re.compile(r"time|^t$|^(secs?|seconds|ms)$")
_MILLISECONDS = re.compile(r"(\b|_)m(illi)?s")


@dataclass(frozen=True)
class Columns:
    """A table's cells by line and column. Without a header, the ``names`` are guessed."""

    cells: pd.DataFrame
    names: list[str]
    has_header: bool
    preamble: str
    decimal: str

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as numbers, with NaN for any other text."""
        return parse_column(self.cells[column], self.decimal, strict=False)

    def signal(self, column: int) -> np.ndarray:
        """Return a column that must hold numbers alone."""
        try:
            return parse_column(self.cells[column], self.decimal)
        except BadCell as bad:
            raise ValueError(
                f"In line {bad.line}, the value {bad.cell!r} of {self.names[column]} {bad}. Write "
                "every number alike and without a thousands separator, or use the original file."
            ) from None

    def find(self, key: str) -> int | None:
        """Return the place of the first column whose name has this ``name_key``."""
        keys = [name_key(name) for name in self.names]
        return keys.index(key) if key in keys else None


def read_columns(path: Path) -> Columns:
    """Read the table, or raise ``NotARecording`` if the file has no long one of numbers."""
    megabytes = path.stat().st_size // 10**6
    check_limit("MB of text in a table", megabytes, "Split it, or convert it to EDF or FIF.")
    try:
        table = NumberTable.find(path)
        if table is None:
            raise NotARecording("It is not a table of numbers with a row for each sample.")
        shape = table.shape
        cure = "A table needs a row for each sample: transpose it."
        check_limit("columns in a table", shape.width, cure)
        cells = table.cells()
    except NotText as error:
        raise NotARecording("It is not text.") from error
    columns = Columns(cells, [], bool(shape.titles), shape.preamble, shape.decimal)
    names = shape.titles or _guessed_names(columns)
    return replace(columns, names=names + [""] * (shape.width - len(names)))


def _guessed_names(table: Columns) -> list[str]:
    columns = np.array([table.numbers(column) for column in table.cells])
    n_used = max(np.flatnonzero(table.cells.notna().any()), default=0) + 1
    if names := device_columns(columns[:n_used], table.preamble):
        return names
    names, n_signals = [], 0
    for number, values in enumerate(columns, 1):
        if np.isfinite(values).mean() > 0.5 and not is_counter(values) and not _is_clock(values):
            n_signals += 1
            names.append(f"Ch{n_signals}")
        else:
            names.append(f"Time {number}")
    return names


def _is_clock(values: np.ndarray) -> bool:
    never_falls = values[-1] > values[0] and np.diff(values).min() >= 0
    return bool(never_falls and len(np.unique(values)) > len(values) / 300 + 3)


def electrode_name(name: str) -> str:
    """Return a column's name without its unit, and without the prefix that some headsets add."""
    return re.sub(r"^(EEG\.|RAW[_ ])", "", UNIT.sub("", name), flags=re.IGNORECASE)


def marker_columns(names: list[str], chosen: str | None) -> list[int]:
    """Return the column that the user chose, by name or number, or else those named as markers."""
    if chosen is None:
        return [
            column
            for column, key in enumerate(map(name_key, names))
            if _MARKER.fullmatch(key) and key != "markertype"  # Emotiv's is no marker
        ]
    if chosen not in names and re.fullmatch(r"-?\d+", chosen):
        number = int(chosen)
        if 0 < abs(number) <= len(names):
            return [number - 1 if number > 0 else len(names) + number]
    try:
        return [names.index(match_name(chosen, filter(None, names), "column"))]
    except ValueError as error:
        raise NotARecording(f"{error} --marker-column also takes a column's number.") from None


def eeg_columns(table: Columns, marked: list[int], notes: list[str]) -> list[int]:
    """Return the columns with the names of electrodes, or else all that may hold a signal."""
    electrodes, others = [], []
    for column, name in enumerate(table.names):
        if column in marked or not _may_be_eeg(name):
            continue
        if _ELECTRODE.fullmatch(channel_key(electrode_name(name))):
            electrodes.append(column)
        elif _varies_like_a_signal(table.numbers(column)):
            others.append(column)
    if not electrodes and len(others) < 2:
        names = listed(filter(None, table.names))
        raise NotARecording(f"None of its columns looks like EEG: {names}.")
    if electrodes and others:
        names = listed(table.names[column] for column in others)
        notes.append(f"Not taken for EEG, as no electrode is named so: {names}.")
    return electrodes or others


def _may_be_eeg(name: str) -> bool:
    if not name or column_named(name) or _TIME.search(name.casefold()):
        return False
    return kind_of_name(electrode_name(name)) == "eeg"


def _varies_like_a_signal(values: np.ndarray) -> bool:
    is_filled = np.isfinite(values).mean() > 0.5
    return bool(is_filled and np.mean(values[1:] != values[:-1]) > 0.5 and not is_counter(values))


def time_stamps(table: Columns, columns: list[int]) -> np.ndarray | None:
    """Return the first of these columns that holds times and is no counter, in seconds."""
    for column in columns:
        name = table.names[column].casefold()
        if not _TIME.search(name):
            continue
        values = _numbers_or_dates(table, column)
        known = values[np.isfinite(values)]
        if len(known) < len(values) / 2 or known[-1] <= known[0]:
            continue
        says_unit = _MILLISECONDS.search(name)
        may_count = np.all(known == np.round(known)) and known[0] < UNIX_TIMES and not says_unit
        if may_count and (np.median(np.diff(known)) == 1 or not table.has_header):
            continue
        step = (known[-1] - known[0]) / (len(known) - 1)
        # The rates of EEG span less than the factor between two units.
        units = (1e-3,) if says_unit else (1, 1e-3, 1e-6, 1e-9)
        for unit in units:
            if LOWEST_RATE <= 1 / (step * unit) < HIGHEST_RATE:
                return np.where(np.isfinite(values), values * unit, np.nan)
        if known[0] > UNIX_TIMES:
            raise NotARecording("Its rows follow too slowly for EEG. Record every sample.")
    return None


def _numbers_or_dates(table: Columns, column: int) -> np.ndarray:
    values = table.numbers(column)
    if np.isnan(values).mean() <= 0.5:
        return values
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(table.cells[column].astype(str), errors="coerce", utc=True)
    return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
