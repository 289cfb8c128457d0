"""The folds of each evaluation. By default MOABB's, less those that the classes rule out.

Only MOABB's shuffled folds part a group of trials.
"""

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

from moabb_mmi._validation import Indices
from moabb_mmi.protocol.confounds import HOW_TO_RECORD
from moabb_mmi.protocol.evaluations import (
    BY_RUN,
    BY_TIME,
    NO_ADAPTATION,
    SHUFFLED,
    Evaluation,
    Mode,
    Split,
)
from moabb_mmi.protocol.settings import Splitting
from moabb_mmi.study.sessions import Sessions

_NONE = np.empty(0, dtype=int)
# Offered trials are uneven if one class has this many times as many as another.
_UNEVEN_RATIO = 2


@dataclass(frozen=True)
class Fold:
    """Rows to train on, rows of the target that ``fit`` is offered, and rows to score."""

    train: Indices
    offered: Indices
    test: Indices


@dataclass(frozen=True)
class Scheme:
    """Folds whose scores are averaged for each session.

    The arrays have a value for each trial. ``sessions`` names its session. A search over a grid
    keeps its ``groups`` whole. ``fit`` is offered ``recordings`` as ``subjects``, and
    ``inner_groups`` as ``groups``, if there are any. ``point`` is the place on a learning curve.
    """

    folds: list[Fold]
    sessions: np.ndarray
    groups: Indices | None = None
    inner_groups: Indices | None = None
    recordings: np.ndarray | None = None
    is_labeled: bool = False
    is_within: bool = False
    is_shuffled: bool = False
    repeats: int = 1
    point: dict[str, Any] = field(default_factory=dict)

    @property
    def tests(self) -> list[Indices]:
        """The test rows of each fold."""
        return [fold.test for fold in self.folds]

    @property
    def tested(self) -> Indices:
        """The test rows of all folds."""
        return np.concatenate(self.tests)


class Splitter:
    """Splits one subject's part of the trials. ``unscored`` says what it had to leave out."""

    def __init__(self, sessions: Sessions, splitting: Splitting) -> None:
        self.sessions, self._splitting, self._y = sessions, splitting, sessions.labels
        self.unscored: list[str] = []

    def schemes(self, evaluation: Evaluation, mode: Mode, takes_target: bool) -> Iterator[Scheme]:
        """Yield the folds of an evaluation, as the settings split it."""
        if evaluation.held_out is None:
            for session in self.sessions.rows:
                yield from self.within(session, mode, self._splitting.kind)
        elif mode.is_curve:
            yield from self._curve_across(evaluation.held_out, takes_target)
        else:
            yield from self._across(evaluation.held_out, mode)

    def sound_schemes(
        self, evaluation: Evaluation, mode: Mode, takes_target: bool = False
    ) -> Iterator[Scheme]:
        """Yield those folds, but by run where shuffled ones may mislead, or none if all would."""
        if not evaluation.is_within or self._splitting.kind != SHUFFLED:
            yield from self.schemes(evaluation, mode, takes_target)
            return
        for session in self.sessions.rows:
            design = self.sessions.design(session)
            if design.needs_sound_folds:
                yield from self.within(session, mode, BY_RUN)
            elif not design.confounds:
                yield from self.within(session, mode, SHUFFLED)

    def within(self, session: str, mode: Mode, split: Split) -> Iterator[Scheme]:
        """Cross-validate a session, or train on ever more of its trials."""
        if split != SHUFFLED:
            splits = self._unshuffled(session, split)
        elif not self._can_fold(session):
            splits = []
        else:
            splits = self._drawn(session) if mode.is_curve else self._shuffled(session)
        if not splits:
            return
        inner_groups = self._inner_groups(session)
        if mode.is_curve:
            for size in self._sizes(session, min(len(pool) for pool, _ in splits)):
                if self._suffices_alone(session, size):
                    folds = [Fold(self._first(pool, size), _NONE, test) for pool, test in splits]
                    point = _point(size, with_sources=False)
                    yield self._scheme(
                        folds, inner_groups=inner_groups, is_within=True, point=point
                    )
            return
        folds = [Fold(train, _NONE, test) for train, test in splits]
        if split == SHUFFLED:  # MOABB's, in the inner folds too
            repeats = self._splitting.repeats
            yield Scheme(
                folds, self.sessions.names, is_within=True, is_shuffled=True, repeats=repeats
            )
        else:
            yield self._scheme(folds, inner_groups=inner_groups, is_within=True)

    def _scheme(self, folds: list[Fold], **details: Any) -> Scheme:
        """Return a scheme whose inner folds keep the groups whole too."""
        groups = self.sessions.groups
        if len(set(groups[folds[0].train])) < len(folds[0].train):
            details = details | {"groups": groups}
            if details.get("inner_groups") is None:
                details["inner_groups"] = groups
        return Scheme(folds, self.sessions.names, **details)

    def _inner_groups(self, session: str) -> Indices | None:
        numbers = self.sessions.design(session).inner_groups
        if numbers is None:
            return None
        of_all_trials = np.full(len(self._y), -1)
        of_all_trials[self.sessions.rows[session]] = numbers
        return of_all_trials

    def _shuffled(self, session: str) -> list[tuple[Indices, Indices]]:
        """Return the training and test rows of MOABB's stratified folds."""
        splitting, options = self._splitting, {}
        if splitting.repeats > 1:
            options = {"cv_class": RepeatedStratifiedKFold, "n_repeats": splitting.repeats}
        splitter = WithinSessionSplitter(splitting.folds, True, splitting.seed, **options)
        rows = np.sort(self.sessions.rows[session])
        return list(splitter.split(self._y[rows], self.sessions.trials.metadata.iloc[rows]))

    def _drawn(self, session: str) -> list[tuple[Indices, Indices]]:
        """Return the pools and test rows of a learning curve, as MOABB's splitter draws them."""
        sessions, splitting = self.sessions, self._splitting
        rows = np.sort(sessions.rows[session])
        units = sessions.one_of_each_group(rows)
        n_draws = splitting.folds * splitting.repeats
        sizes = {"policy": "ratio", "value": [1.0]}
        splitter = LearningCurveSplitter(sizes, n_draws, 1 / splitting.folds, splitting.seed)
        members = pd.Series(rows).groupby(sessions.groups[rows]).agg(list)

        def trials_of(drawn: Indices) -> Indices:
            return np.concatenate(members[sessions.groups[units[drawn]]].tolist())

        draws = splitter.split(units, self._y[units])
        return [(trials_of(pool), trials_of(test)) for pool, test in draws]

    def _unshuffled(self, session: str, split: Split) -> list[tuple[Indices, Indices]]:
        """Return the training and test rows of folds that leave runs out, or train on the past."""
        rows, design = self.sessions.rows[session], self.sessions.design(session)
        most = self._splitting.folds
        parts = design.run_folds(most) if split == BY_RUN else design.blocks(most + 1)
        if len(set(self._y[rows])) < 2 or len(parts) < 2:
            self.unscored.append(
                f"Session {session} is not scored with --split {split.name}, since it cannot be "
                f"cut into two parts that each have every class. {HOW_TO_RECORD}"
            )
            return []
        if split == BY_RUN:
            return [(np.delete(rows, part), np.sort(rows[part])) for part in parts]
        return [(rows[: part[0]], np.sort(rows[part])) for part in parts[1:]]

    def _across(self, column: str, mode: Mode) -> Iterator[Scheme]:
        """Leave out each session or the subject, and offer the start of each of its sessions."""
        # MOABB's cross-session evaluation offers nothing, not even the names of the sessions.
        is_named = column != "session" or mode != NO_ADAPTATION
        recordings = self.sessions.trials.metadata[column].to_numpy() if is_named else None
        for sources, targets in self._targets(column):
            offered, test = [], []
            for session in targets:
                given, tested = self._offer(session, sources, mode)
                if self._can_score(session, sources, tested, self.sessions.n_classes == 2):
                    self._check_shares(session, mode, given, tested)
                    offered.append(given)
                    test.append(tested)
            if test:
                fold = Fold(sources, np.concatenate(offered), np.concatenate(test))
                yield self._scheme([fold], recordings=recordings, is_labeled=mode.is_labeled)

    def _offer(self, session: str, sources: Indices, mode: Mode) -> tuple[Indices, Indices]:
        """Return the rows of a test session that MOABB's splitter offers, and those it scores."""
        sessions = self.sessions
        rows = sessions.rows[session]
        if not mode.share:
            return _NONE, np.sort(rows)
        units = np.concatenate([sources, sessions.one_of_each_group(rows)])
        is_target = np.arange(len(units)) >= len(sources)
        metadata = pd.DataFrame({"subject": is_target, "session": sessions.names[units]})
        splitter = CrossSubjectSplitter(
            calibration_size=mode.share, calibration_labeled=mode.is_labeled
        )
        # The last split is the one that holds out the target.
        _, offered, scored = list(splitter.split(self._y[units], metadata))[-1]
        given = sessions.with_their_groups(units[offered], rows)
        return given, np.sort(sessions.with_their_groups(units[scored], rows))

    def _curve_across(self, column: str, takes_target: bool) -> Iterator[Scheme]:
        """Calibrate on a session's first trials, with and without the other recordings.

        Every size is scored on the same trials: those that the largest leaves.
        """
        recordings = self.sessions.trials.metadata[column].to_numpy()
        for sources, targets in self._targets(column):
            for session in targets:
                rows = self.sessions.rows[session]
                counts = pd.Series(self._y[rows]).value_counts()
                sizes = self._sizes(session, len(counts) * (counts.min() - 1))
                longest = self._first(rows, max(sizes, default=0))
                test = np.sort(self.sessions.apart_from(longest, rows))
                if not self._can_score(session, sources, test, needs_two_classes=True):
                    continue
                for size in sizes:
                    first = self._first(rows, size)
                    if takes_target:
                        fold = Fold(sources, first, test)
                    else:  # it cannot tell the target from the sources, so it trains on both
                        fold = Fold(np.concatenate([sources, first]), _NONE, test)
                    point = _point(size, with_sources=True)
                    yield self._scheme([fold], recordings=recordings, is_labeled=True, point=point)
                    if self._suffices_alone(session, size):
                        point = _point(size, with_sources=False)
                        yield self._scheme([Fold(first, _NONE, test)], point=point)

    def _targets(self, column: str) -> Iterator[tuple[Indices, list[str]]]:
        """Yield the rows of the sources, and the sessions that are tested after a fit on them."""
        sessions, names = self.sessions, list(self.sessions.rows)
        if column == "subject":
            rows = np.concatenate(list(sessions.rows.values()))
            yield np.delete(np.arange(len(self._y)), rows), names
            return
        for place, name in enumerate(names):
            later = [] if self._splitting.kind == BY_TIME else names[place + 1 :]
            if others := names[:place] + later:
                rows = np.flatnonzero(np.isin(sessions.names, others))
                yield sessions.apart_from(sessions.rows[name], rows), [name]

    def _check_shares(self, session: str, mode: Mode, given: Indices, tested: Indices) -> None:
        rows = self.sessions.rows[session]
        classes = set(self._y[rows])
        if set(given) != set(np.sort(rows)[: len(given)]):
            warnings.warn(
                f"With {mode.name}, pipelines are offered the first trials in the order of "
                "recording. MOABB's rows have another order here, so its own evaluation gives "
                "other scores.",
                stacklevel=2,
            )
        shares = pd.Series(self._y[given]).value_counts(normalize=True)
        if len(shares) == len(classes) and shares.max() >= _UNEVEN_RATIO * shares.min():
            warnings.warn(
                f"With {mode.name}, the offered trials of session {session} have uneven classes: "
                f"{shares.max():.0%} {shares.idxmax()}, {shares.min():.0%} {shares.idxmin()}. "
                "Pipelines are not told, so one that centres on these trials may lose by it. "
                "Offer more trials, or use --calibration-trials.",
                stacklevel=2,
            )
        for part, role in ((given, "offered"), (tested, "scored")):
            absent = sorted(classes - set(self._y[part]))
            if len(part) and absent:
                warnings.warn(
                    f"With {mode.name}, the {role} trials of session {session} have no trial of "
                    f"{', '.join(absent)}, so its score is not that of the whole task. Use "
                    "--calibration-trials, which takes the first trials of each class.",
                    stacklevel=2,
                )

    def _first(self, rows: Indices, size: int) -> Indices:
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

    def _suffices_alone(self, session: str, size: int) -> bool:
        return size >= 2 * len(set(self._y[self.sessions.rows[session]]))

    def _can_fold(self, session: str) -> bool:
        counts = pd.Series(self._y[self.sessions.rows[session]]).value_counts()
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
        self, session: str, train: Indices, scored: Indices, needs_two_classes: bool
    ) -> bool:
        trained, tested = set(self._y[train]), set(self._y[scored])
        if unseen := sorted(set(self._y[self.sessions.rows[session]]) - trained):
            cause = f"the other recordings have no trial of {', '.join(unseen)}"
        elif len(trained) < 2:
            cause = f"the other recordings have only trials of {', '.join(trained)}"
        elif not tested:
            cause = "each of its trials shares a group with one that is trained on"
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
