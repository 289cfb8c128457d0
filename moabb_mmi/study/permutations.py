"""Labels that carry no imagery, but follow the runs, groups and time as the true ones do."""

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.study.design import Design

_MOST_SWAPS_A_TRIAL = 50


def permutation(design: Design, folds: Indices, rng: np.random.Generator) -> Indices:
    """Return permuted classes for a session whose trials are tested in these folds.

    Trials are exchanged within their run. Groups, and blocks where the classes come in blocks,
    are exchanged whole: within their run, or between runs if each has one class.
    """
    blocks = design.blocks_of_a_class
    first = np.flatnonzero(np.diff(blocks, prepend=-1))
    if len(first) == len(blocks):
        classes = _exchanged(design.classes, design.runs, rng)
        return _with_counts_of_folds(classes, design.classes, design.runs, folds, rng)
    is_one_block_a_run = len(first) == design.runs[-1] + 1
    strata = np.zeros(len(first), int) if is_one_block_a_run else design.runs[first]
    if (folds == folds[first][blocks]).all():  # then each fold keeps its classes
        strata = _crossed(strata, folds[first])
    return _exchanged(design.classes[first], strata, rng)[blocks]


def _crossed(strata: Indices, folds: Indices) -> Indices:
    """Number each pair of a stratum and a fold. The fold of a trial that is not tested is -1."""
    return strata * (folds.max() + 2) + folds


def _exchanged(classes: Indices, strata: Indices, rng: np.random.Generator) -> Indices:
    exchanged = np.empty_like(classes)
    shuffled = np.lexsort((rng.random(len(classes)), strata))
    exchanged[np.argsort(strata, kind="stable")] = classes[shuffled]
    return exchanged


def _with_counts_of_folds(
    classes: Indices, true: Indices, runs: Indices, folds: Indices, rng: np.random.Generator
) -> Indices:
    """Swap within runs until each fold has its true number of each class.

    The folds were stratified by the true labels. A fold with an excess of one class would train
    on too little of it and score below chance, which would make any true score look better.
    """
    excess = np.zeros((folds.max() + 2, classes.max() + 1), dtype=int)
    np.add.at(excess, (folds, classes), 1)
    np.add.at(excess, (folds, true), -1)
    for _ in range(_MOST_SWAPS_A_TRIAL * len(classes)):
        if not excess.any():
            return classes
        trial = rng.choice(np.flatnonzero(excess[folds, classes] > 0))
        partners = (runs == runs[trial]) & (folds != folds[trial])
        wanted = partners & (excess[folds[trial], classes] < 0)
        # If its run has no class that the fold lacks, any swap moves the excess on.
        choices = np.flatnonzero(wanted if wanted.any() else partners)
        if len(choices):
            pair = np.array([trial, rng.choice(choices)])
            excess[folds[pair], classes[pair]] -= 1
            classes[pair] = classes[pair[::-1]]
            excess[folds[pair], classes[pair]] += 1
    return _exchanged(true, _crossed(runs, folds), rng)
