"""Arrays of trials, with their labels."""

import re
from collections import defaultdict
from itertools import permutations
from typing import NamedTuple

import mne
import numpy as np

from moabb_mmi.data.recordings import labelling
from moabb_mmi.data.recordings.facts import (
    AXES,
    FILE,
    GUESS,
    LABELS,
    READER_ADVICE,
    SIGNAL,
    START,
    USER,
    NotARecording,
    Proposal,
    ReadingError,
)
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.formats.rate import no_rate, stated_rate
from moabb_mmi.data.recordings.formats.variables import Variables
from moabb_mmi.data.recordings.labelling import LABEL_WORDS, Beside, leaf, words
from moabb_mmi.data.recordings.reading import TRIAL_AXES, Reading
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.stated import choose_eeg, chosen_places
from moabb_mmi.data.recordings.trial_columns import (
    GROUP,
    PART,
    TRIAL,
    TrialColumn,
    column_named,
    column_title,
)
from moabb_mmi.names import listed, spoken

_TRIALS = re.compile(r"x|data|eeg|trials?|epochs?|signals?|samples?")


class _TrialSet(NamedTuple):
    """The name of an array of trials, and its labels, or the one class of all of them."""

    signals: str
    labels: np.ndarray | str
    labels_name: str = ""
    origin: str = USER


def read_trials(
    variables: Variables, stacks: list[str], reading: Reading, beside: Beside
) -> Recording:
    """Read the trials, with the rate, the channels and the start if the file has them."""
    arrays = variables.arrays
    sets = _trial_sets(variables, stacks, reading, beside)
    first = sets[0]
    names = variables.channel_names(first.signals, reading)
    n_channels = len(names or ([] if variables.channels else reading.channel_names)) or None
    n_trials = None if isinstance(first.labels, str) else len(first.labels)
    order = _order(first.signals, arrays[first.signals].shape, n_trials, n_channels, reading)
    parts = [arrays[part.signals].transpose(order) for part in sets]
    texts = _texts(sets, parts)
    rate = stated_rate(variables.rates(), reading.sfreq)
    if rate is None:
        raise no_rate("It states no sampling rate.")

    _, count, n_times = parts[0].shape
    if names is None or len(names) != count:
        names = common.numbered(count)
    info = mne.create_info(names, rate.sfreq, "eeg", verbose="error")
    tmin = _start(variables, n_times, rate.sfreq)
    trials = [trial for part in parts for trial in part]
    recording = common.from_trials(trials, info, tmin or 0.0, texts)
    recording.data *= common.guess_volts(recording.data)
    rate.put(recording)
    _add_trial_columns(recording, variables, sets, [len(part) for part in parts])
    recording.markers = [marker for marker in recording.markers if marker.text]

    axes = _as_option(order)
    origin = FILE if n_trials and n_channels else GUESS
    recording.learn(AXES, USER if reading.axes else origin, f"The axes are {axes}.")
    if tmin is None:
        recording.learn(START, GUESS, "The stored trials start at the cue.")
    if first.labels_name:
        origin = GUESS if GUESS in {part.origin for part in sets} else first.origin
        where = spoken([part.labels_name for part in sets])
        recording.learn(LABELS, origin, f"The labels are {where}.")
    if len(stacks) > 1 and not variables.signals:
        used = spoken([part.signals for part in sets])
        recording.learn(SIGNAL, GUESS, f"Of the arrays {listed(stacks)}, the trials are {used}.")
    choose_eeg(recording, chosen_places(variables.channels, names), reading.channel_names)
    return recording


def _trial_sets(
    variables: Variables, stacks: list[str], reading: Reading, beside: Beside
) -> list[_TrialSet]:
    """Give each array of trials its labels: the user's, or else the file's, or else its name's."""
    arrays, pickled = variables.arrays, variables.pickled
    if beside.labels:
        return [_TrialSet(_only(stacks), beside.labels())]
    if reading.labels_variable and not reading.labels_file:
        key = labelling.stated_variable(reading.labels_variable, LABELS, arrays, pickled)
        labels = labelling.as_labels(arrays[key], key)
        if labels.ndim > 1:
            raise ValueError(f"{key} is no list of labels. {READER_ADVICE}")
        if not labels.ndim:
            return [_TrialSet(_only(stacks), str(labelling.label_texts(labels.ravel())[0]), key)]
        fitting = [stack for stack in stacks if len(labels) in arrays[stack].shape]
        return [_TrialSet(_only(fitting or stacks), labels, key)]
    sets = _paired(variables, stacks)
    are_sure = sets and all(part.origin == FILE for part in sets)
    if unread := [key for key in pickled if labelling.is_named_as_labels(key) and not are_sure]:
        raise labelling.pickle_error(unread)
    if sets and (are_sure or not beside.named_class):
        return sets
    if beside.named_class:
        return [
            _TrialSet(stack, beside.named_class) for stack in variables.signals or [_only(stacks)]
        ]
    if len(variables.signals) > 1:
        return [_TrialSet(stack, stack.rpartition(".")[2]) for stack in stacks]
    if pickled:
        raise labelling.pickle_error(pickled)
    _only(stacks)
    raise NotARecording(
        f"It holds {labelling.inventory(arrays)}, and no array of trials with one of labels. Name "
        "those with --labels FILE or --labels :VARIABLE, or take the class from the file's name, "
        f"with {{class}} in --pattern. {READER_ADVICE}",
        labelling.SOME_FILE,
    )


def _only(stacks: list[str]) -> str:
    if len(stacks) > 1:
        raise NotARecording(
            f"The trials could be {spoken(stacks, 'or')}. Say which, as in --signal {stacks[0]}. "
            f"If each holds one class, give all: --signal {','.join(stacks[:8])}.",
            Proposal(SIGNAL, ",".join(stacks), "VARIABLE"),
        )
    return stacks[0]


def _paired(variables: Variables, stacks: list[str]) -> list[_TrialSet]:
    """Pair each array of trials with the file's labels for it, such as X_train with y_train."""
    arrays, sets = variables.arrays, []
    candidates = labelling.possible_labels(arrays)
    for stack in stacks:
        fitting = [key for key, labels in candidates.items() if len(labels) in arrays[stack].shape]
        alike = [key for key in fitting if _rest(key, LABEL_WORDS) == _rest(stack, _TRIALS)]
        if len(stacks) > 1 or (variables.signals and alike):
            fitting = alike
        others = [key for key in fitting if not _trial_column(key, stack, True)]
        if not others and not variables.pickled:  # MATLAB's classifiers call the labels "group"
            others = [key for key in fitting if leaf(key) == GROUP]
        if others:
            key, origin = labelling.choose_labels({key: candidates[key] for key in others})
            sets.append(_TrialSet(stack, candidates[key], key, origin))
    return sets


def _rest(name: str, kind: re.Pattern[str]) -> list[str]:
    return [word for word in words(name) if not kind.fullmatch(word)]


def _texts(sets: list[_TrialSet], parts: list[np.ndarray]) -> list[str]:
    """Return the label of every trial, once the arrays are seen to fit together."""
    texts: list[str] = []
    for trial_set, trials in zip(sets, parts, strict=True):
        labels = trial_set.labels
        texts += (
            [labels] * len(trials) if isinstance(labels, str) else [*labelling.label_texts(labels)]
        )
        if trials.shape[1:] != parts[0].shape[1:]:
            raise ValueError(
                f"The trials of {sets[0].signals} and {trial_set.signals} differ in shape. Choose "
                "one with --signal, or check --axes."
            )
    if len(texts) != sum(map(len, parts)):
        raise ValueError(
            f"It has {sum(map(len, parts))} trials and {len(texts)} labels. Check --axes and "
            "--labels."
        )
    return texts


def _order(
    name: str,
    shape: tuple[int, ...],
    n_trials: int | None,
    n_channels: int | None,
    reading: Reading,
) -> tuple[int, ...]:
    """Return the axes of the trials, the channels and the times."""
    if len(reading.axis_order) == 2:
        raise ValueError(f"{name} has the shape {shape}, so --axes must also place the trials.")
    if reading.axes:
        return tuple(map(reading.axis_order.index, TRIAL_AXES))
    if n_trials not in (None, *shape):
        raise ValueError(f"{name} has the shape {shape}, but {n_trials} labels. Check --labels.")
    possible, fitting = [], []
    for trials, channels, times in permutations(range(3)):
        if shape[trials] != n_trials if n_trials else shape[times] < max(shape):
            continue
        possible.append((trials, channels, times))
        if n_channels in shape:
            are_channels = shape[channels] == n_channels
        else:
            are_channels = 2 * shape[channels] <= shape[times]
        if are_channels:
            fitting.append((trials, channels, times))
    if len(fitting) == 1:
        return fitting[0]
    choices = {}
    for order in fitting or possible:
        axes = _as_option(order)
        choices[axes] = f"--axes {axes} for {shape[order[0]]} trials of {shape[order[1]]} channels"
    raise ReadingError(
        f"{name} has the shape {shape}, which leaves its axes open. Say which is which: "
        f"{', or '.join(choices.values())}.",
        Proposal(AXES, next(iter(choices)), "ORDER"),
    )


def _as_option(order: tuple[int, ...]) -> str:
    """Write an order of the axes as --axes takes it."""
    return ",".join(TRIAL_AXES[order.index(axis)] for axis in range(3))


def _start(variables: Variables, n_times: int, sfreq: float) -> float | None:
    """Return the trials' start in seconds after the cue, from times in any unit or from tmin."""
    for key, times in variables.arrays.items():
        if leaf(key) in ("time", "times") and times.shape[-1:] == (n_times,):
            step = float(times.flat[1] - times.flat[0])
            if step > 0:
                return float(times.flat[0]) / step / sfreq
    return next((time for key, time in variables.scalars().items() if leaf(key) == "tmin"), None)


def _add_trial_columns(
    recording: Recording, variables: Variables, sets: list[_TrialSet], counts: list[int]
) -> None:
    """Take the arrays with an entry for each trial. Beside X_train, run_train is the run."""
    samples = [marker.sample for marker in recording.markers]
    labels_names = {part.labels_name for part in sets}
    cells: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(samples), "", dtype=object))
    taken, start = set(), 0
    for part, count in zip(sets, counts, strict=True):
        rows = slice(start, start + count)
        start = rows.stop
        cells[PART][rows] = part.signals
        for key, array in variables.arrays.items():
            name = _trial_column(key, part.signals, len(sets) == 1)
            if not name and len(sets) == 1:
                name = column_title(key)
            if name and key not in labels_names and array.shape == (count,):
                cells[name][rows] = array.tolist()
                taken.add(key)
    recording.trial_columns = {name: TrialColumn.of_events(samples, cells[name]) for name in cells}

    lists = [key for key, array in variables.arrays.items() if array.ndim == 1]
    for key in [*lists, *variables.pickled]:
        if key in taken:
            continue
        if column_named(leaf(key)) not in (TRIAL, GROUP):
            if key in variables.pickled:
                recording.notes.append(f"{key} is not read, as it would need a pickle.")
        elif key in labels_names:
            recording.notes.append(f"{key} is taken for the labels, as no other array fits.")
        else:
            recording.notes.append(
                f"{key} is not used to keep trials together. Save it as a plain array of numbers "
                "or text, with one entry for each trial."
            )


def _trial_column(key: str, signals: str, is_alone: bool) -> str | None:
    """Return which of trial, group and run an array is for an array of trials, if any."""
    if column_named(leaf(key)) and is_alone:
        return column_named(leaf(key))
    names = [name for name in map(column_named, words(key)) if name]
    other_words = [word for word in words(key) if not column_named(word)]
    if len(names) == 1 and other_words == _rest(signals, _TRIALS):
        return names[0]
    return None
