"""What is known of a file and whose word that is, and the errors for what it leaves open."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from moabb_mmi.names import listed

# In the order of their rank.
USER, FILE, GUESS = "user", "file", "guess"

# The option that states each fact.
RATE, SIGNAL, AXES, LABELS = "--sfreq", "--signal", "--axes", "--labels"
MARKERS, START, PATTERN = "--marker-column", "--epoch-start", "--pattern"
EVENTS = "--events"
TOPICS = {
    PATTERN: "who and what each file is",
    RATE: "the rate",
    SIGNAL: "the EEG",
    AXES: "the axes",
    LABELS: "the labels",
    MARKERS: "the markers",
    START: "the trials' start",
    EVENTS: "which trials are joined",
}
READER_ADVICE = (
    "Any other form is read with --reader FILE.py, whose read(path) returns MNE's Raw or Epochs."
)

_PARTICULARS = re.compile(r"\S+\.\w+|\d+")  # the names of files, and numbers
_MOST_WORDINGS = 3


class Fact(NamedTuple):
    """A sentence about a file, with its origin and the option that would state it."""

    option: str
    origin: str
    sentence: str


class Proposal(NamedTuple):
    """A value to try for an option. With a ``blank``, such as HZ, only the user can know it."""

    option: str
    value: str
    blank: str = ""


class ReadingError(ValueError):
    """A file cannot be read as it stands. With a ``proposal``, an option would settle that."""

    def __init__(self, message: str, proposal: Proposal | None = None) -> None:
        super().__init__(message)
        self.proposal = proposal


class NotARecording(ReadingError):
    """The file is sound but is not seen to hold EEG, as a log is not. It is passed over."""


class Cause(NamedTuple):
    """What holds for some files. Unless ``is_exact``, it is worded as for the first of them."""

    text: str
    labels: list[str]
    is_exact: bool

    @property
    def files(self) -> str:
        if self.is_exact:
            return listed(self.labels, 5)
        return f"{self.labels[0]} (and likewise {len(self.labels) - 1} more files)"

    def __str__(self) -> str:
        return f"{self.files}: {self.text}"


def by_cause(texts: Iterable[tuple[str, str]]) -> list[Cause]:
    """Group (file, text) by text. Many texts that differ only in numbers and names are one."""
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for label, text in dict.fromkeys(texts):
        kinds[_PARTICULARS.sub("", text)][text].append(label)
    causes = []
    for wordings in kinds.values():
        if len(wordings) <= _MOST_WORDINGS:
            causes += [Cause(text, labels, True) for text, labels in wordings.items()]
            continue
        files = dict.fromkeys(label for labels in wordings.values() for label in labels)
        causes.append(Cause(next(iter(wordings)), list(files), False))
    return causes
