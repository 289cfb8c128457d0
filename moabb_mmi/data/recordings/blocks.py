"""Columns of any name that part a file's trials into blocks, as a task or a person's name does."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.facts import EVENTS, GUESS
from moabb_mmi.data.recordings.labelling import MOST_CLASSES, words
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.signals import kind_of_name
from moabb_mmi.data.recordings.trial_columns import GROUP, PART, RUN, SESSION, TRIAL
from moabb_mmi.data.recordings.trials import SAME_MOMENT, Trial
from moabb_mmi.names import listed

# Columns with these words part what is rightly joined.
_JOINED = {TRIAL, GROUP, RUN, PART, "block"}
_FEWEST_IN_A_BLOCK = 4


def name_blocks(recording: Recording) -> None:
    """Let each marker also answer to ``VALUE/MARKER``, so that --events can choose a block."""
    for values in _blocks(recording, [marker.sample for marker in recording.markers]).values():
        recording.markers = [
            marker._replace(aliases=(*marker.aliases, f"{value}/{plain(marker.text)}"))
            for marker, value in zip(recording.markers, values, strict=True)
        ]


def learn_joined_blocks(recording: Recording, trials: Sequence[Trial]) -> None:
    """Record as a guess that the trials come from several blocks, which each have the classes."""
    for title, values in _blocks(recording, [trial.sample for trial in trials]).items():
        classes = defaultdict(set)
        for value, trial in zip(values, trials, strict=True):
            classes[value].add(trial.label)
        mixed = [value for value in classes if value and len(classes[value]) > 1]
        if len(mixed) > 1:
            sentence = (
                f"Trials that differ in {title} ({listed(mixed)}) are joined, as those of one "
                f"person, session and task. To take only some, write a marker as {mixed[0]}/MARKER."
            )
            recording.learn(EVENTS, GUESS, sentence)


def _blocks(recording: Recording, samples: list[float]) -> dict[str, list[str]]:
    """Return the values at these samples, of each column whose values last for several."""
    blocks = {}
    for title, column in recording.trial_columns.items():
        if _JOINED.intersection(words(title)) or kind_of_name(title) != "eeg":
            continue
        values = [column.value_at(sample, SAME_MOMENT * recording.sfreq) for sample in samples]
        in_time = [value for _, value in sorted(zip(samples, values, strict=True)) if value]
        stretches = [value for value, _ in groupby(in_time)]
        distinct = set(stretches)
        if not 1 < len(distinct) <= MOST_CLASSES:
            continue
        shortest = min(values.count(value) / stretches.count(value) for value in distinct)
        if shortest >= _FEWEST_IN_A_BLOCK or title == SESSION:
            blocks[title] = values
    return blocks
