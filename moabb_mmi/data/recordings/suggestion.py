"""Guesses the classes and the window, for the command that ``inspect`` suggests."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from moabb_mmi.data.recordings.defaults import usual_length
from moabb_mmi.data.recordings.events import Vocabulary, plain
from moabb_mmi.data.recordings.recording import EPOCHS, FILE_NAME, Recording
from moabb_mmi.data.recordings.text import shell_word
from moabb_mmi.data.recordings.trials import distinct_origins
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
_MOST_CANDIDATES, _MOST_CLASSES = 30, 6


@dataclass(frozen=True)
class Start:
    """The classes, the window and the rate that a first benchmark could use."""

    classes: dict[str, list[str]]
    window: tuple[float, float]
    resample: float | None

    def command(self, folder: str, options: Mapping[str, object]) -> str:
        """Write the line, with those of the other options that have a value."""
        folder = os.path.expanduser(folder)
        words = ["moabb-mmi", "benchmark", "--data", "./" * folder.startswith("-") + folder]
        flags = {
            **options,
            "events": "",
            "tmin": self.window[0],
            "tmax": self.window[1],
            "resample": self.resample,
        }
        for name, value in flags.items():
            if name == "events":
                words += [
                    "--events",
                    *(
                        it if own == [it] else f"{it}={','.join(own)}"
                        for it, own in self.classes.items()
                    ),
                ]
            elif value is not None:
                words += [
                    f"--{name.replace('_', '-')}",
                    f"{value:g}" if isinstance(value, float) else str(value),
                ]
        return " ".join(map(shell_word, words))


def suggest(recordings: Sequence[Recording]) -> Start | None:
    """Guess where to start, if the recordings have two kinds of marker."""
    named = Counter(it.text for own in recordings for it in own.markers if it.origin == FILE_NAME)
    counts, parts = count_markers(recordings), count_parts(recordings)
    classes = {name: [name] for name in sorted(named)} if len(named) > 1 else guess_classes(counts)
    if not classes.keys() & _CLASSES.keys() and len(named) < 2:
        finer = guess_classes(parts)
        classes = finer if finer.keys() & _CLASSES.keys() else classes or finer
    if not classes:
        return None
    onsets, used = [], []
    for recording in recordings:
        known = Vocabulary(recording.markers)
        kinds = {kind for own in classes.values() for name in own for kind in known.find(name)}
        if samples := [it.sample for it in recording.markers if it._replace(sample=0) in kinds]:
            used.append(recording)
            onsets.append([s / recording.sfreq for s in samples if math.isfinite(s)])
    if epochs := [recording.epoch_times for recording in used if recording.epoch_times]:
        tmin, tmax = max(start for start, _ in epochs), min(end for _, end in epochs)
        tmin = max(tmin, 0) if tmax > 0 else tmin
    else:
        tmin, tmax = 0, usual_length(used) if len(named) > 1 else guess_end(onsets)
    rates = {recording.sfreq for recording in used}
    return Start(classes, (tmin, tmax), min(rates) if len(rates) > 1 else None)


def count_markers(recordings: Iterable[Recording]) -> Counter[str]:
    """Count the markers. One that two origins use differently is named with its origin."""
    counts: Counter[str] = Counter()
    for recording in recordings:
        counts.update({name: len(samples) for name, samples in _samples(recording).items()})
    return counts


def _samples(recording: Recording) -> dict[str, list[float]]:
    by_text: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for marker in recording.markers:
        by_text[plain(marker.text)][marker.origin].append(marker.sample)
    named: dict[str, list[float]] = {}
    for text, samples in by_text.items():
        origins = distinct_origins(samples, recording.sfreq)
        named |= {f"{s}:{text}" if len(origins) > 1 else text: samples[s] for s in origins}
    return named


def count_parts(recordings: Iterable[Recording]) -> Counter[str]:
    """Count the other names of markers that part them more finely, as a BIDS ``value`` can."""
    counts: Counter[str] = Counter()
    texts = defaultdict(set)
    markers = [marker for recording in recordings for marker in recording.markers]
    for marker in (it for it in markers if it.origin in ("events", EPOCHS)):
        names = {*marker.aliases, *marker.text.split("/")} - {marker.text, ""}
        for name in (it for it in names if "/" not in it):
            counts[name] += 1
            texts[name].add(marker.text)
    whole = Counter(marker.text for marker in markers)
    return Counter(
        {name: n for name, n in counts.items() if [whole[it] for it in texts[name]] != [n]}
    )


def guess_classes(counts: Counter[str]) -> dict[str, list[str]]:
    """Pick the markers with the names of classes, or else those that look most like classes."""
    classes: dict[str, list[str]] = {}
    for name, pattern in _CLASSES.items():
        if markers := [marker for marker in counts if re.fullmatch(pattern, _words(marker))]:
            classes[name] = sorted(markers, key=natural_key)
    if len(classes) > 1:
        return classes
    common = [marker for marker, _ in counts.most_common(_MOST_CANDIDATES)]

    def promise(group: Sequence[str]) -> tuple[int, ...]:
        """Classes are about as frequent, add up to a marker of every trial, and look alike."""
        fewest, *_, most = sizes = sorted(counts[marker] for marker in group)
        are_alike = len({re.sub(r"[0-9]+", "0", marker) for marker in group}) == 1
        share_origin = len({marker.rpartition(":")[0] for marker in group}) == 1
        add_up = sum(sizes) in counts.values()
        return (
            fewest > 2,
            fewest >= 0.7 * most,
            share_origin,
            add_up,
            are_alike,
            fewest,
            len(group) * are_alike,
        )

    groups: list[tuple[str, ...]] = [*combinations(sorted(common, key=natural_key), 2)]
    for size in range(3, _MOST_CLASSES + 1):
        groups += combinations(sorted(common[:12], key=natural_key), size)
    group = max(groups, key=promise, default=())
    names = [_words(marker).replace(" ", "_") for marker in group]
    if len(set(names)) < len(names) or not all(re.match(r"(?!bad|edge)[a-z]", it) for it in names):
        names = [f"class_{number + 1}" for number in range(len(names))]
    return {
        marker if marker.casefold() == name else name: [marker]
        for name, marker in zip(names, group, strict=False)
    }


def guess_end(onsets: Sequence[Sequence[float]]) -> float:
    """Return the usual length of a trial, or less if the trials of some file follow faster."""
    gaps = [gap for times in onsets for gap in np.diff(sorted(times)) if gap >= 0.5]
    return min(_USUAL_SECONDS, math.floor(2 * min(gaps, default=_USUAL_SECONDS) + 0.01) / 2)


def _words(marker: str) -> str:
    return _PREFIX.sub("", " ".join(re.findall(r"[a-z0-9]+", marker.casefold())))
