"""Reading MOABB's results from CSV."""

import contextlib
from pathlib import Path

import pandas as pd

from moabb_mmi._io.csv_files import write_csv as write_csv
from moabb_mmi._io.numbers import decimal_mark, parse_number
from moabb_mmi._io.tables import read_cells
from moabb_mmi.protocol.columns import KINDS, REQUIRED, Kind, named
from moabb_mmi.report.results.sources import Results, sources_of, warn_if_replaced

_COUNTS, _MEASURES = named(Kind.COUNT), named(Kind.MEASURE)

# Spreadsheets write truth values in their user's language.
_TRUTH = {
    **dict.fromkeys(["true", "1", "yes", "y", "wahr", "vrai", "verdadero", "vero", "waar"], True),
    **dict.fromkeys(["false", "0", "no", "n", "falsch", "faux", "falso", "onwaar"], False),
    "": None,
}


def read_results(path: Results) -> pd.DataFrame:
    """Read MOABB results from a CSV file, even one that a spreadsheet has saved.

    Parameters
    ----------
    path : path-like, or list of them
        A file with the columns dataset, subject, pipeline and score, or the output folder of a
        benchmark or of ``moabb.benchmark``. The rows of several are joined.

    Returns
    -------
    pandas.DataFrame
        The file's named columns. Names and sessions are text, as written. Subjects are integers
        if all are written as such; ``01`` is text.

    Raises
    ------
    ValueError
        If a cell is ambiguous or unreadable. The message names its line and column.
    """
    tables = [
        source if isinstance(source, pd.DataFrame) else _read_file(source)
        for source in sources_of(path)
    ]
    if len(tables) == 1:
        return tables[0]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(subject=as_subjects(table["subject"].astype(str)))


def _read_file(path: Path) -> pd.DataFrame:
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}. Give the CSV file of a MOABB run.")
    warn_if_replaced(path)
    cells = read_cells(path, REQUIRED)
    for column in ("dataset", "subject", "pipeline"):
        empty_lines = cells.index[cells[column] == ""]
        if len(empty_lines):
            raise ValueError(
                f"{path}, line {empty_lines[0]} has no {column}. Fill it in, or remove the line if "
                "it is a note or a total."
            )
    decimal = decimal_mark(cell for name in _MEASURES + _COUNTS for cell in cells.get(name, ()))
    for column in cells.columns.intersection(["subject", "session"]):
        cells[column] = as_labels(cells, column)
    columns = {name: _typed(cells[name], decimal, path) for name in cells}
    return pd.DataFrame(columns).reset_index(drop=True)


def as_labels(table: pd.DataFrame, column: str) -> pd.Series:
    """Return subjects or sessions as text, without the ``.0`` that a column of numbers gains."""
    text = table[column].astype(str)
    # Results with class counts may come from a lab's folders, where 1.0 is a name like any other.
    if "class_counts" in table and not pd.api.types.is_float_dtype(table[column]):
        return text
    whole = text.str.extract(r"^\s*([0-9]+)(?:[.,]0{1,2})?\s*$", expand=False)
    return whole if whole.notna().all() else text


def as_subjects(labels: pd.Series) -> pd.Series:
    """Return subjects as integers where that changes no label."""
    return labels.astype("int64") if labels.str.fullmatch("0|[1-9][0-9]{0,17}").all() else labels


def as_flags(cells: pd.Series, where: str) -> pd.Series:
    """Return True, False or None for each cell. ``where`` and its index name a faulty one."""
    text = cells.astype(object).where(cells.notna(), "").astype(str)
    keys = text.str.casefold().str.removesuffix(".0")
    unknown = text[~keys.isin(list(_TRUTH))]
    if len(unknown):
        line, cell = unknown.index[0], unknown.iloc[0]
        raise ValueError(f"{where} {line}: {cells.name} is {cell!r}. Write True or False.")
    return keys.map(_TRUTH).infer_objects()


def _typed(cells: pd.Series, decimal: str, path: Path) -> pd.Series:
    if cells.name == "subject":
        return as_subjects(cells)
    if KINDS.get(cells.name) is Kind.FLAG:
        return as_flags(cells, f"{path}, line")
    if cells.name in _MEASURES + _COUNTS:
        return _numbers(cells, decimal, path)
    if cells.name not in KINDS:
        with contextlib.suppress(ValueError):
            return _numbers(cells, decimal, path)
    return cells.astype(str)


def _numbers(cells: pd.Series, decimal: str, path: Path) -> pd.Series:
    values = []
    for line, cell in cells.items():
        try:
            values.append(parse_number(cell, decimal, whole=cells.name in _COUNTS))
        except ValueError as error:
            raise ValueError(
                f"{path}, line {line}: the {cells.name} {cell!r} {error}. Write every number with "
                "the same decimal mark and no thousands separator, or use the original file."
            ) from None
    numbers = pd.Series(values, index=cells.index, dtype=float)
    if cells.name not in _MEASURES and (numbers % 1 == 0).all() and (numbers.abs() < 2**53).all():
        return numbers.astype("int64")
    return numbers
