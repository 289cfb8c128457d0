"""The groups of trials that a session's files name, in a column ``trial`` or ``group``."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from itertools import combinations

import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from moabb_mmi.data.recordings.trial_columns import GROUP, PART, RUN, TRIAL
from moabb_mmi.names import listed

# A stretch is what has a numbering of its own: a file, or a run within a file.
Stretch = tuple[str, str]
# The classes that each trial number has in a stretch. A trial may hold both rest and imagery.
ClassesByNumber = Mapping[str, frozenset[str]]

# Classes that would agree by accident less often than this belong to the same trials.
_CHANCE = 0.01


def name_groups(trials: pd.DataFrame, are_files_apart: bool) -> tuple[list[str], list[str]]:
    """Return each trial's group, "" where it stands alone, and what the user should be told.

    ``trials`` are those of one session, as ``trial_table`` describes them. Files whose clocks
    show that they were recorded apart share no trial, whatever their numbers.
    """
    notes = []
    keys: list[list[Hashable | None]] = []
    for column in (GROUP, TRIAL):
        if not trials[column].any():
            continue
        if _adds_nothing_to_the_class(trials, column):
            notes.append(
                f"The column {column} is not used to keep trials together, as it has one value for "
                "all trials of a class. To use it, give one value to the windows or copies of each "
                "trial."
            )
        elif column == GROUP:
            keys.append([name or None for name in trials[GROUP]])
        else:
            keys.append(_trial_keys(trials, are_files_apart, notes))
    return _joined(len(trials), keys), notes


def _adds_nothing_to_the_class(trials: pd.DataFrame, column: str) -> bool:
    """Tell a cohort, a condition or a constant from names of trials."""
    files_with_column = trials.loc[trials[column] != "", "file"]
    values = trials[trials["file"].isin(files_with_column)].groupby("label")[column]
    return bool(values.nunique().max() == 1 and values.size().max() > 1)


def _trial_keys(
    trials: pd.DataFrame, are_files_apart: bool, notes: list[str]
) -> list[Hashable | None]:
    """Return each trial's number, with the stretches in which that number means this trial."""
    runs = trials[RUN].where(trials[RUN] != "", trials[PART])
    stretches = list(zip(trials["file"], runs, strict=True))
    classes: dict[Stretch, dict[str, frozenset[str]]] = {}
    for stretch, number, label in zip(stretches, trials[TRIAL], trials["label"], strict=True):
        if number:
            by_number = classes.setdefault(stretch, {})
            by_number[number] = by_number.get(number, frozenset()) | {label}

    numberings = DisjointSet(classes)
    if not are_files_apart:
        for first, second in _with_the_same_trials(classes):
            numberings.merge(first, second)
    if numberings.n_subsets < len(classes):
        files = dict.fromkeys(
            stretch[0] for stretch in classes if numberings.subset_size(stretch) > 1
        )
        notes.append(
            f"The same trial numbers have the same classes throughout {listed(files, 3)}, so each "
            "number is taken for one trial, whose parts stay in one fold. If they are different "
            "trials, number them through the whole session."
        )
    return [
        (numberings[stretch], number) if number else None
        for stretch, number in zip(stretches, trials[TRIAL], strict=True)
    ]


def _with_the_same_trials(
    classes: Mapping[Stretch, ClassesByNumber],
) -> list[tuple[Stretch, Stretch]]:
    """Return pairs of stretches in which the same numbers have the same classes beyond chance."""
    stretches = list(classes)
    if _chance_in_session(list(classes.values())) < _CHANCE:
        return [(stretches[0], other) for other in stretches[1:]]
    pairs = list(combinations((key for key in stretches if len(classes[key]) > 1), 2))
    return [
        (first, second)
        for first, second in pairs
        if _chance_in_pair(classes[first], classes[second]) * len(pairs) < _CHANCE
    ]


def _chance_in_session(stretches: list[ClassesByNumber]) -> float:
    """Return the chance that each number has its first classes again, or 1 if one has not."""
    counts: Counter[frozenset[str]] = Counter()
    for stretch in stretches:
        counts.update(stretch.values())
    first_classes: dict[str, frozenset[str]] = {}
    chance = 1.0
    for stretch in stretches:
        for number, labels in stretch.items():
            if number not in first_classes:
                first_classes[number] = labels
            elif first_classes[number] == labels:
                chance *= counts[labels] / counts.total()
            else:
                return 1.0
    return chance


def _chance_in_pair(first: ClassesByNumber, second: ClassesByNumber) -> float:
    """Return the chance that shuffled classes agree for all shared numbers; 1 if these do not."""
    shared = first.keys() & second.keys()
    if any(first[number] != second[number] for number in shared):
        return 1.0
    counts = Counter(first[number] for number in shared).values()
    return math.prod(map(math.factorial, counts)) / math.factorial(len(shared))


def _joined(n_trials: int, keys: list[list[Hashable | None]]) -> list[str]:
    """Name the sets of trials that some list of keys connects."""
    groups = DisjointSet(range(n_trials))
    for column in keys:
        first_with: dict[Hashable, int] = {}
        for row, key in enumerate(column):
            if key is not None:
                groups.merge(first_with.setdefault(key, row), row)
    return [str(groups[row]) if groups.subset_size(row) > 1 else "" for row in range(n_trials)]
