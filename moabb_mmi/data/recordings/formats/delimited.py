"""Finds the table in a text file with a row for each sample, however it was saved."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from moabb_mmi._io.tables import decimal_mark, parse_number, tidy
from moabb_mmi._io.text import read_text
from moabb_mmi.data.recordings.recording import NotARecording
from moabb_mmi.limits import check_limit

# A comma and a space come first, since OpenBCI writes them between numbers with decimal commas.
_DELIMITERS = ("\t", ";", "|", ", ", ",", " ")
_COMMENT = re.compile(r'\s*"?(%|#(?!N/?[AV]|[A-Z/0]+[!?])|//)+ *')
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?", re.IGNORECASE)
_LINES_EXAMINED = 400
_FEWEST_ROWS = 20


@dataclass(frozen=True)
class Delimited:
    """A table's cells by line, the ``names`` of its header, and the ``preamble`` above them."""

    cells: pd.DataFrame
    names: list[str] | None
    preamble: str
    decimal: str

    def numbers(self, column: int, name: str | None = None) -> np.ndarray:
        """Return a column as numbers. Other text is an error if it has a ``name``, else NaN."""
        cells = self.cells[column]
        if pd.api.types.is_numeric_dtype(cells):
            return cells.to_numpy(dtype=float, na_value=np.nan)
        codes, distinct = pd.factorize(cells)
        values = np.full(len(distinct) + 1, np.nan)
        for place, cell in enumerate(distinct):
            try:
                values[place] = (
                    parse_number(tidy(str(cell)), self.decimal) if isinstance(cell, str) else cell
                )
            except ValueError as error:
                if name:
                    line = cells.index[np.argmax(codes == place)]
                    raise ValueError(
                        f"In line {line}, the value {cell!r} of {name} {error}. Write every number "
                        "alike and without a thousands separator, or use the original file."
                    ) from None
                if place >= _FEWEST_ROWS and np.isnan(values).all():
                    break
        return values[codes]


def read_delimited(path: Path) -> Delimited:
    """Read the table, or raise ``NotARecording`` if the file has no long one of numbers."""
    cure = "Split it, or convert it to EDF or FIF."
    check_limit("MB of text in a table", path.stat().st_size // 10**6, cure)
    try:
        lines = read_text(path).split("\n")
    except ValueError as error:
        raise NotARecording("It is not text.") from error
    rows = [n for n, line in enumerate(lines) if line.strip(' \t,;|"') and not _COMMENT.match(line)]
    head = [lines[n][: 10**6] for n in rows[:_LINES_EXAMINED]]
    delimiter, width = _layout(head[len(head) // 2 :][:40])
    check_limit("columns in a table", width, "A table needs a row for each sample: transpose it.")
    cells = [_cells(line, delimiter) for line in head]
    usual = np.median([_count_numbers(row) for row in cells[len(cells) // 2 :]] or [0])
    first = next((k for k, row in enumerate(cells) if _count_numbers(row) >= 0.6 * usual), 0)
    if len(rows) - first < _FEWEST_ROWS or usual < 1:
        raise NotARecording("It is not a table of numbers with a row for each sample.")
    if _is_numbering(cells[first]):
        first += 1  # pandas numbers the columns that have no name
    above = [line for line in lines[: rows[first]] if line.strip()]
    names, header = _header(above, delimiter, len(cells[first]))
    body = [n for n in rows[first:] if lines[n] != header]  # files joined end to end repeat it
    while len(body) > 1 and (
        _count_numbers(last := _cells(lines[body[-1]], delimiter)) < 0.6 * usual
        or (last[0].isalpha() and cells[-2][0][:1].isdigit())
    ):
        body.pop()  # a note, a total, or a line that was cut short
    text = "\n".join(lines[n] for n in body)
    if delimiter == ", ":
        text, delimiter = text.replace(", ", "\t"), "\t"
    decimal = decimal_mark(tidy(cell) for row in cells[first:] for cell in row)
    width = max(width, len(names or ()), *map(len, cells[first:]))
    try:
        table = pd.read_csv(
            io.StringIO(text),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            index_col=False,
            decimal=decimal,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=["", "NaN", "nan", "n/a", "N/A", "#N/A", "NA", "null"],
            low_memory=False,
        )
        table.index = pd.Index(body) + 1
    except ValueError as error:
        raise ValueError(
            f"Its rows do not all have {width} cells ({error}). Check its quotes."
        ) from None
    return Delimited(
        table, names and names + [""] * (width - len(names)), "\n".join(above), decimal
    )


def _is_numbering(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if cell.isdecimal()]
    return (
        len(numbers) > 2
        and numbers == [str(int(numbers[0]) + k) for k in range(len(numbers))]
        and not any(_NUMBER.fullmatch(cell) for cell in cells if not cell.isdecimal())
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == ", ":
        line, delimiter = line.replace(", ", "\t"), "\t"
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _layout(lines: list[str]) -> tuple[str, int]:
    """Return the first delimiter that cuts most lines alike into numbers, and their width."""
    for delimiter in _DELIMITERS:
        rows = [_cells(line, delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1 and _count_numbers(row))
        if 2 * widths.total() > len(rows):
            return delimiter, widths.most_common(1)[0][0]
    return "\t", 1


def _header(above: list[str], delimiter: str, width: int) -> tuple[list[str] | None, str]:
    """Return the names, and their line: the last one above that fits, but not one of units."""
    for line in reversed(above):
        bare = _COMMENT.sub("", line, count=1) if _COMMENT.match(line) else line
        names = [tidy(cell) for cell in _cells(bare, delimiter.strip(" ") or " ")]
        named = list(filter(None, names))
        is_wide = (
            len(names) >= width - 1 and 2 * len(named) > width and not re.search(r"=|: ", bare)
        )
        if is_wide and 2 * len(set(named)) > len(named) + (len(named) > 2):
            return names, line
    return None, ""
