"""The transfer tasks on real EEG: sources, a target, and what the target gives to ``fit``.

``study.benchmark`` cannot run them: it takes no covariances, leaves out every person in turn, and
gives a target's labelled share only to the pipelines that request it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import real_data
from real_data import BNCI_SUBJECTS, LEFT_RIGHT_SUBJECTS, covariance_sessions, epoch_session, joined

Session = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Fold:
    """Source recordings, and the sessions of one target. Covariances have no ``sfreq``."""

    subject: int
    sources: list[Session]
    target: list[Session]
    sfreq: int | None = None

    @property
    def is_precomputed(self) -> bool:
        return self.sfreq is None

    def training_set(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return X, y and subjects."""
        X, y = joined(self.sources)
        sizes = [len(labels) for _, labels in self.sources]
        return X, y, np.repeat(np.arange(len(sizes)), sizes)

    def split(self, mode: str) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
        """Return the target data of one of MOABB's modes, and the trials that it scores."""
        X, y = joined(self.target)
        if mode == "none":
            return {}, X, y
        if mode == "unlabeled-full":
            return {"X_target_unlabeled": X}, X, y
        sizes = [len(labels) for _, labels in self.target]
        is_first_fifth = np.concatenate([np.arange(size) < size // 5 for size in sizes])
        given = {"X_target_labeled": X[is_first_fifth], "y_target_labeled": y[is_first_fifth]}
        return given, X[~is_first_fifth], y[~is_first_fifth]

    def imagery_alone(self) -> "Fold":
        """Return the fold as the control ``imagery`` cuts it."""

        def cut(sessions: list[Session]) -> list[Session]:
            return [(real_data.imagery_of(X, self.sfreq), y) for X, y in sessions]

        return replace(self, sources=cut(self.sources), target=cut(self.target))


def new_person() -> Iterator[Fold]:
    """BNCI2014_001 covariances: each subject from the other eight."""
    people = {subject: covariance_sessions(subject) for subject in BNCI_SUBJECTS}
    for target in people:
        sources = [joined(people[subject]) for subject in people if subject != target]
        yield Fold(target, sources, people[target])


def new_session() -> Iterator[Fold]:
    """BNCI2014_001 covariances: each session from the subject's other one."""
    for subject in BNCI_SUBJECTS:
        first, second = covariance_sessions(subject)
        yield Fold(subject, [first], [second])
        yield Fold(subject, [second], [first])


def new_day(sources: Sequence[int], targets: Sequence[int]) -> Iterator[Fold]:
    """BNCI2014_004: each of some sessions from others of the same subject."""
    for subject in BNCI_SUBJECTS:
        known = [epoch_session(subject, session) for session in sources]
        for session in targets:
            yield Fold(subject, known, [epoch_session(subject, session)], real_data.EPOCHS_RATE)


def new_physionet_person(targets: Sequence[int]) -> Iterator[Fold]:
    """PhysioNet, left or right hand: each target from the other design subjects."""
    hands = real_data.FOUR_CLASSES[:2]
    everyone = {*LEFT_RIGHT_SUBJECTS, *targets}
    people = {subject: real_data.physionet(subject, hands) for subject in everyone}
    for target in targets:
        known = [people[subject] for subject in LEFT_RIGHT_SUBJECTS if subject != target]
        yield Fold(target, known, [people[target]], real_data.PHYSIONET_RATE)


TASKS = {
    "held-out/2b": partial(new_day, [1, 2, 3], [4, 5]),
    "held-out/physionet": partial(new_physionet_person, real_data.HELD_OUT_LEFT_RIGHT_SUBJECTS),
    "design/2a-person": new_person,
    "design/2a-session": new_session,
    "design/2b": partial(new_day, [1, 2], [3]),
    "design/physionet": partial(new_physionet_person, LEFT_RIGHT_SUBJECTS),
}
