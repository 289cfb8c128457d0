"""The cells of a CSV file that may have been through a spreadsheet."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Collection, Iterable

import pandas as pd

from moabb_mmi._io.text import read_text

_DELIMITERS = ",;\t|"
_LINES_BEFORE_HEADER = 30
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\ufeff")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "none", "null", "-", "–", "—"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def protect(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def tidy(cell: str) -> str:
    """Remove the differences that cannot be seen."""
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()


def unprotect(cell: str) -> str:
    """Undo ``protect``."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def column_key(title: object) -> str:
    """Return a column's title as MOABB spells it: ``N Sessions`` is ``n_sessions``."""
    return re.sub(r"[\s-]+", "_", str(title).strip().casefold())


def read_cells(path: str | os.PathLike[str], required: Collection[str]) -> pd.DataFrame:
    """Read the table whose header has the required columns: text, indexed by line number."""
    text = read_text(path)
    reader = csv.reader(
        io.StringIO(text), delimiter=_find_delimiter(text, required, path), skipinitialspace=True
    )
    header: list[str] = []
    rows: dict[int, list[str]] = {}
    try:
        for raw in reader:
            cells = [tidy(cell) for cell in raw]
            keys = [column_key(cell) for cell in cells]
            if not header:
                header = keys if set(required) <= set(keys) else []
            elif any(cells) and keys != header:  # files joined end to end repeat the header
                where = f"{path}, line {reader.line_num}"
                rows[reader.line_num] = _fit_to_header(cells, header, required, where)
    except csv.Error as error:
        raise ValueError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from error

    repeated = sorted({key for key in header if key and header.count(key) > 1})
    if repeated:
        raise ValueError(f"{path} has the column {repeated[0]!r} twice. Remove or rename one.")
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)
    return table[[key for key in header if key and not key.startswith("unnamed:")]]


def _find_delimiter(text: str, required: Collection[str], path: object) -> str:
    lines = [line for line in text.split("\n") if line.strip(_DELIMITERS + " ")]
    found: set[str] = set()
    for line in lines[:_LINES_BEFORE_HEADER]:
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            found = max(found, set(required) & set(map(column_key, cells)), key=len)
            if len(found) == len(required):
                return delimiter
    missing = ", ".join(name for name in required if name not in found)
    problem = f"has no column named {missing}" if lines else "is empty"
    raise ValueError(
        f"{path} {problem}. MOABB results are a CSV file whose header has {', '.join(required)}."
    )


def _fit_to_header(
    cells: list[str], header: list[str], required: Collection[str], where: str
) -> list[str]:
    if set(required) <= set(map(column_key, cells)):
        raise ValueError(
            f"{where} starts a second table with other columns. Join the files with pandas.concat."
        )
    width = max(position for position, key in enumerate(header) if key) + 1
    if len(cells) < width or any(cells[len(header) :]):
        raise ValueError(
            f"{where} does not have the header's {width} cells. Remove notes below the "
            "table, quote cells that hold the separator, and check that the file is not cut short."
        )
    return [unprotect(cell) for cell in cells[:width]] + [""] * (len(header) - width)


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the mark of the first number that shows one beyond doubt, or else a point."""
    for cell in cells:
        found = re.fullmatch(r"[+-]?(\d*)([.,])(\d+)(e[+-]?\d+)?\s*%?", cell, re.IGNORECASE)
        if found and (len(found[3]) != 3 or found[1] in ("", "0")):
            return found[2]
    return "."


def parse_number(cell: str, decimal: str, *, whole: bool = False) -> float:
    """Read a number, a percentage or an empty cell. Raise ValueError where there is doubt."""
    if cell.casefold() in _MISSING:
        return math.nan
    text = cell.replace("\u2212", "-").removesuffix("%").strip()
    grouping = "," if decimal == "." else "."
    grouped = re.fullmatch(
        rf"([+-]?[1-9]\d{{0,2}})((?:[{grouping}\s'’]\d{{3}})+)([{decimal}]\d*)?", text
    )
    if grouped:
        if grouped[2][0] == grouping and len(grouped[2]) == 4 and not (whole or grouped[3]):
            raise ValueError("may have a decimal mark or a thousands separator")
        text = grouped[1] + re.sub(r"\D", "", grouped[2]) + (grouped[3] or "")
    if grouping in text or not _PLAIN_NUMBER.fullmatch(text.replace(decimal, ".")):
        raise ValueError(f"is not a number with {decimal!r} as its decimal mark")
    return float(text.replace(decimal, ".")) / (100 if cell.endswith("%") else 1)
