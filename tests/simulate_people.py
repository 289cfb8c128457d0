"""Simulated covariances of several people. They support no claim about accuracy on EEG."""

import numpy as np
from scipy.linalg import expm

N_CHANNELS = 6


def person(seed, n_trials=120, n_classes=2, shift=0.3, contrast=0.5, drift=0.0, turn=0.0):
    """Return covariances and classes; class c has more power in source c.

    ``shift`` sets how the person's mixing differs, ``turn`` how far their sources are rotated,
    and ``drift`` how much the power of the first and the last source grows through the session.
    """
    rng = np.random.default_rng(seed)
    codes = rng.permutation(np.arange(n_trials) % n_classes)
    shifts, turns = rng.normal(size=(2, N_CHANNELS, N_CHANNELS)) / np.sqrt(2)
    mixing = expm(shift * (shifts + shifts.T) / 2) @ expm(turn * (turns - turns.T))
    logs = 0.15 * rng.normal(size=(n_trials, N_CHANNELS))
    logs[np.arange(n_trials), codes] += contrast
    logs[:, [0, -1]] += drift * np.linspace(-1, 1, n_trials)[:, None]
    signals = mixing @ (np.exp(logs / 2)[..., None] * rng.normal(size=(n_trials, N_CHANNELS, 60)))
    return signals @ signals.mT, codes


def sources(n_people=3, n_trials=60, **options):
    """Return the covariances, classes and names of several people."""
    X, y = zip(*(person(100 + i, n_trials, **options) for i in range(n_people)), strict=True)
    names = np.repeat([f"p{i}" for i in range(n_people)], n_trials)
    return np.concatenate(X), np.concatenate(y), names
