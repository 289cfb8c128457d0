"""Reads a table that has a series of numbers in each row, a row at a time."""

import os

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import tidy
from moabb_mmi._io.numbers import BadCell, decimal_mark, parse_column
from moabb_mmi._io.table_shape import delimiter_of_long_rows, is_row, read_head, split_line
from moabb_mmi._io.text import read_lines

_CELLS_EXAMINED = 20


def long_row_delimiter(path: str | os.PathLike[str], fewest: int) -> str | None:
    """Return the table's delimiter, or None unless its rows hold at least so many numbers."""
    return delimiter_of_long_rows(read_head(path, keep_nuls=True), fewest)


def count_rows(path: str | os.PathLike[str]) -> int:
    """Count the lines that are neither blank nor comments."""
    return sum(map(is_row, read_lines(path, strict=False)))


def read_long_rows(
    path: str | os.PathLike[str], delimiter: str
) -> tuple[list[np.ndarray], list[str], str]:
    """Return the rows' numbers, their names if the first cells are such, and the other text."""
    rows, firsts, other_lines, decimal = [], [], [], ""
    for number, line in enumerate(read_lines(path), 1):
        cells = split_line(line.rstrip().removesuffix(delimiter), delimiter) or [""]
        start = [tidy(cell) for cell in cells[1 : 1 + _CELLS_EXAMINED]]
        decimal = decimal or decimal_mark(start, default="")
        examined = parse_column(pd.Series(start, dtype=object), decimal or ".", strict=False)
        if not is_row(line) or len(start) < _CELLS_EXAMINED or np.isnan(examined).all():
            other_lines.append(line[:1000].rstrip())
            continue
        firsts.append(tidy(cells[0]))
        rows.append(_numbers(cells[1:], decimal or ".", number))
        if len(rows[-1]) != len(rows[0]):
            raise ValueError(
                f"Line {number} has {len(cells)} cells, and the first row {len(rows[0]) + 1}. "
                "Check that the file is not cut short."
            )
    text = "\n".join(other_lines)
    values = parse_column(pd.Series(firsts, dtype=object), decimal or ".", strict=False)
    if np.isnan(values).all():
        return rows, firsts, text
    if firsts not in (
        [str(row) for row in range(len(rows))],
        ["", *map(str, range(len(rows) - 1))],
    ):
        for row, value in enumerate(values):  # unless they are pandas' numbers of the rows
            rows[row] = np.r_[value, rows[row]]
    return rows, [], text


def _numbers(cells: list[str], decimal: str, line: int) -> np.ndarray:
    try:
        return np.array(cells if decimal == "." else [_with_point(cell) for cell in cells], float)
    except ValueError:
        pass  # the slower reader knows more spellings, and names a cell that is no number
    try:
        return parse_column(pd.Series(cells, dtype=object), decimal)
    except BadCell as bad:
        raise ValueError(f"In line {line}, the value {bad.cell!r} {bad}.") from None


def _with_point(cell: str) -> str:
    """Swap the marks, so that a point among decimal commas does not pass for one."""
    return cell.replace(".", " . ").replace(",", ".")
