"""Lists of numbers that say when the cues came, in samples, seconds or milliseconds."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from moabb_mmi.data.recordings.labelling import MOST_CLASSES, words
from moabb_mmi.data.recordings.recording import Recording

_FEWEST_SAMPLES_BETWEEN_CUES = 20


class Cues(NamedTuple):
    """The samples of the cues, counted from 0, and the unit in which the file gives them."""

    samples: np.ndarray
    unit: str


def as_cues(values: np.ndarray, name: str, recording: Recording, first: int) -> Cues | None:
    """Read rising values that fit the recording as cues. ``first`` numbers its first sample."""
    if values.ndim != 1 or len(values) < 2 or values.dtype.kind not in "fiu":
        return None
    values = values.astype(float)
    steps = np.diff(values)
    if not (values[0] >= 0 and steps.min() >= 0) or np.median(steps) == 1:  # a counter
        return None
    duration = recording.n_samples / recording.sfreq
    if "ms" in words(name):
        cues = Cues(values * recording.sfreq / 1000, "milliseconds")
    elif duration / 4 < values[-1] <= duration:  # as samples, all would lie in its first moments
        cues = Cues(values * recording.sfreq, "seconds")
    elif np.all(values == np.round(values)):
        cues = Cues(values - first, "samples")
    else:
        return None
    are_apart = np.diff(cues.samples).mean() >= _FEWEST_SAMPLES_BETWEEN_CUES
    return cues if are_apart and cues.samples[-1] <= recording.n_samples else None


def event_columns(matrix: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns of a matrix that may have a row for each event, or else none."""
    if matrix.ndim != 2 or min(matrix.shape) not in (2, 3):
        return {}
    columns = matrix.T if matrix.shape[1] <= 3 else matrix
    return {str(number): column for number, column in enumerate(columns, 1)}


def split_events(
    columns: Mapping[str, np.ndarray], recording: Recording, first: int
) -> tuple[Cues, np.ndarray] | None:
    """Return the cues and their codes, if the columns hold both."""
    timed, coded = [], []
    for name, column in columns.items():
        if cues := as_cues(pd.to_numeric(column, errors="coerce"), name, recording, first):
            timed.append(cues)
        elif 1 < len(set(column)) <= min(MOST_CLASSES, len(column) - 1):
            coded.append(column)
    return (timed[0], coded[-1]) if timed and coded else None
