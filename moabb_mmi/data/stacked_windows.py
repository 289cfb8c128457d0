"""Recognises trials that were cut into consecutive windows, and stacked window by window.

Such windows share no sample. But their classes repeat, and so does the state of each trial.
"""

import numpy as np

from moabb_mmi._validation import Floats

_SHORTEST_PERIOD = 8
_COMPONENTS = 12
_LEAST_STANDARD_ERRORS = 6


def stacking_period(X: np.ndarray, y: np.ndarray) -> int | None:
    """Return the number of rows after which a run's next windows follow, if it is stacked so."""
    periods = [
        period
        for period in range(_SHORTEST_PERIOD, len(y) // 2 + 1)
        if len(y) % period == 0 and (y[period:] == y[:-period]).all()
    ]
    if not periods or not np.isfinite(X).all():
        return None
    states = _states(X.reshape(*X.shape[:2], -1), y)
    # Drift makes near rows alike, but only stacking singles out those that are a period apart.
    likeness = [np.sum(states[lag:] * states[:-lag], axis=1) for lag in range(1, len(y))]
    for period in periods:
        at_period = likeness[period - 1]
        nearby = np.concatenate(likeness[period // 2 - 1 : period - 1])
        error = nearby.std() / np.sqrt(len(at_period))
        if at_period.mean() - max(nearby.mean(), 0) > _LEAST_STANDARD_ERRORS * error > 0:
            return period
    return None


def _states(X: np.ndarray, y: np.ndarray) -> Floats:
    """Return a unit vector for each trial: how its covariance departs from that of its class."""
    covariances = np.array([steps @ steps.T for steps in (np.diff(trial) for trial in X)])
    covariances /= np.trace(covariances, axis1=1, axis2=2)[:, None, None] + 1e-300
    values, vectors = np.linalg.eigh(covariances.mean(axis=0))
    kept = np.flatnonzero(values > 1e-6 * values[-1])[-_COMPONENTS:]
    whitener = vectors[:, kept] / np.sqrt(values[kept])
    states = (whitener.T @ covariances @ whitener).reshape(len(X), -1)
    for label in set(y):
        states[y == label] -= states[y == label].mean(axis=0)
    return states / (np.linalg.norm(states, axis=1, keepdims=True) + 1e-300)
