"""Takes from a session's files what tells whether its classes were prepared apart."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from moabb_mmi.data.channels import Montage
from moabb_mmi.data.recordings.prepared_apart import (
    EQUAL_VARIANCES,
    LOWER_RANK,
    MOST_TRIALS,
    Moments,
    has_class_of_lower_rank,
    have_equal_variances,
)
from moabb_mmi.data.recordings.subject import LoadedFile


def doubts_about_classes(
    runs: Sequence[LoadedFile], groups: Sequence[str], interval: tuple[float, float]
) -> list[str]:
    """Return the reasons to doubt one session. ``groups`` has an entry for each of its trials."""
    montages = [run.montage for run in runs]
    names, good_names = _common_names(montages)
    labels = np.concatenate([run.trials.labels for run in runs])
    doubts = []
    if names and have_equal_variances(_moments(runs, names), labels, _units(runs, groups)):
        doubts.append(EQUAL_VARIANCES)
    if good_names and has_class_of_lower_rank(_some_trials(runs, labels, good_names, interval)):
        doubts.append(LOWER_RANK)
    return doubts


def _common_names(montages: Sequence[Montage]) -> tuple[list[str], list[str]]:
    """Return the EEG channels that all runs have, and those of them that are good in all."""
    keyed = {montage: montage.keyed() for montage in set(montages)}
    names, good_names = [], []
    for key, name in keyed[montages[0]].items():
        if all(key in spellings for spellings in keyed.values()):
            names.append(name)
            if not any(keyed[montage][key] in montage.bads for montage in keyed):
                good_names.append(name)
    return names, good_names


def _moments(runs: Sequence[LoadedFile], names: list[str]) -> Moments:
    means, variances = [], []
    for run in runs:
        columns = run.montage.positions(names)
        means.append(run.moments.means[:, columns])
        variances.append(run.moments.variances[:, columns])
    sizes = np.concatenate([run.moments.sizes for run in runs])
    return Moments(sizes, np.concatenate(means), np.concatenate(variances))


def _units(runs: Sequence[LoadedFile], groups: Sequence[str]) -> list[Hashable]:
    """Return what each trial may have been standardised with, without harm.

    That is its group, or its file where a class has several files of its own.
    """
    classes = [frozenset(run.trials.labels) for run in runs]
    n_files = Counter(classes)
    units: list[Hashable] = []
    for run, labels in zip(runs, classes, strict=True):
        is_one_of_several = len(labels) == 1 and n_files[labels] > 1
        for row in range(len(units), len(units) + len(run.samples)):
            if is_one_of_several and not groups[row]:
                units.append(run.file)
            else:
                units.append(groups[row] or row)
    return units


def _some_trials(
    runs: Sequence[LoadedFile], labels: np.ndarray, names: list[str], interval: tuple[float, float]
) -> list[list[np.ndarray]]:
    """Return unfiltered trials of each class, spread over the session."""
    trials = [(run, sample) for run in runs for sample in run.samples]
    classes = []
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        chosen = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_TRIALS)).astype(int)]
        chosen_trials = [trials[row] for row in chosen.tolist()]
        classes.append([_window(run, sample, names, interval) for run, sample in chosen_trials])
    return classes


def _window(
    run: LoadedFile, sample: int, names: list[str], interval: tuple[float, float]
) -> np.ndarray:
    montage = run.montage
    rows = [run.raw.ch_names.index(montage.names[row]) for row in montage.positions(names)]
    first, last = (sample + round(time * run.raw.info["sfreq"]) for time in interval)
    return run.raw.get_data(rows, first, last + 1)
