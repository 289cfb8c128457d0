"""What the runner asks of a task, and what comes back from one."""

import threading
import time
import traceback
import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from moabb_mmi.names import Subject, format_subjects

# Warning filters, the environment and NumPy's seed belong to the process, not to a thread.
_one_at_a_time = threading.RLock()
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


@dataclass(frozen=True)
class Failure:
    """Something that could not be scored.

    Attributes
    ----------
    dataset : str
        The data set's code.
    subject : int, str or None
        None if no subject could be scored.
    evaluation : str or None
        None if all evaluations are affected.
    pipeline : str or None
        None if the data are at fault.
    kind : {"download", "data", "pipeline", "worker", "output"}
        What failed.
    message : str
        The cause.
    traceback : str
        Where it happened, if an exception was raised.
    """

    dataset: str
    subject: Subject | None
    evaluation: str | None
    pipeline: str | None
    kind: str
    message: str
    traceback: str = ""


@dataclass
class Outcome:
    """What came of a task. A result may come with failures, for the parts that it lacks.

    ``data`` is a digest of the input, if that is known only once it is loaded. A task that finds
    it among those already stored returns no result, and the runner fills the stored one in.
    ``doubts`` are warnings that must stand beside every score of that input.
    """

    result: dict[str, Any] | None = None
    data: str = ""
    failures: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    seconds: float = 0.0
    is_reused: bool = False


class Task(ABC):
    """One piece of work, whose result is stored as a whole."""

    @property
    @abstractmethod
    def key(self) -> str:
        """A digest of all that the result depends on, but for ``Outcome.data``."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The start of its record's path in the store."""

    @property
    @abstractmethod
    def group(self) -> str:
        """Names its data. One worker does the tasks of a group in a row."""

    @property
    def cost(self) -> tuple[Hashable, float]:
        """A kind and a size: among tasks of one kind, time grows with size."""
        return None, 1

    @abstractmethod
    def compute(self, stored: Collection[str]) -> Outcome:
        """Do the work, unless the digest of the data is among ``stored``."""

    @abstractmethod
    def failure(self, kind: str, message: str, traceback: str = "") -> Failure:
        """Describe a failure of this task."""

    def check_worker(self) -> str | None:
        """Tell why a worker on another machine must not do this task."""
        return None


def attempt(task: Task, stored: Collection[str], is_remote: bool = False) -> Outcome:
    """Do a task. Whatever goes wrong is returned, not raised."""
    start = time.perf_counter()
    # One thread, so that neither the sums nor the fit times depend on the number of cores.
    with _one_at_a_time, threadpool_limits(1):
        objection = task.check_worker() if is_remote else None
        if objection:
            return Outcome(failures=[task.failure("worker", objection)])
        try:
            outcome = task.compute(stored)
        except (Exception, SystemExit) as error:
            return Outcome(failures=[task.failure("pipeline", *describe(error))])
    outcome.seconds = time.perf_counter() - start
    return outcome


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Collect the distinct warnings that concern the user. Deprecations keep their filters."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        yield messages
    for warning in caught:
        message = str(warning.message).strip()
        if not issubclass(warning.category, _FOR_PROGRAMMERS) and message not in messages:
            messages.append(message)


def describe(error: BaseException) -> tuple[str, str]:
    """Return an exception's message and traceback."""
    is_plain = isinstance(error, ValueError | OSError | MemoryError) and str(error)
    message = str(error).strip() if is_plain else f"{type(error).__name__}: {error}"
    return message, "".join(traceback.format_exception(error))


def summarise(failures: Iterable[Failure]) -> list[str]:
    """Give each distinct cause once, with the subjects and pipelines that it concerns."""
    groups = defaultdict(list)
    for failure in failures:
        # Each failed download names another file, for one cause.
        cause = "" if failure.kind == "download" else failure.message
        groups[failure.dataset, failure.kind, cause].append(failure)
    return [_common_message(group) for group in groups.values()]


def _common_message(failures: list[Failure]) -> str:
    """Say where failures of one cause happened, and then the cause."""
    places = [failures[0].dataset]
    subjects = {failure.subject for failure in failures if failure.subject is not None}
    if subjects:
        places.append(name_subjects(subjects))
    places += dict.fromkeys(failure.pipeline for failure in failures if failure.pipeline)
    where = ", ".join(place for place in places if place)
    return f"{where}: {failures[0].message}" if where else failures[0].message


def name_subjects(subjects: Collection[Subject]) -> str:
    """Write ``subject 3`` or ``subjects 1-3, 7``."""
    noun = "subjects" if len(subjects) > 1 else "subject"
    return f"{noun} {format_subjects(subjects)}"
