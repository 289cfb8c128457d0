"""Reads the columns of a text file, whichever way round it has them."""

import re
from pathlib import Path

import pandas as pd

from moabb_mmi._io.long_rows import count_rows, long_row_delimiter, read_long_rows
from moabb_mmi._io.tables import NumberTable
from moabb_mmi._io.text import NotText
from moabb_mmi.data.recordings.facts import AXES, READER_ADVICE, NotARecording, Proposal
from moabb_mmi.data.recordings.formats.rate import rates_in_header
from moabb_mmi.data.recordings.formats.table_columns import MOST_UNNAMED, Columns, is_electrode
from moabb_mmi.data.recordings.reading import SIGNAL_AXES, Reading
from moabb_mmi.limits import check_limit

_OPENVIBE_RATE = re.compile(r"time:([\d.]+)hz", re.IGNORECASE)
# With so many numbers in a row, a table may have its samples in columns.
_LONG_ROW = 100
_MOST_ROWS_PROPOSED = 33


def read_columns(path: Path, reading: Reading) -> Columns:
    """Read the table, or raise ``NotARecording`` if the file has no long one of numbers."""
    megabytes = path.stat().st_size // 10**6
    check_limit("MB of text in a table", megabytes, "Split it, or convert it to EDF or FIF.")
    try:
        if reading.axis_order == list(SIGNAL_AXES):
            return _from_rows(path)
        return _from_columns(path, reading)
    except NotText as error:
        raise NotARecording(f"It is not text. {READER_ADVICE}") from error


def _from_columns(path: Path, reading: Reading) -> Columns:
    table = NumberTable.find(path)
    if table is None:
        if long_row_delimiter(path, _LONG_ROW):
            raise _long_rows_error(count_rows(path))
        raise NotARecording("It is not a table of numbers with a row for each sample.")
    shape = table.shape
    n_electrodes = sum(map(is_electrode, shape.titles))
    if shape.width >= _LONG_ROW and len(reading.axis_order) != 2:
        n_rows = count_rows(path)
        is_unnamed = not n_electrodes and not reading.signal_items
        if n_rows < shape.width or (is_unnamed and shape.width > MOST_UNNAMED):
            raise _long_rows_error(n_rows)
    cure = "If it has a channel in each row, give --axes channels,times."
    check_limit("columns in a table", shape.width, cure)
    if not reading.signal_items:
        check_limit("channels", n_electrodes or shape.width, "Choose some with --signal.")

    cells, damaged = table.columns()
    names = shape.titles + [""] * (shape.width - len(shape.titles))
    n_unnamed = 0 if shape.titles else shape.width
    rates = rates_in_header(shape.preamble)
    columns = Columns(cells, names, n_unnamed, rates, shape.preamble, shape.decimal, damaged)
    column = columns.find("samplingrate")  # OpenViBE 1
    if column is not None:
        columns.rates = [float(columns.numbers(column)[0])]
    elif match := _OPENVIBE_RATE.match(names[0]):
        columns.rates = [float(match[1])]
    return columns


def _long_rows_error(n_rows: int) -> NotARecording:
    blank = "ORDER" if n_rows > _MOST_ROWS_PROPOSED else ""
    proposal = Proposal(AXES, ",".join(SIGNAL_AXES), blank)
    return NotARecording(
        f"It has {n_rows} long rows. If each is a channel, give --axes channels,times; if each is "
        "a sample, --axes times,channels. A whole trial in each row needs a --reader "
        "FILE.py of your own.",
        proposal if 1 < n_rows <= MOST_UNNAMED else None,
    )


def _from_rows(path: Path) -> Columns:
    delimiter = long_row_delimiter(path, _LONG_ROW // 2)
    if delimiter is None:
        raise NotARecording("It has no long rows of numbers, as --axes channels,times says.")
    check_limit("channels", count_rows(path), "Check --axes.")
    rows, names, text = read_long_rows(path, delimiter)
    cells = [pd.Series(row, copy=False) for row in rows]
    n_unnamed = 0 if names else len(rows)
    return Columns(cells, names or [""] * len(rows), n_unnamed, rates_in_header(text), text)
