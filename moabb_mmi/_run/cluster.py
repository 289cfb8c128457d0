"""Workers on a Dask cluster. They load their own data, and only results travel."""

import gc
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from inspect import signature
from typing import Any

from moabb_mmi._run.runner import WorkerLost, Workers
from moabb_mmi._run.tasks import Outcome, Task, attempt

_CANCELLED = "The Dask scheduler was lost, or cancelled the work. The same command resumes."
_POLL_SECONDS = 0.5
_PATIENCE_SECONDS = 30
_DESERTED = (
    "Every Dask worker is gone, or paused for lack of memory. Restart them, with a higher "
    "--memory-limit if need be; the same command resumes."
)
_LONGEST_DESERTION_SECONDS = 120


@contextmanager
def cluster_workers(
    scheduler: Any, clean_up: Callable[[], object], free_memory: Callable[[], object]
) -> Iterator[Workers]:
    """Yield the workers of an address, a scheduler file, a cluster or a client."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('A scheduler needs Dask: pip install "dask[distributed]"') from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            is_file = str(scheduler).endswith(".json")
            where = {"scheduler_file": str(scheduler)} if is_file else {"address": scheduler}
            try:
                if is_file:
                    open(scheduler, "rb").close()  # Dask would wait for the file for ever
                client = stack.enter_context(Client(**where, set_as_default=False))
            except (OSError, ValueError) as error:
                raise OSError(
                    f"No Dask scheduler answers at {scheduler} ({error}). Start one with "
                    "`dask scheduler`, and give the address that it prints."
                ) from None
        workers = _Cluster(client, free_memory)
        try:
            yield workers
        finally:
            with suppress(OSError, RuntimeError):  # the scheduler may be gone
                client.cancel([future for future in workers.running.values() if future is not None])
                client.run(clean_up, on_error="ignore")


class _Cluster:
    """Pins each task to one worker.

    Left to itself, Dask queues several tasks on a worker and holds a death against them all.
    """

    attempts = 2  # a cluster also loses workers through no fault of the task

    def __init__(self, client: Any, free_memory: Callable[[], object]) -> None:
        self._client = client
        self._free_memory = free_memory
        self._paused_since: dict[str, float] = {}  # of the workers that are paused, and do nothing
        self.running: dict[Hashable, Any] = {}
        self._news = threading.Event()
        self._demand: Any = None
        self._last_seen = float("inf")
        self._verdict = ""  # why no further task can be done
        if max(client.nthreads().values(), default=1) > 1:
            warnings.warn(
                "A Dask worker does one task at a time, whatever its threads. To use every core, "
                "start the workers with --nworkers N --nthreads 1.",
                stacklevel=2,
            )

    def _alive(self) -> list[str]:
        if not self._verdict:
            try:
                alive = self._able(list(self._client.nthreads()))
            except (OSError, RuntimeError, CancelledError):
                self._verdict = _CANCELLED
            else:
                if alive:
                    self._last_seen = time.monotonic()
                    self._demand = None
                    return alive
                if time.monotonic() - self._last_seen > _LONGEST_DESERTION_SECONDS:
                    self._verdict = _DESERTED
        return ["nobody"] if self._verdict else []  # takes the remaining tasks, to fail them

    def _able(self, workers: list[str]) -> list[str]:
        """Dask starts no task on a worker whose memory is nearly full, so free our part of it."""
        paused = self._paused(workers)
        is_idle = {}
        if paused:
            is_idle = self._client.run(
                _free_if_idle, self._free_memory, workers=paused, on_error="ignore"
            )
        now = time.monotonic()
        self._paused_since = {
            worker: self._paused_since.get(worker, now) for worker in is_idle if is_idle[worker]
        }
        stuck = {
            worker
            for worker, since in self._paused_since.items()
            if now - since >= _PATIENCE_SECONDS
        }
        return [worker for worker in workers if worker not in stuck]

    def _paused(self, workers: list[str]) -> list[str]:
        # Newer versions of Dask describe only a few workers, unless they are asked for all.
        if "n_workers" in signature(self._client.scheduler_info).parameters:
            info = self._client.scheduler_info(n_workers=-1)
        else:
            info = self._client.scheduler_info()
        states = info.get("workers", {})
        return [worker for worker in workers if states.get(worker, {}).get("status") == "paused"]

    def idle(self) -> list[str]:
        alive = self._alive()
        # LocalCluster drops a worker for good if it is down again 15 s after an earlier death.
        cluster = self._client.cluster
        n_planned = len(getattr(cluster, "worker_spec", ()))
        if not alive and n_planned:
            cluster.scale(n_planned)
        if not alive and self._demand is None:
            self._demand = self._client.submit(int, pure=False)  # wakes an adaptive cluster
            if self._last_seen == float("inf"):
                warnings.warn("The cluster has no worker yet. The run waits for one.", stacklevel=2)
        return [worker for worker in alive if worker not in self.running]

    def start(self, worker: Hashable, task: Task, stored: frozenset[str]) -> None:
        self.running[worker] = None
        if not self._verdict:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # the user's Epochs
                future = self._client.submit(
                    attempt, task, stored, True, pure=False, workers=[worker]
                )
            future.add_done_callback(lambda _: self._news.set())
            self.running[worker] = future

    def wait(self) -> list[tuple[Hashable, Outcome | Exception]]:
        self._news.wait(0 if self._verdict else _POLL_SECONDS)
        self._news.clear()
        alive = self._alive()
        ended = []
        for worker, future in list(self.running.items()):
            outcome = self._collect(future, worker in alive)
            if outcome is not None:
                ended.append((worker, outcome))
                del self.running[worker]
        return ended

    def _collect(self, future: Any, is_alive: bool) -> Outcome | Exception | None:
        from distributed import KilledWorker

        if self._verdict:
            return OSError(self._verdict)
        try:
            if is_alive:
                # The worker may yet die with the result, which nobody else would compute.
                return future.result(timeout=_PATIENCE_SECONDS) if future.done() else None
            future.cancel()
            return WorkerLost()
        except KilledWorker:
            return WorkerLost()
        except CancelledError:
            return OSError(_CANCELLED)
        except TimeoutError:
            return None
        except Exception as error:
            return error


def _free_if_idle(free_memory: Callable[[], object], dask_worker: Any) -> bool:
    is_idle = not dask_worker.state.executing_count
    if is_idle:
        free_memory()
        gc.collect()
    return is_idle
