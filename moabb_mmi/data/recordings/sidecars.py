"""A table that describes a recording's events or channels, as BIDS has them."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from moabb_mmi._io.numbers import BadCell, decimal_mark, open_mark, other_mark, parse_column
from moabb_mmi._io.tables import EmptyTable, Table

_NO_VALUE = {"", "n/a", "na", "nan", "#n/a", "null"}


@dataclass(frozen=True)
class Sidecar:
    """Rows by their line in the file. Column names are in lower case, and "n/a" is empty."""

    path: Path
    columns: list[str]
    rows: dict[int, dict[str, str]]

    @classmethod
    def read(cls, path: Path, *keys: str) -> Self:
        """Read the table whose header is the first row that has one of the columns ``keys``."""
        try:
            # Windows saves the µ of a unit in its own code page, which is no cause for a warning.
            table = Table.with_titles(path, keys, fewest=1, strict=False)
        except EmptyTable:
            return cls(path, [], {})
        columns, rows = table.shape.titles, {}
        for line, cells in table.rows():
            has_open_quote = any("\n" in cell and table.shape.delimiter in cell for cell in cells)
            if any(cells[len(columns) :]) or has_open_quote:
                first_line = line - sum(cell.count("\n") for cell in cells)
                raise ValueError(
                    f"Line {first_line} of {path.name} does not fit its header. Save the table "
                    "with tabs between its cells, and close any quotation mark."
                )
            rows[line] = dict(zip(columns, map(_value, cells), strict=False))
        return cls(path, columns, rows)

    def texts(self, column: str) -> list[str]:
        """Return a column's cells, which are all empty if the table lacks it."""
        return [row.get(column, "") for row in self.rows.values()]

    def samples(self, column: str) -> np.ndarray:
        """Read a column of sample numbers, in which 1,250 and 1.250 are both 1250."""
        mark = open_mark(self.texts(column))
        return self._numbers(column, other_mark(mark) if mark else decimal_mark(self.texts(column)))

    def seconds(self, column: str) -> np.ndarray:
        """Read a column of seconds, in which 1,250 is 1.25 unless another cell shows otherwise."""
        texts = self.texts(column)
        return self._numbers(column, open_mark(texts) or decimal_mark(texts))

    def onsets(self, column: str) -> np.ndarray:
        """Read seconds, but refuse them if they would be in order only with grouped thousands."""
        seconds, mark = self.seconds(column), open_mark(self.texts(column))
        if mark and _is_rising(self.samples(column)) and not _is_rising(seconds):
            line = next(line for line, row in self.rows.items() if mark in row.get(column, ""))
            raise self.error(line, column, "seconds without a thousands separator")
        return seconds

    def error(self, line: int, column: str, expected: str) -> ValueError:
        """Return the error for a cell that is not as expected."""
        return ValueError(
            f"Line {line} of {self.path.name} gives the {column} as "
            f"{self.rows[line][column]!r}. Write {expected}."
        )

    def _numbers(self, column: str, decimal: str) -> np.ndarray:
        cells = pd.Series(self.texts(column), list(self.rows), dtype=object)
        try:
            return parse_column(cells, decimal, whole=True)
        except BadCell as bad:
            raise self.error(bad.line, column, f"a number, such as 1250 or 4{decimal}25") from None


def _value(cell: str) -> str:
    return "" if cell.casefold() in _NO_VALUE else unicodedata.normalize("NFKC", cell)


def _is_rising(values: np.ndarray) -> bool:
    return bool(np.all(np.diff(values[np.isfinite(values)]) >= 0))
