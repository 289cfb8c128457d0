"""Finds the trials of one recording."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from moabb_mmi.data.recordings.events import Vocabulary, plain
from moabb_mmi.data.recordings.recording import Marker, Recording
from moabb_mmi.names import counted

# Markers closer than this many seconds announce one trial.
SAME_MOMENT = 0.1


class Trial(NamedTuple):
    """The sample of a marker that stands for a class, and that class."""

    sample: float
    label: str


def find_trials(
    recording: Recording, vocabulary: Vocabulary, classes: Mapping[str, Sequence[str]]
) -> list[Trial]:
    """Return the sample and class of each marker that stands for a class, in order of time."""
    samples = defaultdict(list)
    for marker in recording.markers:
        samples[marker.kind].append(marker.sample)
    class_of: dict[Marker, str] = {}
    for label, names in classes.items():
        for name in names:
            for kind in _of_one_origin(name, vocabulary.find(name), samples, recording.sfreq):
                if class_of.setdefault(kind, label) != label:
                    raise ValueError(
                        f"The marker {plain(kind.text)!r} is given for both {class_of[kind]} and "
                        f"{label}. Give it for one class."
                    )
    recording.notes += _near_misses(vocabulary, {plain(kind.text) for kind in class_of})
    trials = sorted(
        Trial(sample, label) for kind, label in class_of.items() for sample in samples[kind]
    )
    return _one_per_moment(trials, SAME_MOMENT * recording.sfreq, recording.notes)


def _near_misses(vocabulary: Vocabulary, used: set[str]) -> list[str]:
    """Point out markers that were probably typed by hand, such as "Left." among "left"."""
    by_key = {_loosely(text): text for text in sorted(used)}
    notes = []
    for text, count in vocabulary.counts.items():
        meant = by_key.get(_loosely(text))
        if meant and text not in used:
            notes.append(
                f"The marker {text!r} ({count}) is in no class, though it looks like {meant!r}."
            )
    return notes


def _loosely(text: str) -> str:
    return text.casefold().strip(".,;")


def distinct_origins(samples: Mapping[str, Sequence[float]], sfreq: float) -> list[str]:
    """Return the fullest origin of a marker, and then the others that do not just repeat it."""
    recorded = {
        origin: np.extract(np.isfinite(samples[origin]), samples[origin])
        for origin in sorted(samples)
    }
    ranked = sorted(recorded, key=lambda origin: -len(recorded[origin]))
    distinct = ranked[:1]
    for origin in ranked[1:]:
        distances = (np.abs(recorded[ranked[0]] - sample).min() for sample in recorded[origin])
        if any(distance > SAME_MOMENT * sfreq for distance in distances):
            distinct.append(origin)
    return distinct


def _of_one_origin(
    name: str, kinds: set[Marker], samples: Mapping[Marker, list[float]], sfreq: float
) -> list[Marker]:
    by_origin: dict[str, list[float]] = defaultdict(list)
    for kind in kinds:
        by_origin[kind.origin] += samples[kind]
    origins = distinct_origins(by_origin, sfreq)
    if len(origins) > 1:
        first, second = origins[:2]
        raise ValueError(
            f"The marker {name!r} comes from both {first!r} and {second!r}, at different times. "
            f"Write {f'{first}:{name}'!r} or {f'{second}:{name}'!r}, or both."
        )
    return [kind for kind in kinds if kind.origin in origins]


def _one_per_moment(trials: list[Trial], reach: float, notes: list[str]) -> list[Trial]:
    moments: list[list[Trial]] = []
    for trial in trials:
        if moments and np.isfinite(trial.sample) and trial.sample - moments[-1][0].sample < reach:
            moments[-1].append(trial)
        else:
            moments.append([trial])
    kept = [moment[0] for moment in moments if len({label for _, label in moment}) == 1]
    if unclear := len(moments) - len(kept):
        notes.append(f"Left out {counted(unclear, 'trial')} with the markers of two classes.")
    return kept
