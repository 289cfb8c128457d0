"""Named sets of electrodes, recognised by the names of the 10-20 system and its extensions."""

import re
from collections.abc import Iterable, Sequence

from moabb_mmi.names import channel_key

# What each set is, in words and as a pattern of channel keys.
CHANNEL_SETS = {
    "motor": ("the rows FC, C and CP", r"(fc|fcc|c|ccp|cp)(z|[1-6]h?)"),
    "rim": ("the forehead and the temples", r"fp[z12]|af[z3478]|(af|f|ft|t)(7|8|9|10)|t[34]"),
    "back": ("the rows PO, O and I", r"(po|poo|o|oi|i)(z|\d\d?h?)"),
    "forehead": ("the electrodes around the eyes", r"fp[z12]|(af|f)(7|8|9|10)"),
}


def members(name: str, channels: Iterable[str]) -> list[str]:
    """Return those of the channels that belong to a set, in their order."""
    _, pattern = CHANNEL_SETS[name]
    return [channel for channel in channels if re.fullmatch(pattern, channel_key(channel))]


def expanded(chosen: Sequence[str], channels: Sequence[str]) -> tuple[str, ...]:
    """Put its members in the place of each set's name, unless a channel has that name."""
    keys = set(map(channel_key, channels))
    names: list[str] = []
    for name in chosen:
        key = channel_key(name)
        if key not in CHANNEL_SETS or key in keys:
            names.append(name)
        elif in_set := members(key, channels):
            names += in_set
        else:
            raise ValueError(
                f"No channel has a name of the set {key}, {CHANNEL_SETS[key][0]}. List the "
                f"channels instead, from: {', '.join(channels)}."
            )
    return tuple(dict.fromkeys(names))
