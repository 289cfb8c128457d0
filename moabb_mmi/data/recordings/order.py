"""The order in which a session's trials were recorded, as far as its files tell it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from moabb_mmi.data.periods import follow_one_another
from moabb_mmi.data.recordings.file_trials import FileTrials
from moabb_mmi.data.recordings.name_order import numbers_in_names, times_in_names
from moabb_mmi.data.recordings.trial_columns import RUN
from moabb_mmi.names import natural_key

HOW_TO_GIVE_ORDER = (
    "To give the order, put the time of recording into each file's name, or a number that runs "
    'through all classes, and mark that number as {run} in --pattern, as in "{class}_{run}.csv".'
)


def places_in_time(files: Sequence[FileTrials]) -> np.ndarray:
    """Return each trial's place in time, file after file; all are NaN if the order is not told."""
    file_keys = _stated_order(files)
    if file_keys is None and _are_cut_from_one_recording(files):
        return _ranks(np.concatenate([file.event_samples for file in files]).tolist())
    if file_keys is None and _are_by_class(files):
        return np.full(sum(len(file.labels) for file in files), np.nan)
    keys = []
    for file, place in zip(files, _ranks(file_keys or range(len(files))), strict=True):
        keys += [(place, within) for within in _places_within(file)]
    return _ranks(keys)


def are_apart_by_clock(files: Sequence[FileTrials]) -> bool:
    """Tell whether the files were recorded one after the other, by their clocks."""
    return follow_one_another([file.period for file in files])


def _stated_order(files: Sequence[FileTrials]) -> Sequence[Any] | None:
    """Return keys that sort the files: from the user, or else their clocks, or else their names."""
    runs = [file.source.run or "" for file in files]
    if all(run.isdecimal() for run in runs) and len(set(map(int, runs))) == len(files):
        return [int(run) for run in runs]
    if are_apart_by_clock(files):
        return [file.period for file in files]
    if not _are_by_class(files):
        return times_in_names([file.source.label for file in files])
    names = [file.source.label_without_class or file.source.label for file in files]
    return numbers_in_names(names, [frozenset(file.labels) for file in files])


def _are_by_class(files: Sequence[FileTrials]) -> bool:
    """Tell whether the files part the classes, so that the alphabet says nothing of their order."""
    classes = [frozenset(file.labels) for file in files]
    n_with_one_class = sum(len(labels) == 1 for labels in classes)
    return len(set(classes)) > 1 and 2 * n_with_one_class > len(files)


def _are_cut_from_one_recording(files: Sequence[FileTrials]) -> bool:
    """Tell whether the event samples of several files of epochs count from the same start."""
    starts = {file.period[0] if file.period else None for file in files}
    if len(files) < 2 or len(starts) > 1 or not all(len(file.event_samples) for file in files):
        return False
    if _are_by_class(files):
        samples = np.sort(np.concatenate([file.event_samples for file in files]))
        return bool(np.diff(samples).min() >= files[0].epoch_length - 1)
    spans = sorted((file.event_samples.min(), file.event_samples.max()) for file in files)
    return all(last < following for (_, last), (following, _) in pairwise(spans))


def _places_within(file: FileTrials) -> np.ndarray:
    """Follow the rows, unless the event samples of epochs show that these were rearranged."""
    runs = file.columns[RUN]
    n_changes = sum(run != following for run, following in pairwise(runs))
    run_order = list(dict.fromkeys(runs))
    if n_changes >= len(run_order):  # the runs are mixed, so their first rows tell nothing
        run_order.sort(key=natural_key)
    if len(file.event_samples):
        keys = list(zip(map(run_order.index, runs), file.event_samples.tolist(), strict=True))
        if len(set(keys)) == len(keys):
            return _ranks(keys)
    return np.arange(len(runs))


def _ranks(keys: Sequence[Any]) -> np.ndarray:
    """Return the place of each key among the sorted ones. Equal keys keep their order."""
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__)).astype(float)
