"""The folds of each evaluation. They are MOABB's, less those that the classes rule out."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from moabb.evaluations.splitters import (
    CrossSubjectSplitter,
    LearningCurveSplitter,
    WithinSessionSplitter,
)
from sklearn.model_selection import RepeatedStratifiedKFold

from moabb_mmi.data.joining import Trials
from moabb_mmi.names import Subject
from moabb_mmi.study.settings import MODES, Splitting

_NONE = np.empty(0, dtype=int)


@dataclass(frozen=True)
class Fold:
    """Rows to train on, rows of the target that ``fit`` is offered, and rows to score."""

    train: np.ndarray
    offered: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class Scheme:
    """Folds whose scores are averaged for each session.

    ``recordings`` is the column that ``fit`` is offered as ``subjects``, if it is offered any.
    """

    folds: list[Fold]
    recordings: str | None = None
    is_labeled: bool = False
    columns: dict[str, Any] = field(default_factory=dict)


class Splitter:
    """Splits one subject's part of the trials. ``unscored`` says what it had to leave out."""

    def __init__(self, trials: Trials, subject: Subject, splitting: Splitting) -> None:
        self._y, self._metadata, self._splitting = trials.y, trials.metadata, splitting
        self._subject = subject
        own = trials.metadata[trials.metadata["subject"] == subject]
        groups = own.groupby("session", sort=False).groups
        self._sessions = {str(name): rows.to_numpy() for name, rows in groups.items()}
        self.unscored: list[str] = []

    def within(self) -> Iterator[Scheme]:
        """Cross-validate each session."""
        folds, repeats, seed = self._splitting.folds, self._splitting.repeats, self._splitting.seed
        usable = [rows for session, rows in self._sessions.items() if self._can_fold(session)]
        if usable:
            options = {"cv_class": RepeatedStratifiedKFold, "n_repeats": repeats}
            splitter = WithinSessionSplitter(folds, True, seed, **options if repeats > 1 else {})
            rows = np.concatenate(usable)
            splits = splitter.split(self._y[rows], self._metadata.iloc[rows])
            yield Scheme([Fold(train, _NONE, test) for train, test in splits])

    def across(self, column: str, adapt: str, needs_two_classes: bool) -> Iterator[Scheme]:
        """Leave out each session or the subject, and offer a share of it as MOABB's modes do."""
        size, is_labeled = MODES[adapt]
        metadata = self._metadata.assign(subject=self._metadata[column])
        splitter = CrossSubjectSplitter(calibration_size=size, calibration_labeled=is_labeled)
        # MOABB's cross-session evaluation offers nothing, not even the names of the sessions.
        recordings = None if (column, adapt) == ("session", "none") else column
        for train, *offered, test in splitter.split(self._y, metadata):
            if self._metadata["subject"].iloc[test[0]] != self._subject:
                continue
            kept = [
                rows
                for session, rows in self._sessions.items()
                if len(scored := np.intersect1d(rows, test))
                and self._can_score(session, train, rows, scored, needs_two_classes)
            ]
            if kept:
                rows = np.concatenate(kept)
                target = np.intersect1d(offered[0], rows) if offered else _NONE
                fold = Fold(train, target, np.intersect1d(test, rows))
                yield Scheme([fold], recordings, is_labeled)

    def curve_within(self) -> Iterator[Scheme]:
        """Train on ever more trials of a session, drawn by MOABB's learning-curve splitter."""
        splitting = self._splitting
        for session, rows in self._sessions.items():
            if not self._can_fold(session):
                continue
            splitter = LearningCurveSplitter(
                {"policy": "ratio", "value": [1.0]},
                splitting.folds * splitting.repeats,
                1 / splitting.folds,
                splitting.seed,
            )
            splits = [(rows[a], rows[b]) for a, b in splitter.split(rows, self._y[rows])]
            for size in self._sizes(session, len(splits[0][0])):
                if self._suffices_alone(rows, size):
                    folds = [Fold(self._first(pool, size), _NONE, test) for pool, test in splits]
                    yield Scheme(folds, columns=_point(size, with_sources=False))

    def curve_across(self, column: str, takes_target: bool) -> Iterator[Scheme]:
        """Calibrate on a session's first trials, with and without the other recordings.

        Every size is scored on the same trials: those that the largest leaves.
        """
        for session, rows in self._sessions.items():
            own = self._metadata[column].iloc[rows[0]]
            sources = np.flatnonzero(self._metadata[column] != own)
            counts = pd.Series(self._y[rows]).value_counts()
            sizes = self._sizes(session, len(counts) * (counts.min() - 1))
            test = np.setdiff1d(rows, self._first(rows, max(sizes, default=0)))
            if not self._can_score(session, sources, rows, test, needs_two_classes=True):
                continue
            for size in sizes:
                first = self._first(rows, size)
                # A pipeline that cannot tell target from sources just trains on both.
                joined = Fold(np.concatenate([sources, first]), _NONE, test)
                fold = Fold(sources, first, test) if takes_target else joined
                yield Scheme([fold], column, True, _point(size, with_sources=True))
                if self._suffices_alone(rows, size):
                    yield Scheme([Fold(first, _NONE, test)], columns=_point(size, False))

    def _first(self, rows: np.ndarray, size: int) -> np.ndarray:
        """Take the first trials of each class in turn, until there are enough."""
        turn = pd.Series(self._y[rows]).groupby(self._y[rows]).cumcount().to_numpy()
        return np.sort(rows[np.argsort(turn, kind="stable")[:size]])

    def _sizes(self, session: str, most: int) -> list[int]:
        sizes = self._splitting.calibration_trials
        if too_large := [str(size) for size in sizes if size > most]:
            self.unscored.append(
                f"Session {session} is not scored with {', '.join(too_large)} calibration trials, "
                f"since it can spare at most {most}. Lower --calibration-trials."
            )
        return [size for size in sizes if size <= most]

    def _suffices_alone(self, rows: np.ndarray, size: int) -> bool:
        return size >= 2 * len(set(self._y[rows]))

    def _can_fold(self, session: str) -> bool:
        counts = pd.Series(self._y[self._sessions[session]]).value_counts()
        folds = self._splitting.folds
        if len(counts) < 2:
            cause = f"it has only trials of {counts.index[0]}. Check its markers."
        elif counts.max() < folds or counts.min() < 2:
            cause = (
                f"it has {counts.min()} trials of {counts.idxmin()}, too few for {folds} folds. "
                "Check its markers, or lower --folds."
            )
        else:
            if counts.min() < folds:
                warnings.warn(
                    f"Session {session} has {counts.min()} trials of {counts.idxmin()}, so some "
                    f"of the {folds} folds have none, and MOABB leaves such folds out of a mean "
                    "ROC-AUC. Lower --folds.",
                    stacklevel=2,
                )
            return True
        self.unscored.append(f"Session {session} is not scored, since {cause}")
        return False

    def _can_score(
        self,
        session: str,
        train: np.ndarray,
        rows: np.ndarray,
        scored: np.ndarray,
        needs_two_classes: bool,
    ) -> bool:
        trained, tested = set(self._y[train]), set(self._y[scored])
        if unseen := sorted(set(self._y[rows]) - trained):
            cause = f"the other recordings have no trial of {', '.join(unseen)}"
        elif len(trained) < 2:
            cause = f"the other recordings have only trials of {', '.join(trained)}"
        elif needs_two_classes and len(tested) < 2:
            cause = f"its test trials are all of {', '.join(tested)}"
        else:
            return True
        self.unscored.append(
            f"Session {session} is not scored as the test set, since {cause}. Check the markers, "
            "or choose other --events."
        )
        return False


def _point(size: int, with_sources: bool) -> dict[str, Any]:
    return {"calibration_trials": size, "with_sources": with_sources}
