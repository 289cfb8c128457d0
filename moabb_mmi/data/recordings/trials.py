"""Finds the trials of one recording."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from moabb_mmi.data.recordings.events import Vocabulary, plain
from moabb_mmi.data.recordings.recording import Marker, Recording
from moabb_mmi.data.recordings.text import counted

Trial = tuple[float, str]

# Markers closer than this many seconds announce one trial.
_SAME_MOMENT = 0.1


def find_trials(
    recording: Recording, vocabulary: Vocabulary, classes: Mapping[str, Sequence[str]]
) -> list[Trial]:
    """Return the sample and class of each marker that stands for a class, in order of time."""
    samples = defaultdict(list)
    for marker in recording.markers:
        samples[marker._replace(sample=0)].append(marker.sample)
    reach = _SAME_MOMENT * recording.sfreq
    class_of: dict[Marker, str] = {}
    for label, names in classes.items():
        for name in names:
            for kind in _of_one_source(name, vocabulary.find(name), samples, reach):
                if class_of.setdefault(kind, label) != label:
                    raise ValueError(
                        f"The marker {plain(kind.text)!r} is given for both {class_of[kind]} and "
                        f"{label}. Give it for one class."
                    )
    trials = sorted((sample, label) for kind, label in class_of.items() for sample in samples[kind])
    return _one_per_moment(trials, reach, recording.notes)


def _of_one_source(
    name: str, kinds: set[Marker], samples: Mapping[Marker, list[float]], reach: float
) -> list[Marker]:
    """Keep the fullest source of a marker, if the others only repeat it."""
    times = defaultdict(list)
    for kind in sorted(kinds):
        times[kind.source] += [sample for sample in samples[kind] if np.isfinite(sample)]
    fullest = max(times, key=lambda source: len(times[source]), default=None)
    for source, others in times.items():
        if source != fullest and any(
            np.abs(np.subtract(times[str(fullest)], sample)).min() > reach for sample in others
        ):
            raise ValueError(
                f"The marker {name!r} comes from both {fullest!r} and {source!r}, at different "
                f"times. Write {f'{fullest}:{name}'!r} or {f'{source}:{name}'!r}, or both."
            )
    return [kind for kind in kinds if kind.source == fullest]


def _one_per_moment(trials: list[Trial], reach: float, notes: list[str]) -> list[Trial]:
    moments: list[list[Trial]] = []
    for trial in trials:
        if moments and np.isfinite(trial[0]) and trial[0] - moments[-1][0][0] < reach:
            moments[-1].append(trial)
        else:
            moments.append([trial])
    kept = [moment[0] for moment in moments if len({label for _, label in moment}) == 1]
    if unclear := len(moments) - len(kept):
        notes.append(f"Left out {counted(unclear, 'trial')} with the markers of two classes.")
    return kept
