"""Labels that carry no imagery, but follow the runs and the time as the true ones do."""

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.study.design import Design

_MOST_SWAPS_A_TRIAL = 50


def permutation(design: Design, folds: Indices, rng: np.random.Generator) -> Indices:
    """Return permuted classes for a session whose trials are tested in these folds.

    Trials are exchanged within their run. Where the classes come in blocks, whole blocks are:
    within their run, or between runs if each has one class.
    """
    if not design.has_blocks:
        classes = _exchanged(design.classes, design.runs, rng)
        return _with_counts_of_folds(classes, design, folds, rng)
    first = np.flatnonzero(np.diff(design.stretches, prepend=-1))
    strata = design.runs[first] * (len(first) > design.runs[-1] + 1)
    if (folds == folds[first][design.stretches]).all():  # then each fold keeps its classes
        strata = strata * (folds.max() + 2) + folds[first]
    return _exchanged(design.classes[first], strata, rng)[design.stretches]


def _exchanged(classes: Indices, strata: Indices, rng: np.random.Generator) -> Indices:
    exchanged = np.empty_like(classes)
    shuffled = np.lexsort((rng.random(len(classes)), strata))
    exchanged[np.argsort(strata, kind="stable")] = classes[shuffled]
    return exchanged


def _with_counts_of_folds(
    classes: Indices, design: Design, folds: Indices, rng: np.random.Generator
) -> Indices:
    """Swap within runs until each fold has its true number of each class.

    The folds were stratified by the true labels. A fold with an excess of one class would train
    on too little of it and score below chance, which would make any true score look better.
    """
    excess = np.zeros((folds.max() + 2, classes.max() + 1), dtype=int)
    np.add.at(excess, (folds, classes), 1)
    np.add.at(excess, (folds, design.classes), -1)
    for _ in range(_MOST_SWAPS_A_TRIAL * len(classes)):
        if not excess.any():
            return classes
        one = rng.choice(np.flatnonzero(excess[folds, classes] > 0))
        partners = (design.runs == design.runs[one]) & (folds != folds[one])
        wanted = partners & (excess[folds[one], classes] < 0)
        # If its run has no class that the fold lacks, any swap moves the excess on.
        if len(choices := np.flatnonzero(wanted if wanted.any() else partners)):
            pair = np.array([one, rng.choice(choices)])
            excess[folds[pair], classes[pair]] -= 1
            classes[pair] = classes[pair[::-1]]
            excess[folds[pair], classes[pair]] += 1
    return _exchanged(design.classes, design.runs * (folds.max() + 2) + folds, rng)
