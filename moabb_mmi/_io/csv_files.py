"""Writing tables as CSV that a spreadsheet opens safely."""

import os

import pandas as pd

from moabb_mmi._io.cells import protect
from moabb_mmi._io.writing import write_atomically


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically, without its index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which
    :func:`~moabb_mmi.report.read_results` removes.

    Parameters
    ----------
    frame : pandas.DataFrame
        Results, or any other table.
    path : path-like
        The file. Missing folders are made.
    """
    write_atomically(path, csv_text(frame))


def csv_text(frame: pd.DataFrame) -> str:
    """Return what ``write_csv`` writes."""
    safe = frame.rename(columns=protect)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = [protect(cell) for cell in frame.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, frame.index, dtype=object).array)
    return safe.to_csv(index=False, lineterminator="\n")
