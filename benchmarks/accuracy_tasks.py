"""The tasks of accuracy.py: which real trials are scored, on which folds, and in which role."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import real_data
from sklearn.model_selection import StratifiedKFold

Array = np.ndarray
# Places in PhysioNet's order of channels, which begins with the rows FC, C and CP from 5 to 6.
MONTAGES = {
    3: [8, 10, 12],  # C3 Cz C4
    8: [1, 5, 8, 10, 12, 15, 19, 50],  # FC3 FC4 C3 Cz C4 CP3 CP4 Pz
    21: list(range(21)),
    64: list(range(64)),
}


@dataclass(frozen=True)
class Recording:
    """Trials with the folds to score them on. The name identifies both."""

    name: str
    X: Array
    y: Array
    sfreq: float | None
    folds: list[tuple[Array, Array]]


@dataclass(frozen=True)
class Task:
    """The recordings of each subject, and the comparisons beyond TS+LR."""

    subjects: Sequence[int]
    load: Callable[[int], list[Recording]]
    has_controls: bool = False
    has_acm: bool = False
    recenter: str | None = None


def _within(name: str, X: Array, y: Array, sfreq: float | None) -> Recording:
    folds = StratifiedKFold(5, shuffle=True, random_state=42).split(X, y)
    return Recording(name, X, y, sfreq, list(folds))


def _joined(sessions: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    X, y = zip(*sessions, strict=True)
    return np.concatenate(X), np.concatenate(y)


def _2b(sessions: Sequence[int], subject: int) -> list[Recording]:
    return [
        _within(f"2b-{subject}-{n}", *real_data.epoch_session(subject, n), real_data.EPOCHS_RATE)
        for n in sessions
    ]


def _2b_pooled(subject: int) -> list[Recording]:
    X, y = _joined([real_data.epoch_session(subject, n) for n in (1, 2, 3)])
    return [_within(f"2b-{subject}-pooled", X, y, real_data.EPOCHS_RATE)]


def _2b_across(subject: int) -> list[Recording]:
    X, y = _joined([real_data.epoch_session(subject, n) for n in range(1, 6)])
    sessions = np.split(np.arange(len(y)), 5)
    folds = [(np.concatenate(sessions[:3]), test) for test in sessions[3:]]
    return [Recording(f"2b-{subject}-across", X, y, real_data.EPOCHS_RATE, folds)]


def _2b_shuffled(subject: int) -> list[Recording]:
    X, y = real_data.epoch_session(subject, 3)
    y = np.random.default_rng(subject).permutation(y)
    return [_within(f"2b-{subject}-shuffled", X, y, real_data.EPOCHS_RATE)]


def _2a(subject: int) -> list[Recording]:
    sessions = enumerate(real_data.covariance_sessions(subject), 1)
    return [_within(f"2a-{subject}-{n}", X, y, None) for n, (X, y) in sessions]


def _2a_across(subject: int) -> list[Recording]:
    X, y = _joined(real_data.covariance_sessions(subject))
    first, second = np.split(np.arange(len(y)), 2)
    return [Recording(f"2a-{subject}-across", X, y, None, [(first, second), (second, first)])]


@lru_cache(maxsize=32)
def _physionet_trials(subject: int, n_classes: int) -> tuple[Array, Array]:
    return real_data.physionet(subject, real_data.FOUR_CLASSES[:n_classes])


def _physionet(n_classes: int, n_channels: int, start: float, subject: int) -> list[Recording]:
    X, y = _physionet_trials(subject, n_classes)
    X = X[:, MONTAGES[n_channels], int(start * real_data.PHYSIONET_RATE) :]
    name = f"physionet{n_classes}-{subject}-{n_channels}-{start}"
    return [_within(name, X, y, real_data.PHYSIONET_RATE)]


def _physionet_tasks(role: str, n_classes: int, subjects: Sequence[int]) -> dict[str, Task]:
    cuts = {f"{n}ch": (n, 0.0) for n in MONTAGES} | {"cue": (21, 0.5)}
    return {
        f"{role}/physionet{n_classes}/{name}": Task(
            subjects,
            partial(_physionet, n_classes, *cut),
            has_controls=role == "held-out" and name == "64ch",
        )
        for name, cut in cuts.items()
    }


_NINE = range(1, 10)
TASKS = {
    "held-out/2b": Task(_NINE, partial(_2b, [4, 5]), has_controls=True, has_acm=True),
    "held-out/2b-across": Task(_NINE, _2b_across),
    "held-out/2b-recentred": Task(_NINE, _2b_across, recenter="batch"),
    **_physionet_tasks("held-out", 2, range(9, 15)),
    **_physionet_tasks("held-out", 4, [2, 3, 5, 6, 7]),
    "design/2b": Task(_NINE, partial(_2b, [1, 2, 3]), has_acm=True),
    "design/2a": Task(_NINE, _2a),
    **_physionet_tasks("design", 2, real_data.LEFT_RIGHT_SUBJECTS),
    **_physionet_tasks("design", 4, real_data.FOUR_CLASS_SUBJECTS),
    "design/2b-pooled": Task(_NINE, _2b_pooled),
    "design/2a-across": Task(_NINE, _2a_across),
    "design/2a-recentred": Task(_NINE, _2a_across, recenter="batch"),
    "design/2b-shuffled": Task(_NINE, _2b_shuffled),
    "both/2b": Task(_NINE, partial(_2b, range(1, 6)), has_acm=True),
}
