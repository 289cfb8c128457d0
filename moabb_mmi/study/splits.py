"""The folds of each evaluation. By default MOABB's, less those that the classes rule out."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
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
from moabb_mmi.protocol.confounds import HOW_TO_RECORD, INSEPARABLE, confound_warning
from moabb_mmi.protocol.evaluations import SHUFFLED, Evaluation, Mode, Split
from moabb_mmi.protocol.settings import Splitting
from moabb_mmi.study.design import Design

_NONE = np.empty(0, dtype=int)
# Offered trials are uneven if one class has this many times as many as another.
_UNEVEN_RATIO = 2


@dataclass(frozen=True)
class Fold:
    """Rows to train on, rows of the target that ``fit`` is offered, and rows to score."""

    train: np.ndarray
    offered: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class Scheme:
    """Folds whose scores are averaged for each session.

    ``sessions`` names each trial's session. ``recordings`` is what ``fit`` is offered as
    ``subjects``, if it is offered any.
    """

    folds: list[Fold]
    sessions: np.ndarray
    recordings: np.ndarray | None = None
    is_labeled: bool = False
    is_within: bool = False
    is_shuffled: bool = False
    repeats: int = 1
    point: dict[str, Any] = field(default_factory=dict)

    @property
    def tested(self) -> np.ndarray:
        """The test rows of all folds."""
        return np.concatenate([fold.test for fold in self.folds])


class Splitter:
    """Splits one subject's part of the trials. ``unscored`` says what it had to leave out.

    ``sessions`` has the rows of each of the subject's sessions, in the order of recording.
    """

    def __init__(
        self, trials: Trials, subject: Subject, events: Sequence[str], splitting: Splitting
    ) -> None:
        self.trials, self.codes = trials, np.searchsorted(events, trials.y)
        self._y, self._metadata, self._splitting = trials.y, trials.metadata, splitting
        self._n_classes = len(events)
        self._names = trials.metadata["session"].to_numpy()
        own = trials.metadata[trials.metadata["subject"] == subject].sort_values("order")
        groups = own.groupby("session", sort=False)
        self.sessions = {str(name): rows.index.to_numpy() for name, rows in groups}
        self.unscored: list[str] = []

    def design(self, session: str) -> Design:
        """Return how a session's classes lie in its runs and in time."""
        rows = self.sessions[session]
        return _design(tuple(self._y[rows]), tuple(self._metadata["run"].to_numpy()[rows]))

    def schemes(self, evaluation: Evaluation, mode: Mode, takes_target: bool) -> Iterator[Scheme]:
        """Yield the folds of an evaluation, as the settings split it."""
        if evaluation.held_out is None:
            for session in self.sessions:
                yield from self.within(session, mode, self._splitting.kind)
        elif mode.is_curve:
            yield from self.curve_across(evaluation.held_out, takes_target)
        else:
            yield from self.across(evaluation.held_out, mode, self._n_classes == 2)

    def within(self, session: str, mode: Mode, split: Split) -> Iterator[Scheme]:
        return (self.curve_within if mode.is_curve else self._folds_within)(session, split.name)

    def _confounds(self, evaluation: Evaluation, mode: Mode | None) -> dict[str, str]:
        if evaluation.is_within:
            is_exposed = self._splitting.kind == SHUFFLED
        else:
            is_exposed = bool(mode and mode.is_labeled)
        found = {name: self.design(name).confound for name in self.sessions}
        return {name: confound for name, confound in found.items() if confound and is_exposed}

    def needing_sound_folds(self, evaluation: Evaluation) -> list[str]:
        confounds = self._confounds(evaluation, None)
        return [name for name in confounds if confounds[name] != INSEPARABLE]

    def confound_warnings(self, evaluation: Evaluation, mode: Mode) -> list[str]:
        confounds = self._confounds(evaluation, mode)
        return [
            confound_warning(
                kind, [name for name in confounds if confounds[name] == kind], evaluation.is_within
            )
            for kind in dict.fromkeys(confounds.values())
        ]

    def _folds_within(self, session: str, split: str) -> Iterator[Scheme]:
        """Cross-validate a session."""
        folds, repeats, seed = self._splitting.folds, self._splitting.repeats, self._splitting.seed
        splits: Iterable[tuple[np.ndarray, np.ndarray]] = []
        if split != "shuffled":
            splits = self._unshuffled(session, split)
        elif self._can_fold(session):
            options = {"cv_class": RepeatedStratifiedKFold, "n_repeats": repeats}
            splitter = WithinSessionSplitter(folds, True, seed, **options if repeats > 1 else {})
            rows = np.sort(self.sessions[session])
            splits = splitter.split(self._y[rows], self._metadata.iloc[rows])
        if found := [Fold(train, _NONE, test) for train, test in splits]:
            yield Scheme(
                found, self._names, is_within=True, is_shuffled=split == "shuffled", repeats=repeats
            )

    def across(self, column: str, mode: Mode, needs_two_classes: bool) -> Iterator[Scheme]:
        """Leave out each session or the subject, and offer the start of each of its sessions."""
        adapt, size, is_labeled = mode.name, mode.share, mode.is_labeled
        # MOABB's cross-session evaluation offers nothing, not even the names of the sessions.
        is_named = (column, adapt) != ("session", "none")
        recordings = self._metadata[column].to_numpy() if is_named else None
        splitter = CrossSubjectSplitter(calibration_size=size, calibration_labeled=is_labeled)
        for sources, sessions in self._targets(column):
            rows = np.concatenate([sources, *(self.sessions[session] for session in sessions)])
            is_target = np.arange(len(rows)) >= len(sources)
            metadata = pd.DataFrame({"subject": is_target, "session": self._names[rows]})
            *_, (_, *offer, scored) = splitter.split(self._y[rows], metadata)
            offered, test = [], []
            for session in sessions:
                own = self.sessions[session]
                given = own[np.isin(own, rows[offer[0]] if offer else _NONE)]
                tested = np.intersect1d(own, rows[scored])
                if self._can_score(session, sources, own, tested, needs_two_classes):
                    self._check_shares(session, adapt, given, tested)
                    offered.append(given)
                    test.append(tested)
            if test:
                fold = Fold(sources, np.concatenate(offered), np.concatenate(test))
                yield Scheme([fold], self._names, recordings, is_labeled)

    def curve_within(self, session: str, split: str) -> Iterator[Scheme]:
        """Train on ever more trials of a session; shuffled, MOABB's splitter draws them."""
        splitting, rows, splits = self._splitting, np.sort(self.sessions[session]), []
        if split != "shuffled":
            splits = self._unshuffled(session, split)
        elif self._can_fold(session):
            splitter = LearningCurveSplitter(
                {"policy": "ratio", "value": [1.0]},
                splitting.folds * splitting.repeats,
                1 / splitting.folds,
                splitting.seed,
            )
            splits = [(rows[a], rows[b]) for a, b in splitter.split(rows, self._y[rows])]
        for size in self._sizes(session, min(len(pool) for pool, _ in splits)) if splits else ():
            if self._suffices_alone(rows, size):
                folds = [Fold(self._first(pool, size), _NONE, test) for pool, test in splits]
                yield Scheme(folds, self._names, is_within=True, point=_point(size, False))

    def curve_across(self, column: str, takes_target: bool) -> Iterator[Scheme]:
        """Calibrate on a session's first trials, with and without the other recordings.

        Every size is scored on the same trials: those that the largest leaves.
        """
        recordings = self._metadata[column].to_numpy()
        for sources, sessions in self._targets(column):
            for session in sessions:
                rows = self.sessions[session]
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
                    yield Scheme([fold], self._names, recordings, True, point=_point(size, True))
                    if self._suffices_alone(rows, size):
                        alone = [Fold(first, _NONE, test)]
                        yield Scheme(alone, self._names, point=_point(size, False))

    def _targets(self, column: str) -> Iterator[tuple[np.ndarray, list[str]]]:
        """Yield the rows of the sources, and the sessions that are tested after a fit on them."""
        names = list(self.sessions)
        if column == "subject":
            own = np.concatenate(list(self.sessions.values()))
            yield np.delete(np.arange(len(self._y)), own), names
            return
        for place, name in enumerate(names):
            others = names[:place] + names[place + 1 :] * (self._splitting.split != "time")
            if others:
                yield np.flatnonzero(np.isin(self._names, others)), [name]

    def _unshuffled(self, session: str, split: str) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the training and test rows of folds that leave runs out, or train on the past."""
        rows, design, most = self.sessions[session], self.design(session), self._splitting.folds
        parts = design.run_groups(most) if split == "runs" else design.blocks(most + 1)
        if len(set(self._y[rows])) < 2 or len(parts) < 2:
            self.unscored.append(
                f"Session {session} is not scored with --split {split}, since it cannot be cut "
                f"into two parts that each have every class. {HOW_TO_RECORD}"
            )
            return []
        if split == "runs":
            return [(np.delete(rows, part), np.sort(rows[part])) for part in parts]
        return [(rows[: part[0]], np.sort(rows[part])) for part in parts[1:]]

    def _check_shares(
        self, session: str, adapt: str, given: np.ndarray, tested: np.ndarray
    ) -> None:
        classes = set(self._y[self.sessions[session]])
        if set(given) != set(np.sort(self.sessions[session])[: len(given)]):
            warnings.warn(
                f"With {adapt}, pipelines are offered the first trials in the order of recording. "
                "MOABB's rows have another order here, so its own evaluation gives other scores.",
                stacklevel=2,
            )
        shares = pd.Series(self._y[given]).value_counts(normalize=True)
        if len(shares) == len(classes) and shares.max() >= _UNEVEN_RATIO * shares.min():
            warnings.warn(
                f"With {adapt}, the offered trials of session {session} have uneven classes: "
                f"{shares.max():.0%} {shares.idxmax()}, {shares.min():.0%} {shares.idxmin()}. "
                "Pipelines are not told, so one that centres on these trials may lose by it. "
                "Offer more trials, or use --calibration-trials.",
                stacklevel=2,
            )
        for rows, part in ((given, "offered"), (tested, "scored")):
            if len(rows) and (absent := sorted(classes - set(self._y[rows]))):
                warnings.warn(
                    f"With {adapt}, the {part} trials of session {session} have no trial of "
                    f"{', '.join(absent)}, so its score is not that of the whole task. Use "
                    "--calibration-trials, which takes the first trials of each class.",
                    stacklevel=2,
                )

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
        counts = pd.Series(self._y[self.sessions[session]]).value_counts()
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


@lru_cache(maxsize=64)  # every pipeline asks
def _design(labels: tuple[str, ...], runs: tuple[str, ...]) -> Design:
    return Design(np.array(labels), np.array(runs))
