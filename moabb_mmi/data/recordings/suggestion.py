"""Guesses the classes and the window, for the command that ``inspect`` suggests."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from moabb_mmi.data.recordings.events import Vocabulary, plain
from moabb_mmi.data.recordings.recording import EPOCHS, EVENT_TABLE, FILE_NAME, Marker, Recording
from moabb_mmi.data.recordings.shell import shell_word
from moabb_mmi.data.recordings.stretches import shortest_whole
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
_MOST_CANDIDATES, _MOST_IN_LARGER_GROUPS, _MOST_CLASSES = 30, 12, 6


@dataclass(frozen=True)
class Start:
    """The classes, the window and the rate that a first benchmark could use."""

    classes: dict[str, list[str]]
    window: tuple[float, float]
    resample: float | None

    def command(self, folder: str, options: Mapping[str, object]) -> str:
        """Write the line, with those of the other options that have a value."""
        words = ["--events"]
        for name, markers in self.classes.items():
            words.append(name if markers == [name] else f"{name}={','.join(markers)}")
        words += _flags({"tmin": self.window[0], "tmax": self.window[1], "resample": self.resample})
        return " ".join(
            [command_line(["benchmark", "--data"], folder, options), *map(shell_word, words)]
        )


def command_line(start: list[str], folder: str, options: Mapping[str, object]) -> str:
    """Write a command on a folder, with those of the options that have a value."""
    folder = os.path.expanduser(folder)
    if folder.startswith("-"):  # it would pass for an option
        folder = f"./{folder}"
    return " ".join(map(shell_word, ["moabb-mmi", *start, folder, *_flags(options)]))


def _flags(options: Mapping[str, object]) -> list[str]:
    words = []
    for name, value in options.items():
        if value is not None:
            words.append(f"--{name.replace('_', '-')}")
            words.append(f"{value:g}" if isinstance(value, float) else str(value))
    return words


def suggest(recordings: Sequence[Recording]) -> Start | None:
    """Guess where to start, if the recordings have two kinds of marker."""
    in_names = {marker.text for marker in _all_markers(recordings) if marker.origin == FILE_NAME}
    are_named = len(in_names) > 1
    classes = {name: [name] for name in sorted(in_names)} if are_named else _by_markers(recordings)
    if not classes:
        return None
    onsets, used = [], []
    for recording in recordings:
        if samples := _cues(recording, classes):
            used.append(recording)
            onsets.append([sample / recording.sfreq for sample in samples if math.isfinite(sample)])
            if len(samples) == 1:  # then only the file's end bounds the trial
                onsets[-1].append((recording.n_samples - 2) / recording.sfreq)
    if epochs := [recording.epoch_times for recording in used if recording.epoch_times]:
        tmin, tmax = max(start for start, _ in epochs), min(end for _, end in epochs)
        window = (max(tmin, 0) if tmax > 0 else tmin, tmax)
    elif are_named:
        window = (0, usual_end(used))
    else:
        window = (0, guess_end(onsets))
    rates = {recording.sfreq for recording in used}
    return Start(classes, window, min(rates) if len(rates) > 1 else None)


def usual_end(recordings: Iterable[Recording]) -> float:
    """Return the time that every file of one trial reaches, but for those that were broken off."""
    ends = np.array(
        [(run.stored_window or (0, run.n_samples / run.sfreq))[1] for run in recordings]
    )
    return math.floor(10 * shortest_whole(ends) + 1e-6) / 10


def _all_markers(recordings: Iterable[Recording]) -> list[Marker]:
    return [marker for recording in recordings for marker in recording.markers]


def _by_markers(recordings: Sequence[Recording]) -> dict[str, list[str]]:
    """Guess the classes from the markers, or from their parts if only those have classes' names."""
    classes = guess_classes(count_markers(recordings))
    if classes.keys() & _CLASSES.keys():
        return classes
    finer = guess_classes(count_parts(recordings))
    if finer.keys() & _CLASSES.keys():
        return finer
    return classes or finer


def _cues(recording: Recording, classes: Mapping[str, list[str]]) -> list[float]:
    """Return the samples of the markers that stand for a class."""
    known, kinds = Vocabulary(recording.markers), set()
    for names in classes.values():
        for name in names:
            kinds |= known.find(name)
    return [marker.sample for marker in recording.markers if marker.kind in kinds]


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
        for origin in origins:
            named[f"{origin}:{text}" if len(origins) > 1 else text] = samples[origin]
    return named


def count_parts(recordings: Iterable[Recording]) -> Counter[str]:
    """Count the other names of markers that part them more finely, as a BIDS ``value`` can."""
    counts: Counter[str] = Counter()
    texts_with = defaultdict(set)
    markers = _all_markers(recordings)
    for marker in markers:
        if marker.origin not in (EVENT_TABLE, EPOCHS):
            continue
        for name in {*marker.aliases, *marker.text.split("/")} - {marker.text, ""}:
            if "/" not in name:
                counts[name] += 1
                texts_with[name].add(marker.text)
    text_counts = Counter(marker.text for marker in markers)
    finer: Counter[str] = Counter()
    for name, count in counts.items():
        is_synonym = [text_counts[text] for text in texts_with[name]] == [count]
        if not is_synonym:
            finer[name] = count
    return finer


def guess_classes(counts: Counter[str]) -> dict[str, list[str]]:
    """Pick the markers with the names of classes, or else those that look most like classes."""
    classes: dict[str, list[str]] = {}
    for name, pattern in _CLASSES.items():
        if markers := [marker for marker in counts if re.fullmatch(pattern, _words(marker))]:
            classes[name] = sorted(markers, key=natural_key)
    if len(classes) > 1:
        return classes

    common = [marker for marker, _ in counts.most_common(_MOST_CANDIDATES)]
    groups: list[tuple[str, ...]] = list(combinations(sorted(common, key=natural_key), 2))
    for size in range(3, _MOST_CLASSES + 1):
        groups += combinations(sorted(common[:_MOST_IN_LARGER_GROUPS], key=natural_key), size)
    best = max(groups, key=lambda group: _promise(group, counts), default=())
    if best and min(counts[marker] for marker in best) < 2:
        return {}
    return {name: [marker] for name, marker in zip(_class_names(best), best, strict=True)}


def _promise(group: Sequence[str], counts: Counter[str]) -> tuple[int, ...]:
    """Classes are about as frequent, add up to a marker of every trial, and look alike."""
    sizes = [counts[marker] for marker in group]
    are_alike = len({re.sub(r"[0-9]+", "0", marker) for marker in group}) == 1
    share_origin = len({marker.rpartition(":")[0] for marker in group}) == 1
    return (
        min(sizes) > 2,
        min(sizes) >= 0.7 * max(sizes),
        share_origin,
        sum(sizes) in counts.values(),
        are_alike,
        min(sizes),
        len(group) if are_alike else 0,
    )


def _class_names(markers: Sequence[str]) -> list[str]:
    """Name classes after their markers, or number them if MNE would not take those names."""
    names = [_words(marker).replace(" ", "_") for marker in markers]
    are_allowed = all(re.match(r"(?!bad|edge)[a-z]", name) for name in names)
    if len(set(names)) < len(names) or not are_allowed:
        names = [f"class_{number + 1}" for number in range(len(names))]
    pairs = zip(names, markers, strict=True)
    return [marker if marker.casefold() == name else name for name, marker in pairs]


def guess_end(onsets: Sequence[Sequence[float]]) -> float:
    """Return the usual length of a trial, or less if the trials of some file follow faster."""
    gaps = [gap for times in onsets for gap in np.diff(sorted(times)) if gap >= 0.5]
    shortest = min(gaps, default=_USUAL_SECONDS)
    return min(_USUAL_SECONDS, math.floor(2 * shortest + 0.01) / 2)  # in half seconds


def _words(marker: str) -> str:
    return _PREFIX.sub("", " ".join(re.findall(r"[a-z0-9]+", marker.casefold())))
