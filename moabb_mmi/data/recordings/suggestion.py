"""Guesses the classes and the window, for the command that ``inspect`` suggests."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from moabb_mmi.names import natural_key

# The numbers are GDF's codes, which OpenViBE and the BCI competitions use.
_CLASSES = {
    "left_hand": r"(imagine |imagery |cue |mi )?left( ?hand| fist| arrow| cue)?|769",
    "right_hand": r"(imagine |imagery |cue |mi )?right( ?hand| fist| arrow| cue)?|770",
    "feet": r"(both )?(foot|feet)|771",
    "tongue": r"tongue|772",
    "hands": r"(both )?hands",
}
_PREFIX = re.compile(r"^(ovtk gdf|comment|stimulus s|stimulus) ")
_USUAL_SECONDS = 3.0
_MOST_CANDIDATES = 30


def guess_classes(counts: Counter[str]) -> dict[str, list[str]]:
    """Pick the markers with the names of classes, or else the two that look most like classes."""
    classes: dict[str, list[str]] = {}
    for name, pattern in _CLASSES.items():
        if markers := [marker for marker in counts if re.fullmatch(pattern, _words(marker))]:
            classes[name] = sorted(markers, key=natural_key)
    if len(classes) > 1:
        return classes
    common = [marker for marker, _ in counts.most_common(_MOST_CANDIDATES)]

    def promise(pair: Sequence[str]) -> tuple[int, ...]:
        """Classes are about as frequent, add up to a marker of every trial, and look alike."""
        fewer, more = sorted(counts[marker] for marker in pair)
        are_alike = len({re.sub(r"[0-9]+", "0", marker) for marker in pair}) == 1
        share_origin = len({marker.rpartition(":")[0] for marker in pair}) == 1
        add_up = fewer + more in counts.values()
        return fewer > 2, fewer >= 0.7 * more, share_origin, add_up, are_alike, fewer

    pair = max(combinations(sorted(common, key=natural_key), 2), key=promise, default=())
    names = [_words(marker).replace(" ", "_") for marker in pair]
    if len(set(names)) < 2 or not all(re.match(r"(?!bad|edge)[a-z]", name) for name in names):
        names = ["class_1", "class_2"]
    return {
        marker if marker.casefold() == name else name: [marker]
        for name, marker in zip(names, pair, strict=False)
    }


def guess_end(onsets: Sequence[Sequence[float]]) -> float:
    """Return the usual length of a trial, or less if the trials of some file follow faster."""
    gaps = [gap for times in onsets for gap in np.diff(sorted(times)) if gap >= 0.5]
    return min(_USUAL_SECONDS, math.floor(2 * min(gaps, default=_USUAL_SECONDS) + 0.01) / 2)


def _words(marker: str) -> str:
    return _PREFIX.sub("", " ".join(re.findall(r"[a-z0-9]+", marker.casefold())))
