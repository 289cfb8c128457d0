"""What the sections of a methods text share: their sources, references and open points."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from moabb_mmi.names import printable
from moabb_mmi.report.page.contents import Contents
from moabb_mmi.report.page.methods.bibliography import Bibliography
from moabb_mmi.report.results.records import RunRecord

# An underscore inside a word means nothing to Markdown.
_MARKUP = re.compile(r"[\\`*\[\]<>#$@|~^&]|(?<![^\W_])_|_(?![^\W_])|-(?=-)")


@dataclass
class Draft:
    """``open_points`` are what the results do not record, and the author must add."""

    contents: Contents
    bibliography: Bibliography = field(default_factory=Bibliography)
    open_points: list[str] = field(default_factory=list)

    def runs_on(self, dataset: str) -> list[RunRecord]:
        """Return the benchmark folders that have this data set."""
        return [record for record in self.contents.records if record.dataset(dataset)]

    def recorded(self, dataset: str, entry: str) -> list[Any]:
        """Return an entry on a data set from each manifest that has it."""
        described = [record.dataset(dataset) for record in self.runs_on(dataset)]
        return [description[entry] for description in described if entry in description]


def literal(text: object) -> str:
    """Keep Markdown from reading a name or a message as markup."""
    line = printable(" ".join(str(text).split())).replace("−", "-")
    return _MARKUP.sub(lambda match: f"\\{match[0]}", line)


def series(names: Iterable[object], conjunction: str = "and") -> str:
    """Join all the names as in a sentence, each as literal text."""
    *others, last = [literal(name) for name in names]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def extent(values: Iterable[float]) -> str:
    """Write "45" or "44 to 46"."""
    numbers = list(values)
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (min(numbers), max(numbers))))


def paragraph(*sentences: str) -> str:
    """Join the sentences that are not empty."""
    return " ".join(sentence for sentence in sentences if sentence)
