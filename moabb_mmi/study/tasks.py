"""The unit of a benchmark's work: one pipeline, one subject, one evaluation."""

from abc import abstractmethod
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne

from moabb_mmi._run.fingerprint import code_fingerprint, differences, digest
from moabb_mmi._run.tasks import Failure, Outcome, Task, describe, recording_warnings
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.joining import Trials
from moabb_mmi.names import Subject, safe_filename
from moabb_mmi.protocol.evaluations import Evaluation, Mode
from moabb_mmi.protocol.settings import Settings
from moabb_mmi.study.binding import modules_beside
from moabb_mmi.study.checks import doubts, split_warnings
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.scoring import Scorer
from moabb_mmi.study.sessions import Sessions
from moabb_mmi.study.splits import Splitter
from moabb_mmi.study.supply import Supply

# Windows allows a path 259 characters.
_LONGEST_PART = 32
_TOO_FEW = {
    "session": "It has one session, and {} needs two. Leave it out with --subjects.",
    "subject": "No other subject could be loaded, and {} needs two.",
}


@dataclass(frozen=True)
class Candidate:
    """A pipeline that can be built for a data set, as YAML and by the code behind it."""

    file: PipelineFile
    yaml: str
    code: dict[str, str]


def code_behind(file: PipelineFile) -> dict[str, str]:
    """Identify the code of a pipeline's steps, and all that loads, splits and scores."""
    return code_fingerprint(file.modules, __name__)


@dataclass(frozen=True, eq=False)
class SubjectTask(Task):
    """Work on the trials that an evaluation loads for one subject."""

    problem: Problem
    settings: Settings
    evaluation: Evaluation
    subject: Subject
    run_id: str

    @property
    @abstractmethod
    def pipeline(self) -> str:
        """The name of what it fits."""

    @abstractmethod
    def _other_code(self) -> list[str]:
        """Name the code that differs between this process and the one that made the task."""

    @property
    def dataset(self) -> str:
        return self.problem.dataset.code

    @property
    def supply(self) -> Supply:
        return Supply(self.problem, self.settings.preparation, self.run_id)

    @property
    def start(self) -> float:
        """The seconds from the cue to the first sample of a trial."""
        return self.settings.preparation.tmin - self.problem.cue

    @property
    def name(self) -> str:
        parts = (self.dataset, f"subject-{self.subject}", f"{self.pipeline}_{self.evaluation.name}")
        return "/".join(safe_filename(part, _LONGEST_PART) for part in parts)

    @property
    def group(self) -> str:
        subject = f"{self.dataset}, subject {self.subject}"
        return f"{subject} held out" if self.evaluation.is_pooled else subject

    def failure(self, kind: str, message: str, traceback: str = "") -> Failure:
        pipeline = None if kind in ("download", "data") else self.pipeline
        where = (self.dataset, self.subject, self.evaluation.name)
        return Failure(*where, pipeline, kind, message, traceback)

    def check_worker(self) -> str | None:
        if other := self._other_code():
            return f"A worker has other code: {', '.join(other)}. Install the same, and restart it."
        return None


@dataclass(frozen=True, eq=False)
class Scoring(SubjectTask):
    """The scores of one pipeline for one subject, in one evaluation and mode of adaptation."""

    candidate: Candidate
    mode: Mode

    @property
    def pipeline(self) -> str:
        return self.candidate.file.name

    @property
    def supply(self) -> Supply:
        return replace(super().supply, is_bank=self.candidate.file.is_bank)

    @cached_property
    def key(self) -> str:
        return digest(self._dependencies())

    def _dependencies(self) -> list[Any]:
        file = self.candidate.file
        data = [self.dataset, self.subject, self.problem.events]
        text = self.candidate.yaml if file.steps else ""
        pipeline = [file.name, text, file.identity, self.candidate.code]
        return [data, self.settings.key(self.evaluation, self.mode), pipeline]

    @property
    def cost(self) -> tuple[Hashable, float]:
        """The size is how many times a subject's worth of trials the task trains on."""
        splitting = self.settings.splitting
        if self.evaluation.held_out:
            size = self.problem.count(self.evaluation.held_out) - 1
        else:
            size = (splitting.folds - 1) * splitting.repeats
        return (self.dataset, self.pipeline, self.mode.name), size

    def _other_code(self) -> list[str]:
        with modules_beside(self.candidate.file):
            return differences(code_behind(self.candidate.file), self.candidate.code)

    def compute(self, stored: Collection[str]) -> Outcome:
        joined, notes = self.supply.trials(self.evaluation, self.subject)
        outcome = Outcome(
            failures=[failure for failure in notes.failures if failure.subject == self.subject],
            warnings=list(notes.warnings.get(self.subject, ())),
            doubts=list(notes.doubts.get(self.subject, ())),
        )
        splitting, splitters = self.settings.splitting, []
        for trials in joined:
            if isinstance(trials, ValueError):
                outcome.failures.append(self.failure("data", str(trials)))
            elif obstacle := self._obstacle(trials):
                outcome.failures.append(self.failure("data", obstacle))
            else:
                sessions = Sessions(trials, self.subject, self.problem.events)
                splitters.append(Splitter(sessions, splitting))
                outcome.warnings[:0] = split_warnings(
                    sessions, self.evaluation, self.mode, splitting.kind
                )
                outcome.doubts += doubts(sessions, self.evaluation)
                if trials.channels.left_out:
                    outcome.warnings.append(
                        f"Channels left out {self.evaluation.where}: {trials.channels.describe()}."
                    )
        outcome.data = digest([splitter.sessions.trials.digest for splitter in splitters])
        outcome.is_reused = outcome.data in stored
        if splitters and not outcome.is_reused:
            try:
                outcome.result = self._score(splitters)
            except (Exception, SystemExit) as error:
                outcome.failures.append(self.failure("pipeline", *describe(error)))
        return outcome

    def _obstacle(self, trials: Trials) -> str | None:
        held_out = self.evaluation.held_out
        if held_out and trials.metadata[held_out].nunique() < 2:
            return _TOO_FEW[held_out].format(self.evaluation.name)
        return None

    def _score(self, splitters: list[Splitter]) -> dict[str, Any]:
        file, rows, channels = self.candidate.file, [], {}
        with modules_beside(file), mne.use_log_level("WARNING"), recording_warnings() as messages:
            for splitter in splitters:
                scorer = Scorer(
                    file, self.problem, self.settings, self.evaluation, self.mode, splitter
                )
                for row in scorer.rows():
                    rows.append(row)
                    channels[row["session"]] = splitter.sessions.trials.channels.names
        return {
            "rows": rows,
            "unscored": [cause for splitter in splitters for cause in splitter.unscored],
            "channels": channels,
            "sfreq": splitters[0].sessions.trials.sfreq,
            "yaml": scorer.pipeline().yaml,
            "warnings": messages,
            "code": self.candidate.code,
        }
