"""Workers on this machine: this process itself, or several others."""

import os
import signal
import threading
import time
from collections.abc import Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from importlib import import_module

import psutil
from joblib import effective_n_jobs
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.externals.loky.process_executor import TerminatedWorkerError
from joblib.parallel import ParallelBackendBase

from moabb_mmi._imports import lasting_objects
from moabb_mmi._run.runner import WorkerLost, Workers
from moabb_mmi._run.tasks import Outcome, Task, attempt

_POLL_SECONDS = 0.5
_ONE_THREAD = dict.fromkeys([*ParallelBackendBase.MAX_NUM_THREADS_VARS, "LOKY_MAX_CPU_COUNT"], "1")


def count_workers(jobs: int) -> int:
    """Read ``jobs`` as joblib does: -1 is every core, -2 all but one."""
    if not isinstance(jobs, int) or jobs == 0:
        raise ValueError(f"jobs is {jobs!r}. Give a number of processes, or -1 for every core.")
    return jobs if jobs > 0 else int(effective_n_jobs(jobs))


@contextmanager
def local_workers(count: int, is_apart: bool) -> Iterator[Workers]:
    """Yield workers. Even a lone one is worth a process, which keeps a crash away from the run."""
    processes = _Processes(count)
    try:
        yield processes if is_apart else _ThisProcess()
    finally:
        for worker in range(count):
            processes.stop(worker)


class _ThisProcess:
    attempts = 1

    def idle(self) -> list[int]:
        return [0]

    def start(self, worker: Hashable, task: Task, stored: frozenset[str]) -> None:
        with suppress(KeyboardInterrupt):
            self._outcome = attempt(task, stored)
            return
        # A new one, whose traceback holds no mapped trials: Windows could not delete their file.
        raise KeyboardInterrupt

    def wait(self) -> list[tuple[Hashable, Outcome]]:
        return [(0, self._outcome)]


class _Processes:
    """Each process has a pool to itself, so that its death costs a single task."""

    attempts = 1

    def __init__(self, count: int) -> None:
        self._count = count
        self._pools: dict[Hashable, ProcessPoolExecutor] = {}
        self._running: dict[Future[Outcome], Hashable] = {}

    def idle(self) -> list[int]:
        return [worker for worker in range(self._count) if worker not in self._running.values()]

    def start(self, worker: Hashable, task: Task, stored: frozenset[str]) -> None:
        if worker not in self._pools:
            self._pools[worker] = ProcessPoolExecutor(
                1, timeout=60, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        try:
            self._running[self._pools[worker].submit(attempt, task, stored)] = worker
        except BrokenProcessPool:  # it died between two tasks
            self.stop(worker)
            self.start(worker, task, stored)

    def wait(self) -> list[tuple[Hashable, Outcome | Exception]]:
        # On Windows, Ctrl-C cannot break into a wait that has no timeout.
        done = wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done
        if not done:
            return []
        future = done.pop()
        worker = self._running.pop(future)
        try:
            return [(worker, future.result())]
        except TerminatedWorkerError:
            self.stop(worker)
            return [(worker, WorkerLost())]
        except Exception as error:
            self.stop(worker)
            return [(worker, error)]

    def stop(self, worker: Hashable) -> None:
        pool = self._pools.pop(worker, None)
        if pool is not None:
            pool.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """End this worker when the run is killed, since nothing could save its scores."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            run = psutil.Process(parent)
            while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    threading.Thread(target=watch, daemon=True).start()
    with lasting_objects():
        import_module("moabb")
