"""Numbers with a decimal point or a decimal comma, and perhaps with their thousands grouped."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import tidy

_MISSING = {"", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "none", "null", "-", "–", "—"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_WITH_MARK = re.compile(r"[+-]?[\d\s'’.,]*(?P<mark>[.,])\d+(e[+-]?\d+)?", re.IGNORECASE)
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
# For each decimal mark, a number whose thousands are grouped.
_GROUPED = {
    decimal: re.compile(
        rf"(?P<head>[+-]?[1-9]\d{{0,2}})(?P<groups>(?:[{grouping}\s'’]\d{{3}})+)"
        rf"(?P<fraction>(?:[{decimal}]\d*)?)"
    )
    for decimal, grouping in _OTHER_MARK.items()
}
# A column is text if it starts with so many different cells that are no numbers.
_CELLS_TRIED = 20


class BadCell(ValueError):
    """A cell is no number, or not beyond doubt. The message goes on from "the cell"."""

    def __init__(self, reason: str, line: int, cell: str) -> None:
        super().__init__(reason)
        self.line, self.cell = line, cell


def decimal_mark(cells: Iterable[str], default: str = ".") -> str:
    """Return the mark of the first number that shows one beyond doubt, or else the default."""
    for text in map(_bare, cells):
        match = _WITH_MARK.fullmatch(text)
        if not match or _EITHER_MARK.fullmatch(text):
            continue
        for decimal in _OTHER_MARK:
            if _without_groups(text, decimal):
                return decimal
    return default


def open_mark(cells: Iterable[str]) -> str | None:
    """Return the mark of the first number such as 1,250, if no other shows what the mark means."""
    texts = list(cells)
    if decimal_mark(texts, default=""):
        return None
    marks = (match["mark"] for match in map(_EITHER_MARK.fullmatch, map(_bare, texts)) if match)
    return next(marks, None)


def other_mark(mark: str) -> str:
    """Return the comma for the point, and the point for the comma."""
    return _OTHER_MARK[mark]


def parse_number(cell: str, decimal: str, *, whole: bool = False) -> float:
    """Read a number, a percentage or an empty cell. Raise ValueError where there is doubt.

    In a number that must be ``whole``, the mark that is not ``decimal`` groups the thousands.
    """
    if cell.casefold() in _MISSING:
        return math.nan
    text = _bare(cell)
    if _EITHER_MARK.fullmatch(text) and decimal not in text and not whole:
        raise ValueError("may have a decimal mark or a thousands separator")
    digits = _without_groups(text, decimal)
    if digits is None:
        raise ValueError(f"is not a number with {decimal!r} as its decimal mark")
    return float(digits) / 100 if cell.endswith("%") else float(digits)


def parse_column(
    cells: pd.Series, decimal: str, *, whole: bool = False, strict: bool = True
) -> np.ndarray:
    """Read cells that are indexed by their lines. Other text is a ``BadCell``, or else NaN."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)  # the last is for the code -1, an empty cell
    for code, cell in enumerate(distinct):
        if not isinstance(cell, str):
            values[code] = cell
            continue
        try:
            values[code] = parse_number(tidy(cell), decimal, whole=whole)
        except ValueError as error:
            if strict:
                raise BadCell(str(error), cells.index[np.argmax(codes == code)], cell) from None
            if code >= _CELLS_TRIED and np.isnan(values).all():
                break
    return values[codes]


def _bare(cell: str) -> str:
    """Drop a per cent sign, and the apostrophe with which a spreadsheet keeps a number as text."""
    return cell.replace("\u2212", "-").removeprefix("'").removesuffix("%").strip()


def _without_groups(text: str, decimal: str) -> str | None:
    """Write a number as ``float`` reads it, or return None if it is none with this decimal mark."""
    if grouped := _GROUPED[decimal].fullmatch(text):
        text = grouped["head"] + re.sub(r"\D", "", grouped["groups"]) + grouped["fraction"]
    if _OTHER_MARK[decimal] in text:
        return None
    text = text.replace(decimal, ".")
    return text if _PLAIN_NUMBER.fullmatch(text) else None
