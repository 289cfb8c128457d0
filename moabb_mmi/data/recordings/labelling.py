"""Tells which array holds the labels, and gives them to a recording's trials."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import tidy
from moabb_mmi.data.recordings.events import Vocabulary, plain
from moabb_mmi.data.recordings.facts import (
    FILE,
    GUESS,
    LABELS,
    READER_ADVICE,
    Proposal,
    ReadingError,
)
from moabb_mmi.data.recordings.recording import EPOCHS, FILE_NAME, Marker, Recording
from moabb_mmi.data.recordings.stretches import stretch_starts
from moabb_mmi.names import counted, listed, spoken

LABEL_WORDS = re.compile(
    r"y|labels?|class(es)?|classlabel|targets?|events?|trialinfo|conditions?|cues?"
)
MOST_CLASSES = 50
# The text of a trial whose class comes from elsewhere.
UNLABELLED = "trial"
# Stands for the file of labels in a proposal, until one is found.
SOME_FILE = Proposal(LABELS, "", "FILE")

_FEWEST_UNNAMED_LABELS = 6


class Beside(NamedTuple):
    """What tells a file's classes from outside: a file of labels, its name, a table of events."""

    labels: Callable[[], np.ndarray] | None = None
    named_class: str | None = None
    has_events: bool = False

    @property
    def has_classes(self) -> bool:
        """Whether trials that are already cut get their classes from outside."""
        return bool(self.labels or self.named_class)


def leaf(name: str) -> str:
    """Return a variable's name without that of its struct, in lower case."""
    return name.rpartition(".")[2].casefold()


def words(name: str) -> list[str]:
    """Split a name at its punctuation, its capitals and its numbers."""
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_named_as_labels(name: str) -> bool:
    """Tell whether a variable's or a column's name says that it holds labels."""
    return any(map(LABEL_WORDS.fullmatch, words(leaf(name))))


def find_variable(typed: str, names: Iterable[str]) -> str | None:
    """Return the variable of this name, or the only field of a struct that has it."""
    names = list(names)
    if typed in names:
        return typed
    matches = [name for name in names if typed.casefold() in (name.casefold(), leaf(name))]
    return matches[0] if len(matches) == 1 else None


def pickle_error(names: Iterable[str], other_cure: str = "") -> ReadingError:
    """Return the error for arrays of Python objects."""
    return ReadingError(
        f"{listed(names)} would need a pickle, which can run code. {other_cure}Save plain arrays "
        "of numbers or text, as with y.astype(str), or load the file in a --reader of your own."
    )


def stated_variable(
    typed: str, option: str, arrays: Mapping[str, np.ndarray], pickled: Iterable[str] = ()
) -> str:
    """Return the variable that an option names, or raise."""
    if name := find_variable(typed, arrays):
        return name
    if name := find_variable(typed, pickled):
        raise pickle_error([name])
    raise ValueError(f"It has no variable {typed!r} for {option}. It holds {inventory(arrays)}.")


def inventory(arrays: Mapping[str, np.ndarray]) -> str:
    """List the arrays with their shapes, the largest first."""
    names = sorted(arrays, key=lambda name: -arrays[name].size)
    shapes = ("×".join(map(str, arrays[name].shape)) or "1" for name in names)
    return listed(map("{} ({})".format, names, shapes), 10) or "no plain array"


def as_labels(array: np.ndarray, name: str) -> np.ndarray:
    """Turn rows of 0 and 1, MNE's events and FieldTrip's trialinfo into a label for each trial."""
    if array.ndim == 2 and array.dtype.kind != "U":
        rows = array if len(array) > array.shape[1] else array.T
        if np.isin(rows, (0, 1)).all() and (rows.sum(axis=1) == 1).all():
            return rows.argmax(axis=1)
        if leaf(name) in ("events", "trialinfo"):  # MNE's codes come last, and FieldTrip's first
            return array[:, -1 if leaf(name) == "events" else 0]
    return np.char.strip(array) if array.dtype.kind == "U" else array


def possible_labels(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the arrays whose values repeat as labels do. One of another name must also vary."""
    candidates = {}
    for name, array in arrays.items():
        labels = as_labels(array, name)
        if labels.ndim != 1:
            continue
        n_values = len(pd.unique(labels))
        varies = n_values > 1 and len(labels) >= _FEWEST_UNNAMED_LABELS
        if n_values <= min(len(labels) - 1, MOST_CLASSES) and (varies or is_named_as_labels(name)):
            candidates[name] = labels
    return candidates


def choose_labels(candidates: Mapping[str, np.ndarray], file: str = "") -> tuple[str, str]:
    """Return the name of the labels, and whether the file says so or that is a guess."""
    named = [name for name in candidates if is_named_as_labels(name)]
    likeliest = [name for name in named if leaf(name) in ("y", "labels", "label")]
    names = likeliest or named or list(candidates)
    if not _part_trials_alike(candidates[name] for name in names):
        raise ReadingError(
            f"The labels could be {spoken(names, 'or')}. Say which, as in --labels "
            f"{file}:{names[0]}.",
            Proposal(LABELS, f"{file}:{names[0]}", f"{file}:VARIABLE"),
        )
    is_plain = named and _part_trials_alike(candidates[name] for name in named)
    return names[0], FILE if is_plain else GUESS


def _part_trials_alike(arrays: Iterable[np.ndarray]) -> bool:
    """Tell codes and names of the same classes from labels that disagree."""
    return len({pd.factorize(array)[0].tobytes() for array in arrays}) == 1


def label_texts(labels: np.ndarray | pd.Series) -> np.ndarray:
    """Write labels as markers, with "" for an empty cell or NaN."""
    codes, distinct = pd.factorize(labels)
    return np.array([*(plain(tidy(str(label))) for label in distinct), ""], dtype=object)[codes]


def marked_rows(texts: np.ndarray, sfreq: float, is_zero_a_class: bool = False) -> np.ndarray:
    """Return the rows at which a label for each sample takes a new value that is a marker.

    Where 0 fills most rows between brief codes, it stands for no marker; else it is a class.
    ``is_zero_a_class`` decides for a column that holds nothing else.
    """
    starts = stretch_starts(texts)
    other_lengths = np.diff(starts, append=len(texts))[texts[starts] != "0"]
    are_brief = np.median(other_lengths) < sfreq / 4 if len(other_lengths) else not is_zero_a_class
    return starts[~np.isin(texts[starts], ["", "0"] if are_brief else [""])]


def markers_at(samples: np.ndarray, labels: np.ndarray, origin: str) -> list[Marker]:
    """Return a marker for each label that is not empty."""
    pairs = zip(samples.tolist(), label_texts(labels), strict=True)
    return [Marker(float(sample), text, origin) for sample, text in pairs if text]


def put_labels(recording: Recording, labels: np.ndarray, name: str) -> None:
    """Replace the markers by a label for each sample, for each trial or cue, or for the file."""
    texts = label_texts(labels.ravel())
    if recording.epoch_times:
        firsts = recording.edges()[:-1]
        cues = firsts - recording.epoch_times[0] * recording.sfreq
        if len(texts) not in (len(firsts), recording.n_samples):
            raise ValueError(
                f"It has {counted(len(firsts), 'trial')}, but {name} has "
                f"{counted(len(texts), 'label')}. Check --labels."
            )
        per_trial = texts if len(texts) == len(firsts) else texts[firsts]
        recording.markers = markers_at(cues, per_trial, EPOCHS)
    elif len(texts) == recording.n_samples:
        rows = marked_rows(texts, recording.sfreq, is_zero_a_class=True)
        recording.markers = markers_at(rows, texts[rows], name)
    elif len(texts) == 1:
        recording.markers = [Marker(0.0, texts[0], FILE_NAME)]
    else:
        recording.markers = _labelled_cues(recording.markers, texts, name)
        if n_unlabelled := np.count_nonzero(texts == ""):
            recording.notes.append(f"{name} has no label for {n_unlabelled} of {len(texts)} cues.")
            recording.proposal = SOME_FILE


def _labelled_cues(markers: list[Marker], texts: np.ndarray, name: str) -> list[Marker]:
    """Label all markers, or each kind that there are as many of. Its text becomes the origin."""
    samples = np.array([marker.sample for marker in markers])
    if len(markers) == len(texts):
        return markers_at(np.sort(samples), texts, name)
    labelled = []
    for kind, count in Counter(marker.kind for marker in markers).items():
        if count == len(texts):
            is_kind = [marker.kind == kind for marker in markers]
            labelled += markers_at(np.sort(samples[is_kind]), texts, plain(kind.text))
    if not labelled:
        raise ValueError(
            f"{name} has {len(texts)} labels, but no marker occurs as often. The markers, with "
            f"their counts: {Vocabulary(markers).describe()}. Say when the trials start, with "
            f"--marker-column or a column onset or sample beside the labels. {READER_ADVICE}"
        )
    return labelled
