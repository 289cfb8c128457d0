"""Says which markers stand for which class."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from moabb_mmi.data.recordings.recording import EPOCHS, Marker
from moabb_mmi.names import listed, natural_key

Events = str | Sequence[str] | Mapping[str, Any]

_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0*")
_MOST_LISTED = 40
_EXAMPLE = "as in --events left_hand=T1 right_hand=T2"


def parse_events(events: Events) -> dict[str, list[str]]:
    """Map each class to what was typed for it. Only the files can tell what a comma means."""
    classes: dict[str, list[str]] = {}
    for given_name, markers in _pairs(events):
        name = unicodedata.normalize("NFC", str(given_name).strip())
        if isinstance(markers, str) or not isinstance(markers, Iterable):
            typed = [str(markers)]
        else:
            typed = [str(marker) for marker in markers]
        if not name or not typed or not all(text.strip(", ") for text in typed):
            raise ValueError(f"Each class needs a name and a marker, {_EXAMPLE}.")
        if re.match("bad|edge", name, re.IGNORECASE) or not name.isprintable():
            raise ValueError(
                f"MNE cannot keep trials of a class named {name!r}. Name it otherwise, {_EXAMPLE}."
            )
        classes.setdefault(name, []).extend(typed)
    if not classes:
        raise ValueError(
            f"Name the classes and their markers, {_EXAMPLE}. `moabb-mmi inspect` lists them."
        )
    return classes


def _pairs(events: Events) -> list[tuple[str, Any]]:
    """Return each class with its marker, or its list of markers."""
    if isinstance(events, Mapping):
        return list(events.items())
    entries = [events] if isinstance(events, str) else events or []
    pairs = []
    for entry in entries:
        name, equals, markers = str(entry).partition("=")
        pairs.append((name, markers if equals else name))
    return pairs


def plain(text: str) -> str:
    """Write the marker ``2.000000000000000`` as ``2``, and an accent as Windows does."""
    number = _WHOLE_NUMBER.fullmatch(text.strip())
    return number[1] if number else unicodedata.normalize("NFC", text.strip())


def _key(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", plain(text)).split())


class Vocabulary:
    """The kinds of marker in some recordings, under each name that they answer to."""

    def __init__(self, markers: Iterable[Marker]) -> None:
        kinds = Counter(marker.kind for marker in markers)
        self.counts: Counter[str] = Counter()
        self._exact: dict[str, set[Marker]] = defaultdict(set)
        self._loose: dict[str, set[Marker]] = defaultdict(set)
        for kind, count in kinds.items():
            self.counts[plain(kind.text)] += count
            self._exact[plain(kind.text)].add(kind)
            tags = kind.text.split("/")
            if kind.origin == EPOCHS:  # as in MNE, "left" takes in "left/hit"
                for tag in tags:
                    self._exact[plain(tag)].add(kind)
            for name in filter(None, (kind.text, *tags, *kind.aliases)):
                self._loose[_key(name)].add(kind)
                self._loose[_key(f"{kind.origin}:{plain(name)}")].add(kind)

    def find(self, name: str) -> set[Marker]:
        """Return the kinds of marker of this name, with their samples set to 0."""
        return self._exact.get(plain(name)) or self._loose.get(_key(name), set())

    def names_for(self, classes: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        """Split what was typed for each class into markers, as these recordings have them."""
        return {label: split_markers(typed, [self]) for label, typed in classes.items()}

    def describe(self) -> str:
        """List the markers with their counts, and drop the rarest if there are many."""
        common = [text for text, _ in self.counts.most_common()]
        shown = sorted(common[:_MOST_LISTED], key=natural_key) + common[_MOST_LISTED:]
        return listed((f"{text!r} ({self.counts[text]})" for text in shown), _MOST_LISTED) or "none"


def split_markers(typed: Iterable[str], vocabularies: Sequence[Vocabulary]) -> list[str]:
    """Split texts at the commas that are not within the name of a marker."""
    names = []
    for text in typed:
        parts = text.split(",")
        while parts:
            count = _parts_in_first_name(parts, vocabularies)
            names.append(",".join(parts[:count]).strip())
            parts = parts[count:]
    return [name for name in names if name]


def _parts_in_first_name(parts: list[str], vocabularies: Sequence[Vocabulary]) -> int:
    for count in range(len(parts), 1, -1):
        if any(known.find(",".join(parts[:count])) for known in vocabularies):
            return count
    return 1
