"""Daggers for the pipelines that do not do what the mode of their scores suggests.

Results and statistics hold plain names, and the column ``uses_target``. Whatever draws or words
them asks for the daggers here.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

IGNORES_TARGET, USES_TEST_TRIALS = "†", "‡"
_MEANINGS = {
    IGNORES_TARGET: "ignores the target data",
    USES_TEST_TRIALS: "adapts to its test trials, without their labels",
}
_NAMING_COLUMNS = ["pipeline", "versus", "better"]


@dataclass(frozen=True)
class Marks:
    """The dagger of each name that needs one."""

    signs: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, is_offered_target: bool, uses_target: Mapping[str, bool]) -> "Marks":
        """Mark those that ignore an offer, or else those that adapt without one."""
        if is_offered_target:
            return cls({name: IGNORES_TARGET for name, uses in uses_target.items() if not uses})
        return cls({name: USES_TEST_TRIALS for name, uses in uses_target.items() if uses})

    @classmethod
    def joined(cls, parts: Iterable["Marks"]) -> "Marks":
        """Mark each name that any of the parts marks."""
        return cls({name: sign for marks in parts for name, sign in marks.signs.items()})

    def label(self, name: str) -> str:
        """Return a name as it is shown."""
        return f"{name} {self.signs[name]}" if name in self.signs else name

    def on(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a copy for display, with daggers in the columns that name pipelines."""
        named = table.columns.intersection(_NAMING_COLUMNS)
        return table.assign(**{column: table[column].map(self.label) for column in named})

    def legend(self) -> list[str]:
        """Explain the daggers briefly."""
        return [f"{sign} {meaning}" for sign, meaning in self._meanings().items()]

    def notices(self) -> list[str]:
        """Explain the daggers in sentences."""
        return [f"{sign} marks a pipeline that {text}." for sign, text in self._meanings().items()]

    def _meanings(self) -> dict[str, str]:
        return {sign: text for sign, text in _MEANINGS.items() if sign in self.signs.values()}
