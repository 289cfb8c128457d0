"""Reads BIDS's tables, also after a spreadsheet has saved them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

_NO_VALUE = {"", "n/a", "na", "nan", "#n/a", "null"}
_DELIMITERS = "\t;,|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Table:
    """Rows by their line in the file. Column names are in lower case, and "n/a" is empty."""

    path: Path
    columns: list[str]
    rows: dict[int, dict[str, str]]

    def texts(self, column: str) -> list[str]:
        return [row.get(column, "") for row in self.rows.values()]

    def numbers(self, column: str) -> list[float | None]:
        """Read a column of numbers, written with a decimal point or a decimal comma."""
        texts = [re.sub(r"[\s'’]", "", text).replace("−", "-") for text in self.texts(column)]
        # The mark that some cell has last is the decimal one, unless it could group thousands.
        last = {m[1] for text in texts if (m := re.search(r"([.,])[^.,]*$", text))}
        if len(last) > 1:
            grouped = r"-?[1-9]\d{0,2}([.,]\d{3})"
            last = {
                re.findall("[.,]", t)[-1]
                for t in texts
                if re.search("[.,]", t) and not re.fullmatch(grouped, t)
            }
        decimal = "," if last == {","} else "."
        return [
            self._number(text, decimal, line, column) if text else None
            for line, text in zip(self.rows, texts, strict=True)
        ]

    def _number(self, text: str, decimal: str, line: int, column: str) -> float:
        group = "." if decimal == "," else ","
        is_grouped = re.fullmatch(rf"-?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?", text)
        try:
            number = float((text.replace(group, "") if is_grouped else text).replace(decimal, "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(line, column, "a number of seconds, such as 4.25")
        return number

    def error(self, line: int, column: str, expected: str) -> ValueError:
        return ValueError(
            f"Line {line} of {self.path.name} gives the {column} as "
            f"{self.rows[line][column]!r}. Write {expected}."
        )


def read_table(path: Path, *keys: str) -> Table:
    """Read the table whose header is the first row that has one of the columns ``keys``."""
    text = unicodedata.normalize("NFKC", _decode(path.read_bytes())).replace("\ufeff", "")
    if not text.strip():
        return Table(path, [], {})
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        columns: list[str] = []
        rows = {}
        for line, cells in enumerate(reader, 1):
            cells = [cell.strip() for cell in cells]
            names = [re.sub(r"[\s-]+", "_", cell.casefold()) for cell in cells]
            if set(keys) & set(names) and columns in ([], names):
                columns = names
            elif columns and any(cells):
                has_open_quote = any("\n" in cell and delimiter in cell for cell in cells)
                if any(cells[len(columns) :]) or has_open_quote:
                    raise ValueError(
                        f"Line {line} of {path.name} does not fit its header. Save the table with "
                        "tabs between its cells, and close any quotation mark."
                    )
                cells = ["" if cell.casefold() in _NO_VALUE else cell for cell in cells]
                rows[line] = dict(zip(columns, cells, strict=False))
        if columns:
            return Table(path, columns, rows)
    raise ValueError(
        f"{path.name} has no column {keys[0]!r}. Save it as text, with a header and tabs between "
        "cells."
    )


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    # A byte that is no UTF-8 is taken to be from Windows's Western code page.
    text = content.decode("utf-8", "surrogateescape").replace("\0", "").rstrip("\x1a")
    return re.sub(
        "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text
    )
