"""Matches channels by name wherever recordings meet."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from moabb_mmi.names import channel_key, listed
from moabb_mmi.protocol.channel_sets import CHANNEL_SETS, expanded

_MOST_NAMED = 3


@dataclass(frozen=True)
class Montage:
    """The channels of one recording, in its order. ``bads`` are those of them not to be used."""

    names: tuple[str, ...]
    bads: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "bads", tuple(self.bads))

    def keyed(self) -> dict[str, str]:
        """Map each channel's key to its name; names that would share a key keep their own."""
        counts = Counter(map(channel_key, self.names))
        return {channel_key(n) if counts[channel_key(n)] == 1 else f"={n}": n for n in self.names}

    def find(self, name: str) -> str | None:
        """Return this recording's spelling of a channel, or None if it lacks it."""
        keyed = self.keyed()
        return name if name in self.names else keyed.get(channel_key(name))

    def positions(self, names: Sequence[str]) -> list[int]:
        """Return where these channels are in this recording, however they are spelled."""
        keyed, index = self.keyed(), {name: row for row, name in enumerate(self.names)}
        return [index[name if name in index else keyed[channel_key(name)]] for name in names]


@dataclass(frozen=True)
class Selection:
    """The channels that joined recordings use, and why each of the others is left out."""

    names: tuple[str, ...]
    left_out: dict[str, str] = field(default_factory=dict)

    def describe(self) -> str:
        """Say which channels are left out and why."""
        by_reason = defaultdict(list)
        for name, reason in self.left_out.items():
            by_reason[reason].append(name)
        return "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())


def common_channels(
    recordings: Mapping[str, Montage], chosen: Sequence[str] | None = None
) -> Selection:
    """Select the good channels that all recordings have.

    The keys of ``recordings`` name them in messages. The channels come in the order of ``chosen``,
    or else of the first recording, and as the first recording spells them.
    """
    keyed = {label: montage.keyed() for label, montage in recordings.items()}
    spelling: dict[str, str] = {}
    for names in keyed.values():
        for key, name in names.items():
            spelling.setdefault(key, name)
    if chosen is not None:
        chosen = chosen_channels(chosen, list(recordings.values()))
    typed = [f"={name}" if f"={name}" in spelling else channel_key(name) for name in chosen or ()]
    wanted = list(spelling) if chosen is None else typed

    left_out = {}
    for key in wanted:
        absent = [label for label, names in keyed.items() if key not in names]
        bad = [label for label, names in keyed.items() if names.get(key) in recordings[label].bads]
        reasons = [f"absent from {listed(absent, _MOST_NAMED)}"] if absent else []
        reasons += [f"bad or flat in {listed(bad, _MOST_NAMED)}"] if bad else []
        if reasons:
            left_out[spelling[key]] = ", and ".join(reasons)
    kept = dict.fromkeys(spelling[key] for key in wanted if spelling[key] not in left_out)
    selection = Selection(tuple(kept), left_out)
    if not kept:
        raise ValueError(
            f"The recordings have no good channel in common: {selection.describe()}. Give each "
            "electrode one name in all files, or leave out the recordings that differ."
        )
    return selection


def chosen_channels(chosen: Sequence[str], montages: Sequence[Montage]) -> tuple[str, ...]:
    """Spell out the named sets, and refuse a channel that none of the recordings has."""
    known: dict[str, str] = {}
    for montage in dict.fromkeys(montages):
        for name in montage.names:
            known.setdefault(channel_key(name), name)
    names = expanded(chosen, list(known.values()))
    for name in names:
        if not any(montage.find(name) for montage in montages):
            raise ValueError(
                f"There is no channel named {name!r}. Choose --channels from: "
                f"{', '.join(known.values())}; or a set: {', '.join(CHANNEL_SETS)}."
            )
    return names
