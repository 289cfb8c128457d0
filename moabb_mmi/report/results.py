"""Reading and writing MOABB's results as CSV."""

import contextlib
import os
from pathlib import Path

import pandas as pd

from moabb_mmi.report.spreadsheet import decimal_mark, parse_number, protect, read_cells
from moabb_mmi.textfiles import write_atomically

REQUIRED = ("dataset", "subject", "pipeline", "score")
TEXT = ("dataset", "pipeline", "session", "evaluation", "paradigm", "metric", "events", "cv")
COUNTS = ("samples", "samples_test", "n_classes", "channels", "n_sessions", "seed")
MEASURES = ("score", "time", "fmin", "fmax", "tmin", "tmax", "resample")

# Spreadsheets write truth values in their user's language.
_TRUTH = {
    **dict.fromkeys(["true", "1", "yes", "y", "wahr", "vrai", "verdadero", "vero", "waar"], True),
    **dict.fromkeys(["false", "0", "no", "n", "falsch", "faux", "falso", "onwaar"], False),
    "": None,
}


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically, without its index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which
    :func:`read_results` removes.

    Parameters
    ----------
    frame : pandas.DataFrame
        Results, or any other table.
    path : path-like
        The file. Missing folders are made.
    """
    safe = frame.astype(object).map(protect).rename(columns=protect)
    for position, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, frame.iloc[:, position].array)
    write_atomically(path, safe.to_csv(index=False, lineterminator="\n"))


def read_results(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read MOABB results from a CSV file, even one that a spreadsheet has saved.

    Parameters
    ----------
    path : path-like
        A file with the columns dataset, subject, pipeline and score, or a folder that holds one
        named ``results.csv``.

    Returns
    -------
    pandas.DataFrame
        The file's named columns. Names and sessions are text; subjects are integers if all are.

    Raises
    ------
    ValueError
        If a cell is ambiguous or unreadable. The message names its line and column.
    """
    path = Path(path) / "results.csv" if Path(path).is_dir() else Path(path)
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}. Give the CSV file of a MOABB run.")
    cells = read_cells(path, REQUIRED)
    for column in ("dataset", "subject", "pipeline"):
        for line in cells.index[cells[column] == ""]:
            raise ValueError(
                f"{path}, line {line} has no {column}. Fill it in, or remove the line if it is a "
                "note or a total."
            )
    decimal = decimal_mark(cell for name in MEASURES + COUNTS for cell in cells.get(name, ()))
    columns = {name: _typed(cells[name], decimal, path) for name in cells}
    return pd.DataFrame(columns).reset_index(drop=True)


def without_decimals(cells: pd.Series) -> pd.Series:
    """Return identifiers as text, without the zeros that a spreadsheet adds to whole numbers."""
    return cells.astype(str).str.strip().str.replace(r"^(\d+)[.,]0{1,2}$", r"\1", regex=True)


def as_subjects(cells: pd.Series) -> pd.Series:
    """Return subjects as integers where all are, so that 1, 01 and 1.0 are one person."""
    text = without_decimals(cells)
    return text.astype("int64") if text.str.fullmatch("[0-9]{1,18}").all() else text


def _typed(cells: pd.Series, decimal: str, path: Path) -> pd.Series:
    if cells.name == "subject":
        return as_subjects(cells)
    if cells.name == "session":
        return without_decimals(cells)
    if cells.name == "simulated":
        for line, cell in cells[~cells.str.casefold().isin(list(_TRUTH))].items():
            raise ValueError(f"{path}, line {line}: simulated is {cell!r}. Write True or False.")
        return cells.str.casefold().map(_TRUTH).infer_objects()
    if cells.name in MEASURES + COUNTS:
        return _numbers(cells, decimal, path)
    if cells.name not in TEXT:
        with contextlib.suppress(ValueError):
            return _numbers(cells, decimal, path)
    return cells.astype(str)


def _numbers(cells: pd.Series, decimal: str, path: Path) -> pd.Series:
    values = []
    for line, cell in cells.items():
        try:
            values.append(parse_number(cell, decimal, whole=cells.name in COUNTS))
        except ValueError as error:
            raise ValueError(
                f"{path}, line {line}: the {cells.name} {cell!r} {error}. Write every number with "
                "the same decimal mark and no thousands separator, or use the original file."
            ) from None
    numbers = pd.Series(values, index=cells.index, dtype=float)
    if cells.name not in MEASURES and (numbers % 1 == 0).all() and (numbers.abs() < 2**53).all():
        return numbers.astype("int64")
    return numbers
