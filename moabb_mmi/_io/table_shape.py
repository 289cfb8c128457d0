"""Finds a table in the first lines of a text: by the titles of its columns, or by its numbers."""

import csv
import os
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from moabb_mmi._io.cells import column_key, tidy
from moabb_mmi._io.numbers import decimal_mark
from moabb_mmi._io.text import read_lines

_DELIMITERS = ("\t", ";", "|", ",")
# A comma and a space come first, since OpenBCI writes them between numbers with decimal commas.
_BETWEEN_NUMBERS = ("\t", ";", "|", ", ", ",", " ")
_COMMENT = re.compile(r'\s*"?(%|#(?!N/?[AV]|[A-Z/0]+[!?])|//)+ *')
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?", re.IGNORECASE)
_ROWS_EXAMINED = 400
_LONGEST_LINE_EXAMINED = 10**6
_MOST_EXAMINED = 4 * _LONGEST_LINE_EXAMINED
_FEWEST_ROWS = 20
# A row of a table of numbers has at least this share of the numbers that most rows have.
_SHARE_OF_NUMBERS = 0.6


@dataclass(frozen=True)
class Shape:
    """How a table lies in its file. Its rows start at the line ``first_line``, counted from 1.

    ``header`` is the line with the ``titles``, as it was written, and empty if there is none.
    """

    delimiter: str
    titles: list[str]
    header: str
    first_line: int


@dataclass(frozen=True)
class NumbersShape(Shape):
    """A table of numbers. The ``preamble`` is all text above its first row."""

    preamble: str
    width: int
    decimal: str
    usual_count: float
    starts_with_number: bool

    def is_footer(self, line: str) -> bool:
        """Tell whether a last line is a note or a total, or was cut short."""
        cells = split_line(line, self.delimiter)
        is_labelled = self.starts_with_number and cells[0].isalpha()
        return is_labelled or _count_numbers(cells) < _SHARE_OF_NUMBERS * self.usual_count


def read_head(
    path: str | os.PathLike[str], *, strict: bool = True, keep_nuls: bool = False
) -> list[str]:
    """Read as many lines as it needs to tell a table's shape, as ``read_lines`` does."""
    head, n_rows, size = [], 0, 0
    with closing(read_lines(path, strict=strict, keep_nuls=keep_nuls)) as lines:
        for line in lines:
            head.append(line[:_LONGEST_LINE_EXAMINED].removesuffix("\n"))
            n_rows += is_row(head[-1])
            size += len(head[-1])
            if n_rows == _ROWS_EXAMINED or size > _MOST_EXAMINED:
                break
    return head


def is_blank(line: str) -> bool:
    """Tell whether a line has nothing but empty cells."""
    return not line.strip(' \t,;|"\n')


def is_row(line: str) -> bool:
    """Tell whether a line is neither blank nor a comment."""
    return not is_blank(line) and not _COMMENT.match(line)


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line, without their quotes."""
    if delimiter == ", ":
        line, delimiter = line.replace(", ", "\t"), "\t"
    elif delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def shape_by_titles(head: Sequence[str], wanted: Collection[str], fewest: int) -> Shape | None:
    """Find the header: the first line with ``fewest`` of the wanted titles, or else with most."""
    best, most = None, 0
    for delimiter in _DELIMITERS:
        for number, line in enumerate(head, 1):
            titles = [column_key(tidy(cell)) for cell in split_line(line, delimiter)]
            count = len(set(wanted) & set(titles))
            if count > most:
                best, most = Shape(delimiter, titles, line, number + 1), count
            if count >= fewest:
                return best
    return best


def shape_by_numbers(head: Sequence[str]) -> NumbersShape | None:
    """Find a long table of numbers, which may lack a header and have any text above it."""
    places = [place for place, line in enumerate(head) if is_row(line)]
    middle = len(places) // 2
    delimiter, width = _delimiter_and_width([head[place] for place in places[middle:][:40]])
    rows = [split_line(head[place], delimiter) for place in places]
    counts = np.array([_count_numbers(row) for row in rows])
    if len(rows) < _FEWEST_ROWS or np.median(counts[middle:]) < 1:
        return None
    usual_count = float(np.median(counts[middle:]))
    first = int(np.argmax(counts >= _SHARE_OF_NUMBERS * usual_count))
    if len(rows) - first < _FEWEST_ROWS:
        return None
    if _is_numbering(rows[first]):
        first += 1  # pandas numbers the columns that have no name
    above = [line for line in head[: places[first]] if line.strip()]
    titles, header = _titles_above(above, delimiter, len(rows[first]))
    return NumbersShape(
        delimiter,
        titles,
        header,
        first_line=places[first] + 1,
        preamble="\n".join(above),
        width=max(width, len(titles), *map(len, rows[first:])),
        decimal=decimal_mark(tidy(cell) for row in rows[first:] for cell in row),
        usual_count=usual_count,
        starts_with_number=rows[-2][0][:1].isdigit(),
    )


def delimiter_of_long_rows(head: Sequence[str], fewest: int) -> str | None:
    """Return the delimiter of a table whose rows, however few, hold at least so many numbers."""
    starts = [line[: 40 * fewest] for line in head if is_row(line)]
    for delimiter in _BETWEEN_NUMBERS:
        if starts and _count_numbers(split_line(starts[-1], delimiter)) >= fewest:
            return delimiter
    return None


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _delimiter_and_width(lines: list[str]) -> tuple[str, int]:
    """Return the first delimiter that cuts most lines alike into numbers, and their width."""
    for delimiter in _BETWEEN_NUMBERS:
        rows = [split_line(line, delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1 and _count_numbers(row))
        if 2 * widths.total() > len(rows):
            return delimiter, widths.most_common(1)[0][0]
    return "\t", 1


def _is_numbering(cells: list[str]) -> bool:
    """Tell whether the only numbers of a row count up by one."""
    numbers = [cell for cell in cells if cell.isdecimal()]
    if len(numbers) < 3 or len(numbers) < _count_numbers(cells):
        return False
    return numbers == [str(int(numbers[0]) + step) for step in range(len(numbers))]


def _titles_above(above: list[str], delimiter: str, width: int) -> tuple[list[str], str]:
    """Return the titles, and their line: the last one above that fits, but not one of units."""
    for line in reversed(above):
        bare = _COMMENT.sub("", line, count=1) if _COMMENT.match(line) else line
        titles = [tidy(cell) for cell in split_line(bare, delimiter.strip(" ") or " ")]
        named = list(filter(None, titles))
        is_wide = len(titles) >= width - 1 and 2 * len(named) > width
        is_setting = re.search(r"=|: ", bare)
        most_repeated = len(named) + 1 if len(named) > 2 else len(named)
        if is_wide and not is_setting and 2 * len(set(named)) > most_repeated:
            return titles, line
    return [], ""
