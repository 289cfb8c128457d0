"""The one loop that hands tasks to workers, and stores and shows what comes back."""

from collections import Counter, deque
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import Any, Protocol, TypeVar

from moabb_mmi._run.progress import RunProgress
from moabb_mmi._run.store import Store
from moabb_mmi._run.tasks import Outcome, Task, describe

_T = TypeVar("_T", bound=Task)
_DIED = "The worker process died. It may have run out of memory, or crashed in compiled code."


class WorkerLost(Exception):
    """A worker ended while it had a task."""


class Workers(Protocol):
    """Runs one task at a time on each worker, so that a death is blamed on the right one."""

    attempts: int  # workers that a task may cost before it counts as failed

    def idle(self) -> Sequence[Hashable]:
        """Name the workers that can take a task."""

    def start(self, worker: Hashable, task: Task, stored: frozenset[str]) -> None:
        """Begin a task."""

    def wait(self) -> Sequence[tuple[Hashable, Outcome | Exception]]:
        """Wait for a while, and return what has ended."""


def run_tasks(
    tasks: Sequence[_T], workers: Workers, store: Store, display: RunProgress
) -> Iterator[tuple[_T, Outcome, bool]]:
    """Yield each task once its outcome is stored, and whether it was the last of its group."""
    left = Counter(task.group for task in tasks)
    display.expect(tasks)
    for task, outcome in _outcomes(tasks, workers, store):
        if outcome.result is not None and not outcome.is_reused:
            store.save(task, outcome.data, outcome.result)
        left[task.group] -= 1
        ends_group = left[task.group] == 0
        display.advance(task, outcome, ends_group=ends_group)
        yield task, outcome, ends_group


def _outcomes(tasks: Sequence[_T], workers: Workers, store: Store) -> Iterator[tuple[_T, Outcome]]:
    groups = deque(deque(group) for _, group in groupby(tasks, key=lambda task: task.group))
    busy: dict[Hashable, deque[_T]] = {}
    unfinished: dict[Hashable, deque[_T]] = {}
    stored: dict[Hashable, dict[str, dict[str, Any]]] = {}
    deaths: Counter[_T] = Counter()
    while groups or busy or unfinished:
        # A worker goes on with the group whose data it holds.
        for worker in sorted(workers.idle(), key=lambda worker: worker not in unfinished):
            if worker in unfinished:
                queue = unfinished.pop(worker)
            elif groups:
                queue = groups.popleft()
            else:
                continue
            busy[worker] = queue
            stored[worker] = store.results(queue[0])
            workers.start(worker, queue[0], frozenset(stored[worker]))
        groups.extendleft(unfinished.values())  # their workers have left
        unfinished.clear()
        if not busy and groups and workers.idle():
            continue
        for worker, ended in workers.wait():
            queue = busy.pop(worker)
            task = queue[0]
            if isinstance(ended, Outcome):
                if ended.is_reused:
                    ended.result = stored[worker][ended.data]
                yield queue.popleft(), ended
            elif isinstance(ended, WorkerLost):
                deaths[task] += 1
                if deaths[task] >= workers.attempts:  # or else it stays first in its queue
                    yield queue.popleft(), Outcome(failures=[task.failure("worker", _DIED)])
            else:
                failure = task.failure("worker", *describe(ended))
                yield queue.popleft(), Outcome(failures=[failure])
            if queue:
                unfinished[worker] = queue
