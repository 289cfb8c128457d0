"""The columns of a table of samples."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from moabb_mmi._io.numbers import BadCell, parse_column
from moabb_mmi.data.recordings.signals import is_on_scalp
from moabb_mmi.names import channel_key, name_key

UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
# A time in seconds beyond this is a Unix time.
UNIX_TIMES = 1e9
# More series than this, without the names of electrodes, are rather samples or trials.
MOST_UNNAMED = 300
# The name of a column that has none, and holds no signal.
NO_SIGNAL = "Column {}"

_NUMBERED = re.compile(r"(e|ch|chan|channel|eeg|exg|exg channel)[ _.-]?\d+")
_TIME = re.compile(r"time|^t$|^(secs?|seconds|ms)$")


@dataclass
class Columns:
    """Columns of cells, indexed by their lines. The file has no names for the first ``n_unnamed``.

    ``rates`` are those that the file states, and ``damaged`` the lines that could not be read.
    """

    cells: list[pd.Series]
    names: list[str]
    n_unnamed: int = 0
    rates: list[float] = field(default_factory=list)
    preamble: str = ""
    decimal: str = "."
    damaged: list[int] = field(default_factory=list)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as numbers, with NaN for any other text."""
        return parse_column(self.cells[column], self.decimal, strict=False)

    def signal(self, column: int) -> np.ndarray:
        """Return a column that must hold numbers alone."""
        try:
            return parse_column(self.cells[column], self.decimal)
        except BadCell as bad:
            raise ValueError(
                f"In line {bad.line}, the value {bad.cell!r} of {self.names[column]} {bad}. Write "
                "every number alike and without a thousands separator, or use the original file."
            ) from None

    def take_signal(self, column: int) -> np.ndarray:
        """Return such a column, and leave an empty one in its place."""
        signal, lines = self.signal(column), self.cells[column].index
        self.cells[column] = pd.Series(np.broadcast_to(np.nan, len(lines)), lines, copy=False)
        return signal

    def find(self, key: str) -> int | None:
        """Return the place of the first column whose name has this ``name_key``."""
        keys = [name_key(name) for name in self.names]
        return keys.index(key) if key in keys else None

    def title(self, column: int) -> str:
        """Name a column to the user."""
        return f"column {self.typed(column)}"

    def typed(self, column: int) -> str:
        """Return a column's name in the file, or else its number."""
        is_named = column >= self.n_unnamed and self.names[column]
        return self.names[column] if is_named else str(column + 1)

    def may_be_time(self, column: int) -> bool:
        """Tell whether a column is named as one of times, or has neither a name nor a signal."""
        if column < self.n_unnamed and self.names[column] == NO_SIGNAL.format(column + 1):
            return True
        return bool(_TIME.search(self.names[column].casefold()))


def electrode_name(name: str) -> str:
    """Return a column's name without its unit, and without the prefix that some headsets add."""
    return re.sub(r"^(EEG\.|RAW[_ ])", "", UNIT.sub("", name), flags=re.IGNORECASE)


def is_electrode(name: str) -> bool:
    """Tell whether a column is named as a place on the scalp, or as a numbered channel."""
    bare = electrode_name(name)
    return is_on_scalp(bare) or bool(_NUMBERED.fullmatch(channel_key(bare)))
