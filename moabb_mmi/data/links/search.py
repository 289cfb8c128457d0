"""Compares every pair of trials, and links those that are far more alike than is usual."""

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.data.links.criteria import Criterion, criteria
from moabb_mmi.data.links.signals import steps

_ROWS_AT_ONCE = 32
# This many trials stand for all, where the band, the components and what is usual are estimated.
_MOST_SAMPLED = 64
# A trial may be linked to one in this many. What more trials share is a response or an artefact.
_LEAST_ORIGINALS = 9


def linked_pairs(X: np.ndarray, sfreq: float) -> Indices:
    """Return the pairs of trials that share samples or are copies of one another.

    Time grows with the square of the number of trials, and memory in proportion to it.

    Parameters
    ----------
    X : ndarray of shape (n_trials, n_channels, n_times)
        One subject's trials, in any order, unit and band. A flat or missing trial has no link.
    sfreq : float
        The sampling rate in Hz.

    Returns
    -------
    ndarray of shape (n_pairs, 2)
        Row numbers i < j, sorted.
    """
    if X.ndim != 3:
        raise ValueError(f"X has the shape {X.shape}. Give (trials, channels, times).")
    if not 0 < sfreq < np.inf:
        raise ValueError(f"sfreq is {sfreq}. Give the sampling rate in Hz.")
    # Sorted by size, the trials give the same sample and links in whatever order they came.
    sizes = np.array([np.abs(steps(trial)).sum() for trial in X])
    rows = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
    if len(rows) < 2:
        return np.empty((0, 2), np.intp)
    sample = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_SAMPLED)).round().astype(np.intp)
    pairs = [
        _pairs_above(criterion, _thresholds(criterion, len(rows), sample))
        for criterion in criteria([X[row] for row in rows], sfreq, sample)
    ]
    return np.unique(np.sort(rows[np.concatenate(pairs)], axis=1), axis=0)


def _thresholds(criterion: Criterion, n_trials: int, sample: Indices) -> np.ndarray:
    """Return the likeness that a link of each trial must exceed.

    It rises with the trial's usual likeness to others, which includes all that a class shares.
    """
    rank = 2 + len(sample) // _LEAST_ORIGINALS
    usual = np.zeros(n_trials)
    if criterion.margin and len(sample) > rank:
        for start in range(0, n_trials, _ROWS_AT_ONCE):
            block = slice(start, start + _ROWS_AT_ONCE)
            likeness = criterion.likeness(block, sample)
            likeness[np.arange(n_trials)[block, None] == sample] = 0
            usual[block] = np.sort(likeness, axis=1)[:, -rank]
    return np.maximum(criterion.least, criterion.margin * np.maximum(usual, np.median(usual)))


def _pairs_above(criterion: Criterion, thresholds: np.ndarray) -> Indices:
    pairs = []
    for start in range(0, len(thresholds), _ROWS_AT_ONCE):
        block, later = slice(start, start + _ROWS_AT_ONCE), slice(start, None)
        likeness = criterion.likeness(block, later)
        is_linked = (likeness > thresholds[block, None]) & (likeness > thresholds[later])
        pairs.append(start + np.argwhere(np.triu(is_linked, 1)))
    return np.concatenate(pairs)
