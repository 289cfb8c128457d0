"""The columns in which a file says which of its trials belong together."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from moabb_mmi.data.recordings.stretches import stretch_starts

TRIAL, GROUP, RUN = "trial", "group", "run"
# Which of a file's arrays a trial is in. Each may have a numbering of its own.
PART = "part"
SUBJECT, SESSION = "subject", "session"
_PERSON = re.compile(r"(subject|subj|participant|patient|person)[ _]?(id|no|nr|number)?")


def column_named(title: object) -> str | None:
    """Return which of the columns above a title names, in any case and also as a plural."""
    name = str(title).strip().casefold().removesuffix("s")
    if _PERSON.fullmatch(name):
        return SUBJECT
    return name if name in (TRIAL, GROUP, RUN, SESSION) else None


def column_title(title: object) -> str:
    """Return the key of a column among a recording's: one of those above, or else its own title."""
    name = column_named(title) or str(title)
    return f"column {name}" if name == PART else name


@dataclass(frozen=True)
class TrialColumn:
    """Values that each hold from a first to a last sample, in the order of their first samples."""

    firsts: np.ndarray
    lasts: np.ndarray
    values: list[str]

    @classmethod
    def of_events(cls, samples: ArrayLike, cells: Iterable[object]) -> Self:
        """Take a cell for each event or epoch."""
        return cls._without_empty(np.asarray(samples), np.asarray(samples), cells)

    @classmethod
    def of_rows(cls, samples: np.ndarray, cells: pd.Series) -> Self:
        """Take a cell for each row of a table of samples."""
        codes, _ = pd.factorize(cells)
        firsts = stretch_starts(codes)
        lasts = np.r_[firsts[1:], len(codes)] - 1
        return cls._without_empty(samples[firsts], samples[lasts], cells.iloc[firsts])

    @classmethod
    def _without_empty(cls, firsts: np.ndarray, lasts: np.ndarray, cells: Iterable[object]) -> Self:
        texts = np.array([_as_text(cell) for cell in cells], dtype=object)
        kept = np.flatnonzero((texts != "") & np.isfinite(firsts))
        kept = kept[np.argsort(firsts[kept], kind="stable")]
        return cls(firsts[kept], lasts[kept], texts[kept].tolist())

    def value_at(self, sample: float, reach: float) -> str:
        """Return the value nearest to a sample, or "" if none is within ``reach`` samples."""
        following = int(np.searchsorted(self.firsts, sample, "right"))
        distances = {}
        if following > 0:
            distances[following - 1] = max(sample - self.lasts[following - 1], 0)
        if following < len(self.values):
            distances[following] = self.firsts[following] - sample
        if not distances or min(distances.values()) >= reach:
            return ""
        return self.values[min(distances, key=distances.__getitem__)]


def _as_text(cell: object) -> str:
    """Write a cell so that 3 and 3.0 are one name, as a column with a gap turns into floats."""
    if pd.isna(np.array(cell, dtype=object)).all():
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell).strip()
