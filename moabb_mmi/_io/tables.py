"""Reads a table of text that may have been through a spreadsheet, a part at a time.

``Table`` gives rows of text under known titles. ``NumberTable`` is the same reader for a long
table of numbers, which pandas converts in blocks.
"""

import csv
import io
import mmap
import os
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import column_key, tidy, unprotect
from moabb_mmi._io.table_shape import (
    NumbersShape,
    Shape,
    is_blank,
    is_row,
    read_head,
    shape_by_numbers,
    shape_by_titles,
    split_line,
)
from moabb_mmi._io.text import NotText, most_lines, read_lines

FilePath = str | os.PathLike[str]

_CELLS_IN_A_BLOCK = 100_000
# With NUL bytes in more than this share of its first lines, a file is binary.
_MOST_DAMAGED = 0.05
_NO_NUMBER = ["", "NaN", "nan", "n/a", "N/A", "#N/A", "NA", "null"]


class EmptyTable(ValueError):
    """The file holds nothing."""


@dataclass(frozen=True)
class Table:
    """A table in a file. It holds none of its rows. ``strict`` is that of ``read_lines``."""

    path: FilePath
    shape: Shape
    strict: bool = True

    @classmethod
    def with_titles(
        cls, path: FilePath, wanted: Collection[str], fewest: int, *, strict: bool = True
    ) -> Self:
        """Find the table whose header has at least ``fewest`` of the wanted titles."""
        head = read_head(path, strict=strict)
        shape = shape_by_titles(head, wanted, fewest)
        missing = [title for title in wanted if shape is None or title not in shape.titles]
        if shape and len(wanted) - len(missing) >= fewest:
            return cls(path, shape, strict)
        conjunction = ", " if fewest == len(wanted) else " or "
        cure = f"It must be a table, saved as text, whose header has {conjunction.join(wanted)}."
        if all(map(is_blank, head)):
            raise EmptyTable(f"{path} is empty. {cure}")
        raise ValueError(f"{path} has no column named {conjunction.join(missing)}. {cure}")

    def lines(self) -> Iterator[str]:
        """Yield the lines from the first row on."""
        return islice(read_lines(self.path, strict=self.strict), self.shape.first_line - 1, None)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line and the tidy cells of each row, without empty rows or repeated headers."""
        reader = csv.reader(self.lines(), delimiter=self.shape.delimiter, skipinitialspace=True)
        lines_above = self.shape.first_line - 1
        try:
            for written in reader:
                cells = [tidy(cell) for cell in written]
                if any(cells) and [column_key(cell) for cell in cells] != self.shape.titles:
                    yield lines_above + reader.line_num, cells
        except csv.Error as error:
            line = lines_above + reader.line_num
            raise ValueError(f"{self.path}, line {line}: {error}. Check its quotes.") from error


@dataclass(frozen=True)
class NumberTable(Table):
    """A long table of numbers, whose columns are known by their places."""

    shape: NumbersShape

    @classmethod
    def find(cls, path: FilePath) -> Self | None:
        """Return the file's table of numbers, if it has one."""
        head = read_head(path, keep_nuls=True)
        if sum("\0" in line for line in head) > _MOST_DAMAGED * len(head):
            raise NotText(f"{path} is damaged, or not text. Save it again as UTF-8.")
        shape = shape_by_numbers(["" if "\0" in line else line for line in head])
        return None if shape is None else cls(path, shape)

    def columns(self) -> tuple[list[pd.Series], list[int]]:
        """Return the columns, indexed by their lines, and the lines that NUL bytes have spoilt.

        A column with any text is text throughout, as it was written.
        """
        size = most_lines(self.path)
        # Unlike the heap, a mapping goes back to the system as soon as its column is dropped.
        numbers = [np.frombuffer(mmap.mmap(-1, 8 * size)) for _ in range(self.shape.width)]
        lines, n_rows, damaged = np.empty(size, int), 0, list[int]()
        texts: dict[int, list[pd.Series]] = defaultdict(list)
        for block in self._blocks(damaged):
            rows = slice(n_rows, n_rows + len(block))
            lines[rows], n_rows = block.index, rows.stop
            for column, values in enumerate(numbers):
                if block[column].dtype.kind in "iuf":
                    values[rows] = block[column]
                else:
                    values[rows] = np.nan
                    texts[column].append(block[column].copy())
        mixed = [column for column in texts if not np.isnan(numbers[column][:n_rows]).all()]
        if mixed:
            texts |= {column: [] for column in mixed}
            for block in self._blocks([], mixed):
                for column in mixed:
                    texts[column].append(block[column].copy())
        index = pd.Index(lines[:n_rows])
        columns = [pd.Series(values[:n_rows], index, copy=False) for values in numbers]
        for column, pieces in texts.items():
            columns[column] = pd.concat(pieces).reindex(index)
        return columns, damaged

    def _blocks(
        self, damaged: list[int], text_columns: Collection[int] = ()
    ) -> Iterator[pd.DataFrame]:
        """Yield the rows a block at a time, indexed by their lines, without notes or a total."""
        size = max(_CELLS_IN_A_BLOCK // self.shape.width, 50)
        lines = islice(read_lines(self.path, keep_nuls=True), self.shape.first_line - 1, None)
        waiting: list[tuple[int, str]] = []
        for number, line in enumerate(lines, self.shape.first_line):
            line = line.removesuffix("\n")
            if "\0" in line:
                damaged.append(number)
            elif is_row(line) and line != self.shape.header:  # files joined end to end repeat it
                waiting.append((number, line))
            if len(waiting) == 2 * size:  # one block is held back, as the footer may be in it
                yield self._converted(waiting[:size], text_columns)
                del waiting[:size]
        while len(waiting) > 1 and self.shape.is_footer(waiting[-1][1]):
            waiting.pop()
        yield self._converted(waiting, text_columns)

    def _converted(
        self, lines: list[tuple[int, str]], text_columns: Collection[int]
    ) -> pd.DataFrame:
        text, delimiter = "\n".join(line for _, line in lines), self.shape.delimiter
        if delimiter == ", ":
            text, delimiter = text.replace(", ", "\t"), "\t"
        try:
            # pandas only warns if it is the first line that has too many cells.
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                block = pd.read_csv(
                    io.StringIO(text),
                    sep=r"\s+" if delimiter == " " else delimiter,
                    names=range(self.shape.width),
                    index_col=False,
                    dtype=dict.fromkeys(text_columns, str),
                    decimal=self.shape.decimal,
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values=_NO_NUMBER,
                    low_memory=False,
                )
            block.index = pd.Index([number for number, _ in lines])
        except (ValueError, pd.errors.ParserWarning):
            raise ValueError(self._misfit(lines)) from None
        return block

    def _misfit(self, lines: list[tuple[int, str]]) -> str:
        """Say which line pandas could not fit into the table."""
        where = f"A line from {lines[0][0]} to {lines[-1][0]}"
        for number, line in lines:
            if (
                line.count('"') % 2
                or len(split_line(line, self.shape.delimiter)) > self.shape.width
            ):
                where = f"Line {number}"
                break
        return f"{where} does not have the table's {self.shape.width} cells. Check its quotes."


def read_cells(path: FilePath, required: Collection[str]) -> pd.DataFrame:
    """Read the table whose header has the required columns: text, indexed by line number."""
    table = Table.with_titles(path, required, len(required))
    titles = table.shape.titles
    repeated = sorted({title for title in titles if title and titles.count(title) > 1})
    if repeated:
        raise ValueError(f"{path} has the column {repeated[0]!r} twice. Remove or rename one.")
    rows = {
        line: _fit_to_header(cells, titles, required, f"{path}, line {line}")
        for line, cells in table.rows()
    }
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=titles, dtype=object)
    return cells[[title for title in titles if title and not title.startswith("unnamed:")]]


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
