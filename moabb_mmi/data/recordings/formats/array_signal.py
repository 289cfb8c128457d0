"""An array of two axes, which is read as a table, with the variables that mark its trials."""

from dataclasses import replace

import numpy as np
import pandas as pd

from moabb_mmi.data.recordings import labelling
from moabb_mmi.data.recordings.cue_times import Cues, as_cues, event_columns, split_events
from moabb_mmi.data.recordings.facts import (
    AXES,
    FILE,
    GUESS,
    LABELS,
    MARKERS,
    READER_ADVICE,
    SIGNAL,
    USER,
    NotARecording,
    Proposal,
    ReadingError,
)
from moabb_mmi.data.recordings.formats.array_files import first_index
from moabb_mmi.data.recordings.formats.table import from_columns
from moabb_mmi.data.recordings.formats.table_columns import MOST_UNNAMED, Columns
from moabb_mmi.data.recordings.formats.variables import Variables
from moabb_mmi.data.recordings.labelling import Beside, leaf
from moabb_mmi.data.recordings.reading import SIGNAL_AXES, Reading
from moabb_mmi.data.recordings.recording import EVENT_TABLE, Recording
from moabb_mmi.limits import check_limit
from moabb_mmi.names import spoken


def read_signal(
    variables: Variables, matrices: list[str], reading: Reading, beside: Beside
) -> Recording:
    """Read a continuous signal. Labs keep other matrices too, so any doubt passes the file over."""
    try:
        return _read(variables, matrices, reading, beside)
    except ReadingError as error:
        if variables.signals or beside.has_classes:
            raise
        raise NotARecording(str(error), error.proposal) from error


def _read(variables: Variables, matrices: list[str], reading: Reading, beside: Beside) -> Recording:
    arrays = variables.arrays
    key = _largest(matrices, arrays)
    names = variables.channel_names(key, reading)
    order, origin = _order(key, arrays, names, reading)
    signal = arrays[key] if order == list(SIGNAL_AXES) else arrays[key].T
    check_limit("channels", len(signal), "Check --axes.")
    names = names if len(names or ()) == len(signal) else None
    others = {name: array for name, array in arrays.items() if name != key}
    series = {name: array for name, array in others.items() if array.shape == signal.shape[1:]}
    lists = {name: array for name, array in others.items() if name not in series}

    # An option that names a list of trials is not for the table.
    cues = labelling.find_variable(reading.marker_column or "", lists)
    typed = "" if reading.labels_file else reading.labels_variable
    labels = labelling.find_variable(typed, [*lists, *variables.pickled])
    table = Columns(
        [pd.Series(values, copy=False) for values in (*signal, *series.values())],
        [*(names or [""] * len(signal)), *(name.rpartition(".")[2] for name in series)],
        n_unnamed=0 if names else len(signal),
        rates=variables.rates(),
    )
    of_table = replace(
        reading,
        marker_column=None if cues else reading.marker_column,
        labels=None if labels else reading.labels,
    )
    recording = from_columns(table, variables.channels, of_table, beside)
    recording.learn(AXES, origin, f"The axes are {','.join(order)}.")
    if labels:
        labels = labelling.stated_variable(labels, LABELS, lists, variables.pickled)
    if cues or labels or not recording.markers:
        _add_cues(recording, replace(variables, arrays=lists), cues, labels, beside)
    return recording


def _largest(matrices: list[str], arrays: dict[str, np.ndarray]) -> str:
    largest = max(arrays[key].size for key in matrices)
    large = [key for key in matrices if 2 * arrays[key].size > largest]
    if len(large) > 1:
        raise ReadingError(
            f"The EEG could be {spoken(large, 'or')}. Name one, as in --signal {large[0]}. "
            f"{READER_ADVICE}",
            Proposal(SIGNAL, large[0], "VARIABLE"),
        )
    return large[0]


def _order(
    key: str, arrays: dict[str, np.ndarray], names: list[str] | None, reading: Reading
) -> tuple[list[str], str]:
    """Return the order of the two axes, and its origin."""
    shape = arrays[key].shape
    if len(reading.axis_order) == 2:
        return reading.axis_order, USER
    channels_first = shape[0] == len(names) if names else shape[0] < shape[1]
    order = list(SIGNAL_AXES if channels_first else reversed(SIGNAL_AXES))
    if names:
        return order, FILE
    labelled = [
        len(labels)
        for name, labels in labelling.possible_labels(arrays).items()
        if labelling.is_named_as_labels(name)
    ]
    if min(shape) > MOST_UNNAMED or 2 * min(shape) > max(shape) or min(shape) in labelled:
        raise ReadingError(
            f"{key} has the shape {shape}. If it is a continuous signal, give --axes "
            "channels,times or --axes times,channels. A whole trial in each row needs a --reader "
            "FILE.py of your own."
        )
    return order, GUESS


def _add_cues(
    recording: Recording, lists: Variables, cues: str | None, labels: str | None, beside: Beside
) -> None:
    """Take markers from a list of times and one of labels, or from a matrix of both."""
    arrays, first = lists.arrays, first_index(lists.path)
    for name in filter(None, (cues, labels)) if cues or labels else _named_as_labels(arrays):
        if events := split_events(event_columns(arrays[name]), recording, first):
            times, codes = events
            recording.markers = labelling.markers_at(times.samples, codes, EVENT_TABLE)
            origin = USER if cues or labels else GUESS
            recording.learn(MARKERS, origin, f"{name} has the markers' {times.unit} and codes.")
            return
    timed: dict[str, Cues] = {}
    for name, array in arrays.items():
        if as_times := as_cues(array, name, recording, first):
            timed[name] = as_times
    if cues and cues not in timed:
        raise ValueError(
            f"{cues} does not hold the rising samples or seconds of cues within the recording. "
            f"Check --marker-column. {READER_ADVICE}"
        )
    origin = USER
    if not cues:
        cues, origin = _find_cues(arrays, list(timed), labels)
    if cues:
        samples, unit = timed[cues]
        unlabelled = np.full(len(samples), labelling.UNLABELLED)
        recording.markers = labelling.markers_at(samples, unlabelled, EVENT_TABLE)
        recording.learn(MARKERS, origin, f"The cues are at the {unit} in {cues}.")
        recording.proposal = None
    if beside.labels:
        return
    origin = USER
    if not labels:
        labels, origin = _find_labels(arrays, len(recording.markers), beside)
    if labels:
        labelling.put_labels(recording, labelling.as_labels(arrays[labels], labels), labels)
        recording.learn(LABELS, origin, f"The labels are {labels}.")
    elif unread := _named_as_labels(lists.pickled):
        raise labelling.pickle_error(unread)


def _named_as_labels(names: dict[str, np.ndarray] | list[str]) -> list[str]:
    return [name for name in names if labelling.is_named_as_labels(name)]


def _find_cues(
    arrays: dict[str, np.ndarray], names: list[str], labels: str | None
) -> tuple[str | None, str]:
    if labels:
        names = [name for name in names if len(arrays[name]) in arrays[labels].shape]
    names = [name for name in names if len(arrays[name]) > 2]  # two may be the edges of a band
    if stated := [name for name in names if leaf(name) == "pos"]:  # as in BioSig and BBCI
        return stated[0], FILE
    if len(names) > 1:
        raise ReadingError(
            f"The cues could be at {spoken(names, 'or')}. Say which, as in --marker-column "
            f"{names[0]}.",
            Proposal(MARKERS, names[0], "VARIABLE"),
        )
    return next(iter(names), None), GUESS


def _find_labels(
    arrays: dict[str, np.ndarray], n_cues: int, beside: Beside
) -> tuple[str | None, str]:
    """Return the labels of the cues, or without cues the one label of the whole file."""
    if n_cues:
        candidates = labelling.possible_labels(arrays)
        fitting = {name: labels for name, labels in candidates.items() if len(labels) == n_cues}
        return labelling.choose_labels(fitting) if fitting else (None, GUESS)
    single = [name for name in arrays if leaf(name) in ("y", "label") and not arrays[name].ndim]
    return (single[0] if single and not beside.named_class else None), FILE
