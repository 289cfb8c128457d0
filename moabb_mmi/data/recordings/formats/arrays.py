"""NumPy's and MATLAB's files with an array of trials and one of labels."""

import re
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.formats.array_files import read_arrays
from moabb_mmi.data.recordings.recording import AXES, NotARecording, Reading, Recording
from moabb_mmi.data.recordings.trial_columns import GROUP, RUN, TRIAL, TrialColumn, column_named
from moabb_mmi.names import listed

_TRIALS = re.compile(r"x|data|eeg|trials?|epochs?|signals?|samples?")
_LABELS = re.compile(
    r"y|labels?|class(es)?|classlabel|targets?|events?|trialinfo|conditions?|cues?"
)
_RATE = re.compile(r"(eeg_?)?(sfreq|fs|sr|srate|fsample|rate|freq|sampl\w*(rate|freq\w*))(_?hz)?")
_NAMES = re.compile(r"ch(an(nel)?)?s?_?(names?|labels?)?|clab|labels?|electrodes")
_MOST_CLASSES = 50


class _TrialSet(NamedTuple):
    """The names of an array of trials and of its labels, and those labels."""

    signals: str
    labels_name: str
    labels: np.ndarray


def read(path: Path, reading: Reading) -> Recording:
    """Read the trials, with the rate, the channels and the start if the file has them."""
    arrays, pickled = read_arrays(path)
    sets = _trial_sets(arrays, pickled)
    names = _channel_names(arrays)
    first = sets[0]
    order = _order(
        first.signals, arrays[first.signals].shape, len(first.labels), names, reading.axes
    )
    trials = np.concatenate([arrays[part.signals].transpose(order) for part in sets], dtype=float)

    scalars = {
        _leaf(key): float(array)
        for key, array in arrays.items()
        if not array.ndim and array.dtype.kind in "fiu"
    }
    sfreq = next((value for key, value in scalars.items() if _RATE.fullmatch(key)), reading.sfreq)
    if not sfreq:
        raise ValueError("It states no sampling rate. Give --sfreq, or save one as sfreq or fs.")
    if names is None or len(names) != trials.shape[1]:
        names = np.char.add("Ch", np.arange(1, trials.shape[1] + 1).astype(str))
    info = mne.create_info([name.strip() for name in names], sfreq, "eeg", verbose="error")
    first_sample = _first_sample(arrays, trials.shape[2])
    tmin = scalars.get("tmin", 0.0) if first_sample is None else first_sample / sfreq

    texts = [plain(str(label)) for part in sets for label in part.labels]
    recording = common.from_trials(trials, info, tmin, texts)
    recording.data *= common.guess_volts(recording.data)
    if reading.sfreq not in (None, sfreq):
        recording.notes.append(f"It gives {sfreq:g} Hz, which is used in place of --sfreq.")
    _add_trial_columns(recording, arrays, pickled, sets)
    return recording


def _channel_names(arrays: dict[str, np.ndarray]) -> np.ndarray | None:
    for key, array in arrays.items():
        is_text = array.dtype.kind == "U" and array.ndim == 1
        if _NAMES.fullmatch(_leaf(key)) and is_text and len(set(array)) == len(array):
            return array
    return None


def _first_sample(arrays: dict[str, np.ndarray], n_times: int) -> float | None:
    """Return the trials' start in samples after the cue, from an array of times in any unit."""
    for key, times in arrays.items():
        if _leaf(key) in ("time", "times") and times.shape[-1:] == (n_times,):
            step = float(times.flat[1] - times.flat[0])
            return float(times.flat[0]) / step if step > 0 else None
    return None


def _add_trial_columns(
    recording: Recording, arrays: dict[str, np.ndarray], pickled: list[str], sets: list[_TrialSet]
) -> None:
    """Take the arrays trial, group and run. Beside X_train, they are trial_train and so on."""
    samples = [marker.sample for marker in recording.markers]
    labels_names = {part.labels_name for part in sets}
    cells = {name: np.full(len(samples), "", dtype=object) for name in (TRIAL, GROUP, RUN)}
    taken, start = set(), 0
    for part in sets:
        rows = slice(start, start + len(part.labels))
        start = rows.stop
        cells[RUN][rows] = part.signals  # each array of trials may have a numbering of its own
        for key, array in arrays.items():
            name = _trial_column(key, part.signals, len(sets) == 1)
            if name and key not in labels_names and array.shape == part.labels.shape:
                cells[name][rows] = array.tolist()
                taken.add(key)
    recording.trial_columns = {name: TrialColumn.of_events(samples, cells[name]) for name in cells}

    lists = [key for key, array in arrays.items() if array.ndim == 1]
    for key in [*lists, *pickled]:
        if column_named(_leaf(key)) not in (TRIAL, GROUP) or key in taken:
            continue
        if key in labels_names:
            recording.notes.append(f"{key} is taken for the labels, as no other array fits.")
        else:
            recording.notes.append(
                f"{key} is not used to keep trials together. Save it as a plain array of numbers "
                "or text, with one entry for each trial."
            )


def _trial_column(key: str, signals: str, is_alone: bool) -> str | None:
    """Return which of trial, group and run an array is for an array of trials, if any."""
    if column_named(_leaf(key)) and is_alone:
        return column_named(_leaf(key))
    words = _words(key)
    names = [name for name in map(column_named, words) if name]
    other_words = [word for word in words if not column_named(word)]
    if len(names) == 1 and other_words == _rest(signals, _TRIALS):
        return names[0]
    return None


def _leaf(name: str) -> str:
    return name.rpartition(".")[2].casefold()


def _as_labels(array: np.ndarray, name: str) -> np.ndarray | None:
    if array.ndim == 2 and array.dtype.kind != "U":
        rows = array if len(array) > array.shape[1] else array.T
        if np.isin(rows, (0, 1)).all() and (rows.sum(axis=1) == 1).all():
            return rows.argmax(axis=1)
        if _leaf(name) in ("events", "trialinfo"):  # MNE's codes come last, and FieldTrip's first
            return array[:, -1 if _leaf(name) == "events" else 0]
    if array.ndim != 1 or len(set(array.tolist())) > min(len(array) - 1, _MOST_CLASSES):
        return None
    return np.char.strip(array) if array.dtype.kind == "U" else array


def _trial_sets(arrays: dict[str, np.ndarray], pickled: list[str]) -> list[_TrialSet]:
    """Pair each array of trials with its labels, such as X_train with y_train."""
    stacks = [key for key, array in arrays.items() if array.ndim == 3 and array.dtype.kind in "fiu"]
    candidates = {}
    for key, array in arrays.items():
        labels = _as_labels(array, key)
        if labels is not None:
            candidates[key] = labels
    sets = []
    for stack in stacks:
        fitting = [key for key, labels in candidates.items() if len(labels) in arrays[stack].shape]
        if len(stacks) > 1:
            fitting = [key for key in fitting if _rest(key, _LABELS) == _rest(stack, _TRIALS)]
        others = [key for key in fitting if _trial_column(key, stack, True) not in (TRIAL, GROUP)]
        if not others and not pickled:  # MATLAB's classifiers call the labels "group"
            others = [key for key in fitting if _leaf(key) == GROUP]
        if others:
            key = _likeliest_labels(others)
            sets.append(_TrialSet(stack, key, candidates[key]))
    if sets:
        return sets
    if pickled:
        raise ValueError(
            f"{listed(pickled)} would need a pickle, which can run code. Save plain arrays of "
            "numbers or text, as with y.astype(str)."
        )
    raise NotARecording(
        f"It holds {listed(arrays) or 'nothing'}, and no array of trials with one of labels. Read "
        "it in Python, and pass Epochs or Raw to study.benchmark."
    )


def _likeliest_labels(keys: list[str]) -> str:
    named = [key for key in keys if any(map(_LABELS.fullmatch, _words(_leaf(key))))] or keys
    chosen = [key for key in named if _leaf(key) in ("y", "labels", "label")] or named
    if len(chosen) > 1:
        raise ValueError(f"The labels could be {listed(chosen)}. Name the right ones y.")
    return chosen[0]


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _rest(name: str, kind: re.Pattern[str]) -> list[str]:
    return [word for word in _words(name) if not kind.fullmatch(word)]


def _order(
    name: str, shape: tuple[int, ...], n_trials: int, names: np.ndarray | None, axes: str | None
) -> tuple[int, ...]:
    """Return the axes of the trials, the channels and the times."""
    if axes:
        order = tuple(map(axes.replace(" ", "").split(",").index, AXES))
        if shape[order[0]] != n_trials:
            raise ValueError(
                f"{name} has the shape {shape}, and there are {n_trials} labels. Check --axes."
            )
        return order
    fitting = []
    for trials, channels, times in permutations(range(3)):
        if names is not None and len(names) in shape:
            are_channels = shape[channels] == len(names)
        else:
            are_channels = 2 * shape[channels] <= shape[times]
        if shape[trials] == n_trials and are_channels:
            fitting.append((trials, channels, times))
    if len(fitting) != 1:
        raise ValueError(
            f"{name} has the shape {shape} and {n_trials} labels, which leaves its axes open. Say "
            "which is which, as in --axes trials,channels,times."
        )
    return fitting[0]
