"""Scores tasks in this process, or in several on this machine."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import groupby

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from moabb_mmi.study.scoring import release, score
from moabb_mmi.study.tasks import Outcome, Task, describe

Finished = Generator[tuple[Task, Outcome], None, None]

WORKER_DIED = "The worker process died. It may have run out of memory, or crashed in compiled code."
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",
)


def count_workers(jobs: int) -> int:
    """Read ``jobs`` as joblib does: -1 is every core, -2 all but one."""
    if not isinstance(jobs, int) or jobs == 0:
        raise ValueError(f"jobs is {jobs!r}. Give a number of processes, or -1 for every core.")
    return jobs if jobs > 0 else max(cpu_count() + 1 + jobs, 1)


def by_subject(tasks: Iterable[Task]) -> list[list[Task]]:
    """Group the tasks that one worker should do in a row."""
    groups = groupby(tasks, key=lambda task: (task.dataset, task.subject, task.loaded))
    return [list(group) for _, group in groups]


def run_here(tasks: list[Task]) -> Finished:
    """Score the tasks in this process."""
    try:
        for task in tasks:
            yield task, score(task)
    finally:
        release()


def run_in_processes(tasks: list[Task], n_workers: int) -> Finished:
    """Score the tasks in worker processes, each of which takes one subject at a time."""
    subjects = deque(by_subject(tasks))
    workers = [_Worker(subjects) for _ in range(min(n_workers, len(subjects)))]
    try:
        busy = {future: worker for worker in workers if (future := worker.start_next())}
        while busy:
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker = busy.pop(future)
                finished = worker.finish(future)
                if following := worker.start_next():
                    busy[following] = worker
                yield finished
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """One process with a pool to itself, so that its death costs a single task."""

    def __init__(self, subjects: deque[list[Task]]) -> None:
        self._subjects = subjects
        self._tasks: deque[Task] = deque()
        self._pool: ProcessPoolExecutor | None = None

    def start_next(self) -> Future[Outcome] | None:
        if not self._tasks and self._subjects:
            self._tasks.extend(self._subjects.popleft())
        if not self._tasks:
            self.stop()
            return None
        if self._pool is None:
            self._pool = ProcessPoolExecutor(
                max_workers=1,
                timeout=60,
                initializer=follow_parent,
                initargs=(os.getpid(),),
                env=dict.fromkeys(_THREAD_VARIABLES, "1"),
            )
        try:
            return self._pool.submit(score, self._tasks[0])
        except BrokenProcessPool:  # it died between two tasks
            self.stop()
            return self.start_next()

    def finish(self, future: Future[Outcome]) -> tuple[Task, Outcome]:
        task = self._tasks.popleft()
        try:
            return task, future.result()
        except Exception as error:
            self.stop()
            message, traceback = describe(error)
            has_died = type(error).__name__ == "TerminatedWorkerError"
            return task, task.failure("worker", WORKER_DIED if has_died else message, traceback)

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def follow_parent(parent: int) -> None:
    """End this worker when the run is killed, since nothing could save its scores."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
