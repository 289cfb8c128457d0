"""Supplies a worker's tasks with trials, loading each subject once and holding one at a time."""

import pickle
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from moabb_mmi._run.fingerprint import digest
from moabb_mmi._run.memory import Need, check_scratch_space, is_scratch_in_memory, workers_that_fit
from moabb_mmi._run.tasks import Failure, describe, recording_warnings
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.downloads import DownloadError
from moabb_mmi.data.joining import Trials, join, select_channels
from moabb_mmi.data.loading import Recordings, load_subject
from moabb_mmi.data.pooling import remove_shared_trials, scratch_folder, shared_trials
from moabb_mmi.data.runs import RunTrials
from moabb_mmi.names import Subject
from moabb_mmi.protocol.confounds import DoubtWarning
from moabb_mmi.protocol.evaluations import Evaluation
from moabb_mmi.protocol.settings import Preparation

_T = TypeVar("_T")
_INTERPRETER_BYTES = 0.4e9
# Channels × channels matrices that a tangent-space pipeline holds for each trial, generously.
_MATRICES_PER_TRIAL = 16
_SMALLER = "Choose fewer --subjects or --channels, a shorter window, or a lower --resample."

# What this process holds: the key of its data, and whatever was made of them.
_held: dict[str, Any] = {}


@dataclass
class Notes:
    """What loading had to say about each subject. Those that loaded have a list of warnings."""

    failures: list[Failure] = field(default_factory=list)
    warnings: dict[Subject, list[str]] = field(default_factory=dict)
    doubts: dict[Subject, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Supply:
    """One data set as a run prepares it, in one band or in MOABB's filter bank."""

    problem: Problem
    preparation: Preparation
    run_id: str
    is_bank: bool = False

    @property
    def form(self) -> str:
        """Tells its trials from those that the run loads in another way."""
        return digest([self.problem.dataset.code, asdict(self.preparation), self.is_bank])

    def trials(
        self, evaluation: Evaluation, subject: Subject
    ) -> tuple[list[Trials | ValueError], Notes]:
        """Return the sets of trials that an evaluation joins, or why it cannot join them."""
        form, chosen, is_pooled = self.form, self.preparation.channels, evaluation.is_pooled
        key = (self.run_id, form, None if is_pooled else subject)
        if _held.get("key") != key:
            _held.clear()  # the last subject goes before the next comes
            _held["key"] = key
        if is_pooled:
            trials, notes = _once(
                "pool",
                lambda: shared_trials(self.run_id, form, self._all_runs, Notes(), chosen),
            )
            unreadable = {failure.subject for failure in notes.failures} - set(notes.warnings)
            return [] if subject in unreadable else [trials], notes

        notes = _once("notes", Notes)
        recordings = _once("recordings", lambda: self._load(subject, notes))
        if recordings is None:
            return [], notes
        groups = self._like_sessions(recordings.runs) if evaluation.is_within else [recordings.runs]
        joined = [_once(repr(list(_by_session(runs))), self._join, runs) for runs in groups]
        return joined, notes

    def fit_workers(self, wanted: int, is_pooled: bool) -> tuple[int, str]:
        """Estimate the memory from the first subject that loads, and say how many workers fit."""
        for subject in self.problem.subjects[:3]:
            if recordings := self._load(subject, notes := Notes()):
                fitted = self._fit_workers(wanted, recordings, is_pooled)
                if is_pooled:  # for the worker that pools the subjects
                    self._sample(subject).write_bytes(pickle.dumps((recordings, notes)))
                return fitted
        return wanted, ""

    def _fit_workers(self, wanted: int, sample: Recordings, is_pooled: bool) -> tuple[int, str]:
        subjects = len(self.problem.subjects) if is_pooled else 1
        trials = sum(run.X.nbytes for run in sample.runs)
        matrices = sum(8 * len(run.X) * run.X.shape[1] ** 2 for run in sample.runs)
        # MOABB copies the training trials for each fit. A subject is also held run by run.
        copies = subjects * trials if is_pooled else 2 * trials
        fitting = copies + _MATRICES_PER_TRIAL * subjects * matrices + trials
        usual = _INTERPRETER_BYTES + max(fitting, sample.raw_bytes + 3 * trials)
        shared = subjects * trials if is_pooled and is_scratch_in_memory() else 0
        what = f"{'Cross-subject on' if is_pooled else 'A subject of'} {self.problem.dataset.code}"
        cure = f"{_SMALLER} Or set TMPDIR to a folder on a disk." if shared else _SMALLER
        fitted = workers_that_fit(wanted, Need(copies, usual, shared), what, cure)
        if is_pooled:
            check_scratch_space(subjects * trials)
        return fitted

    def _load(self, subject: Subject, notes: Notes) -> Recordings | None:
        def fail(kind: str, *cause: str) -> None:
            code = self.problem.dataset.code
            notes.failures.append(Failure(code, subject, None, None, kind, *cause))

        try:
            with recording_warnings() as messages, _taking_doubts() as doubts:
                recordings = load_subject(
                    self.problem, self.preparation, subject, self.run_id, self.is_bank
                )
                self._warn_of_absent_classes(recordings.runs)
        except Exception as error:
            fail("download" if isinstance(error, DownloadError) else "data", *describe(error))
            return None
        notes.warnings[subject], notes.doubts[subject] = messages, doubts
        if recordings.losses:
            fail(
                "data",
                f"The loader left part of it out ({'; '.join(recordings.losses)}), so its scores "
                "come from the rest. Repair those files, or delete them to download them again. "
                "If the source lacks them too, leave the subject out with --subjects.",
            )
        return recordings

    def _sample(self, subject: Subject) -> Path:
        return scratch_folder(self.run_id) / digest([self.form, subject])

    def _all_runs(self, notes: Notes) -> Iterator[RunTrials]:
        for subject in self.problem.subjects:
            if (sample := self._sample(subject)).exists():
                recordings, noted = pickle.loads(sample.read_bytes())
                notes.failures += noted.failures
                notes.warnings |= noted.warnings
                notes.doubts |= noted.doubts
            elif (recordings := self._load(subject, notes)) and len(notes.warnings) == 1:
                self._fit_workers(1, recordings, is_pooled=True)  # on a cluster, nobody has yet
            yield from recordings.runs if recordings else ()

    def _warn_of_absent_classes(self, runs: list[RunTrials]) -> None:
        for session, session_runs in _by_session(runs).items():
            if missing := sorted(
                set(self.problem.events).difference(*(run.y for run in session_runs))
            ):
                warnings.warn(
                    f"Session {session} has no trial of {', '.join(missing)}, so any score of it "
                    "is that of fewer classes. Choose others with --events.",
                    stacklevel=2,
                )

    def _like_sessions(self, runs: list[RunTrials]) -> list[list[RunTrials]]:
        """Group the sessions that have the same channels and classes; usually that is all."""
        groups: dict[Any, list[RunTrials]] = defaultdict(list)
        for session, session_runs in _by_session(runs).items():
            try:
                channels = repr(select_channels(session_runs, self.preparation.channels))
            except ValueError:
                channels = session
            groups[channels, frozenset().union(*(run.y for run in session_runs))] += session_runs
        return list(groups.values())

    def _join(self, runs: list[RunTrials]) -> Trials | ValueError:
        try:
            return join(runs, self.preparation.channels)
        except ValueError as error:
            return ValueError(f"Session {', '.join(_by_session(runs))}: {error}")


def release(run_id: str) -> None:
    """Free the trials that this process holds, and this machine's shared file."""
    drop_trials()
    remove_shared_trials(run_id)


def drop_trials() -> None:
    """Free the trials that this process holds; its next task loads them again."""
    _held.clear()


@contextmanager
def _taking_doubts() -> Iterator[list[str]]:
    """Collect the warnings that are doubts, and pass the others on."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        yield doubts
    for warning in caught:
        if issubclass(warning.category, DoubtWarning):
            doubts.append(str(warning.message))
        else:
            warnings.warn(warning.message, stacklevel=1)


def _once(name: str, make: Callable[..., _T], *arguments: Any) -> _T:
    if name not in _held:
        _held[name] = make(*arguments)
    return _held[name]


def _by_session(runs: list[RunTrials]) -> dict[str, list[RunTrials]]:
    sessions = defaultdict(list)
    for run in runs:
        sessions[run.session].append(run)
    return sessions
