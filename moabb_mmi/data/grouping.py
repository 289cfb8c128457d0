"""Groups of trials that no split may part: windows, copies, and those that the user names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from moabb_mmi._validation import Indices
from moabb_mmi.data.links import linked_pairs
from moabb_mmi.data.runs import RunTrials
from moabb_mmi.data.stacked_windows import stacking_period

# A window's last sample may be the next one's first, and so little leaks nothing.
_LEAST_OVERLAP = 0.05
# Artefacts link a few trials, into one or two clusters. Copies link many, or into many.
_FEWEST_CLUSTERS, _LEAST_SHARE_IN_CLUSTERS, _SHARE_BEYOND_DOUBT = 3, 0.04, 0.25
# A larger group would not fit into one of five folds.
_LARGEST_SHARE = 0.2


def with_groups(runs: Sequence[RunTrials]) -> list[RunTrials]:
    """Return one subject's runs, with a number for each trial that its group shares."""
    trials = pd.DataFrame(
        {
            "session": np.concatenate([np.full(len(run.y), run.session) for run in runs]),
            "name": np.concatenate([run.group_names for run in runs]),
            "y": np.concatenate([run.y for run in runs]),
        }
    )
    pairs = np.concatenate([_within_runs(runs), _alike(runs)])
    pairs = _without_accidents(_without_chains(pairs, trials), trials)
    groups = _components(np.concatenate([pairs, _named(trials)]), len(trials))
    ends = np.cumsum([len(run.y) for run in runs])
    return [
        replace(run, groups=numbers)
        for run, numbers in zip(runs, np.split(groups, ends[:-1]), strict=True)
    ]


def trials_of_windows(onsets: np.ndarray, windows: int) -> np.ndarray:
    """Name the trial of each window, where a loader lays out each trial's windows evenly."""
    step = np.median(np.diff(onsets)) if len(onsets) > 1 else np.inf
    # By its onset, since the first or last window may have been dropped.
    return (onsets // step // windows).astype(int).astype(str).astype(object)


def _named(trials: pd.DataFrame) -> Indices:
    """Link each trial that the user has named to the first of that name in its session."""
    named = trials[trials["name"] != ""].reset_index(names="row")
    first = named.groupby(["session", "name"])["row"].transform("first")
    return np.column_stack([first, named["row"]]).astype(np.intp)


def _within_runs(runs: Sequence[RunTrials]) -> Indices:
    """Link the neighbours in a run whose windows overlap, and the windows of a stack."""
    pairs, first_row = [], 0
    for run in runs:
        order = np.argsort(run.onsets, kind="stable")
        seconds = run.X.shape[2] / run.sfreq
        overlaps = np.diff(run.onsets[order]) < (1 - _LEAST_OVERLAP) * seconds
        pairs.append(first_row + np.column_stack([order[:-1], order[1:]])[overlaps])
        if period := stacking_period(run.X, run.y):
            rows = first_row + np.arange(len(run.y))
            pairs.append(np.column_stack([rows[:-period], rows[period:]]))
        first_row += len(run.y)
    return np.concatenate(pairs)


def _alike(runs: Sequence[RunTrials]) -> Indices:
    """Link trials by their waveforms: over all sessions, or in each if they cannot be joined."""
    ends = np.cumsum([len(run.y) for run in runs])
    rows = np.split(np.arange(ends[-1]), ends[:-1])
    if _common_channels(runs):
        parts = [list(range(len(runs)))]
    else:
        sessions = pd.Series([run.session for run in runs])
        parts = [list(places) for places in sessions.groupby(sessions).indices.values()]
    pairs = [np.empty((0, 2), np.intp)]
    for places in parts:
        part = [runs[place] for place in places]
        if names := _common_channels(part):
            part_rows = np.concatenate([rows[place] for place in places])
            pairs.append(part_rows[linked_pairs(_signals(part, names), part[0].sfreq)])
    return np.concatenate(pairs)


def _common_channels(runs: Sequence[RunTrials]) -> list[str]:
    def is_good_in(run: RunTrials, name: str) -> bool:
        return run.montage.find(name) not in (None, *run.montage.bads)

    montages = list({run.montage: run for run in runs}.values())
    names = runs[0].montage.names
    return [name for name in names if all(is_good_in(run, name) for run in montages)]


def _signals(runs: Sequence[RunTrials], names: list[str]) -> np.ndarray:
    """Join the runs in single precision; a filter bank's bands are added up."""
    n_times = min(run.X.shape[2] for run in runs)
    signals = np.empty((sum(len(run.y) for run in runs), len(names), n_times), np.float32)
    row = 0
    for run in runs:
        positions = run.montage.positions(names)
        for trial in run.X:
            signals[row] = trial[positions, :n_times].reshape(len(names), n_times, -1).sum(axis=2)
            row += 1
    return signals


def _without_chains(pairs: Indices, trials: pd.DataFrame) -> Indices:
    """Cut a chain through much of a session, as sliding windows make, where its class changes.

    Samples that two classes share cannot raise a score.
    """
    groups = pd.Series(_components(pairs, len(trials)))
    sizes = groups.groupby([groups, trials["session"]]).transform("size")
    is_chained = (sizes > _LARGEST_SHARE * trials.groupby("session")["y"].transform("size")).values
    classes = trials["y"].to_numpy()[pairs]
    return pairs[~is_chained[pairs[:, 0]] | (classes[:, 0] == classes[:, 1])]


def _without_accidents(pairs: Indices, trials: pd.DataFrame) -> Indices:
    """Keep the links of the sessions that have too many to blame on artefacts."""
    groups = _components(pairs, len(trials))
    is_linked = np.bincount(groups)[groups] > 1
    is_affected = np.zeros(len(trials), bool)
    for rows in trials.groupby("session").indices.values():
        share, n_clusters = is_linked[rows].mean(), len(set(groups[rows][is_linked[rows]]))
        has_many_clusters = n_clusters >= _FEWEST_CLUSTERS and share >= _LEAST_SHARE_IN_CLUSTERS
        is_affected[rows] = has_many_clusters or share > _SHARE_BEYOND_DOUBT
    return pairs[is_affected[pairs].any(axis=1)]


def _components(pairs: Indices, n_trials: int) -> Indices:
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(n_trials, n_trials))
    return connected_components(graph, directed=False)[1].astype(np.intp)
