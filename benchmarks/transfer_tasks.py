"""The transfer tasks on real EEG: sources, a target, and what the target gives to ``fit``."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from real_data import (
    EPOCHS_RATE,
    FOUR_CLASSES,
    LEFT_RIGHT_SUBJECTS,
    PHYSIONET_RATE,
    covariance_sessions,
    epoch_session,
    physionet,
)

Session = tuple[np.ndarray, np.ndarray]
_SUBJECTS = range(1, 10)
_HELD_OUT_SUBJECTS = range(9, 15)


class Fold(NamedTuple):
    """Source recordings, and the sessions of one target."""

    options: dict[str, Any]  # of make_decoder
    sources: list[Session]
    target: list[Session]

    def training_set(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return X, y and subjects."""
        sizes = [len(y) for _, y in self.sources]
        return *join(self.sources), np.repeat(np.arange(len(sizes)), sizes)

    def split(self, mode: str) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
        """Return the target data of one of MOABB's modes, and the trials that it scores."""
        X, y = join(self.target)
        if mode == "none":
            return {}, X, y
        if mode == "unlabeled-full":
            return {"X_target_unlabeled": X}, X, y
        kind, percent = mode.split("-")
        first = np.concatenate(
            [np.arange(len(own)) < len(own) * int(percent) // 100 for _, own in self.target]
        )
        given = {f"X_target_{kind}": X[first]}
        if kind == "labeled":
            given["y_target_labeled"] = y[first]
        return given, X[~first], y[~first]


def join(sessions: list[Session]) -> Session:
    """Return the trials and the labels of several sessions."""
    X, y = zip(*sessions, strict=True)
    return np.concatenate(X), np.concatenate(y).astype(int)


def new_person() -> Iterator[Fold]:
    """BNCI2014_001 covariances: each subject from the other eight."""
    people = [covariance_sessions(subject) for subject in _SUBJECTS]
    for target in people:
        yield Fold({"precomputed": True}, [join(p) for p in people if p is not target], target)


def new_session() -> Iterator[Fold]:
    """BNCI2014_001 covariances: each session from the subject's other one."""
    for subject in _SUBJECTS:
        first, second = covariance_sessions(subject)
        yield Fold({"precomputed": True}, [first], [second])
        yield Fold({"precomputed": True}, [second], [first])


def new_day(sources: tuple[int, ...], targets: tuple[int, ...]) -> Iterator[Fold]:
    """BNCI2014_004: each of some sessions from others of the same subject."""
    for subject in _SUBJECTS:
        known = [epoch_session(subject, session) for session in sources]
        for session in targets:
            yield Fold({"sfreq": EPOCHS_RATE}, known, [epoch_session(subject, session)])


def new_physionet_person(targets: Sequence[int]) -> Iterator[Fold]:
    """PhysioNet, left or right hand: each target from the other design subjects."""
    people = {it: physionet(it, FOUR_CLASSES[:2]) for it in {*LEFT_RIGHT_SUBJECTS, *targets}}
    for target in targets:
        known = [people[subject] for subject in LEFT_RIGHT_SUBJECTS if subject != target]
        yield Fold({"sfreq": PHYSIONET_RATE}, known, [people[target]])


TASKS = {
    "person": new_person,
    "session": new_session,
    "day": lambda: new_day((1, 2), (3,)),
    "physionet": lambda: new_physionet_person(LEFT_RIGHT_SUBJECTS),
    "held-out-day": lambda: new_day((1, 2, 3), (4, 5)),
    "held-out-person": lambda: new_physionet_person(_HELD_OUT_SUBJECTS),
}
