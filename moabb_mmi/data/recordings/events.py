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
_EXAMPLE = "as in --events left_hand=T1 right_hand=T2"


def parse_events(events: Events) -> dict[str, list[str]]:
    """Map each class to what was typed for it. Only the files can tell what a comma means."""
    pairs: list[tuple[str, Any]] = []
    if isinstance(events, Mapping):
        pairs += events.items()
    else:
        for entry in map(str, [events] if isinstance(events, str) else events or []):
            name, equals, markers = entry.partition("=")
            pairs.append((name, markers if equals else name))
    classes: dict[str, list[str]] = {}
    for name, markers in pairs:
        is_one = isinstance(markers, str) or not isinstance(markers, Iterable)
        name, typed = str(name).strip(), [str(m) for m in ([markers] if is_one else markers)]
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


def plain(text: str) -> str:
    """Write the marker ``2.000000000000000`` as ``2``."""
    number = _WHOLE_NUMBER.fullmatch(text.strip())
    return number[1] if number else text.strip()


def _key(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", plain(text)).split())


class Vocabulary:
    """The kinds of marker in some recordings, under each name that they answer to."""

    def __init__(self, markers: Iterable[Marker]) -> None:
        kinds = Counter(marker._replace(sample=0) for marker in markers)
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

    def describe(self) -> str:
        """List the markers with their counts, and drop the rarest if there are many."""
        common = [text for text, _ in self.counts.most_common()]
        shown = sorted(common[:40], key=natural_key) + common[40:]
        return listed((f"{text!r} ({self.counts[text]})" for text in shown), 40) or "none"


def split_markers(typed: str, vocabularies: Sequence[Vocabulary]) -> list[str]:
    """Split at the commas that are not within the name of a marker."""
    parts, names = typed.split(","), []
    while parts:
        joined = (",".join(parts[:count]) for count in range(len(parts), 1, -1))
        name = next((j for j in joined if any(v.find(j) for v in vocabularies)), parts[0])
        names.append(name)
        parts = parts[name.count(",") + 1 :]
    return [name.strip() for name in names if name.strip()]
