"""The units of work, and what comes back from them."""

import traceback
from dataclasses import asdict, dataclass
from typing import Any

from moabb_mmi._run.fingerprint import digest
from moabb_mmi.data.datasets import Problem
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.settings import Settings

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Failure:
    """Something that could not be scored.

    Attributes
    ----------
    dataset : str
        The data set's code.
    subject : int or None
        None if no subject could be scored.
    evaluation : str or None
        None if all evaluations are affected.
    pipeline : str or None
        None if the data are at fault.
    kind : {"download", "data", "pipeline", "worker"}
        What failed.
    message : str
        The cause.
    traceback : str
        Where it happened, if an exception was raised.
    """

    dataset: str
    subject: int | None
    evaluation: str | None
    pipeline: str | None
    kind: str
    message: str
    traceback: str = ""


def describe(error: BaseException) -> tuple[str, str]:
    """Return an exception's message and traceback."""
    is_plain = isinstance(error, ValueError | OSError) and str(error)
    message = str(error).strip() if is_plain else f"{type(error).__name__}: {error}"
    return message, "".join(traceback.format_exception(error))


@dataclass(frozen=True)
class Entry:
    """A pipeline that can be built for a problem, and all that identifies the pair."""

    problem: Problem
    file: PipelineFile
    identity: str
    modules: tuple[str, ...]
    code: dict[str, str]


@dataclass(frozen=True, eq=False)
class Task:
    """The scores of one pipeline for one subject in one evaluation."""

    entry: Entry
    settings: Settings
    evaluation: str
    subject: int
    loaded: tuple[int, ...]  # the subject, or all those of a cross-subject evaluation
    run_id: str

    @property
    def dataset(self) -> str:
        return self.entry.problem.dataset.code

    @property
    def pipeline(self) -> str:
        return self.entry.file.name

    @property
    def key(self) -> str:
        """A digest of everything that the scores depend on."""
        settings = asdict(self.settings) | {"folds": None, "repeats": None}
        split = (self.settings.cv(self.evaluation), self.subject, self.loaded)
        return digest([FORMAT_VERSION, self.entry.identity, self.entry.code, settings, split])

    def failure(self, kind: str, message: str, traceback: str = "") -> Failure:
        pipeline = None if kind in ("download", "data") else self.pipeline
        return Failure(
            self.dataset, self.subject, self.evaluation, pipeline, kind, message, traceback
        )


@dataclass(frozen=True)
class Scores:
    """MOABB's rows for one task, and the pipeline as it was run."""

    rows: list[dict[str, Any]]
    sfreq: float
    yaml: str
    warnings: list[str]
    seconds: float


@dataclass(frozen=True)
class Unreadable:
    """The subjects that kept a task from loading its data."""

    failures: list[Failure]


Outcome = Scores | Failure | Unreadable
