"""Scores tasks on a Dask cluster. Workers load their own data, and only scores travel."""

import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from moabb_mmi._run.fingerprint import COMPILED, code_fingerprint
from moabb_mmi._run.workers import WORKER_DIED, Finished, by_subject
from moabb_mmi.study.binding import modules_beside
from moabb_mmi.study.scoring import one_at_a_time, release, score
from moabb_mmi.study.tasks import Outcome, Task, describe

_CANCELLED = "The Dask scheduler was lost, or cancelled the work. The same command resumes."


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Yield a client of the scheduler: an address, a scheduler file, a cluster or a client."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("A scheduler needs Dask: pip install 'moabb-mmi[dask]'.") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    is_file = str(scheduler).endswith(".json")
    try:
        if is_file:
            open(scheduler).close()  # Dask would wait for the file for ever
        where = {"scheduler_file": str(scheduler)} if is_file else {"address": scheduler}
        client = Client(**where, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        yield client


def run_on_cluster(tasks: list[Task], client: Any) -> Finished:
    """Score the tasks, one subject to a Dask task."""
    from distributed import KilledWorker, as_completed

    threads = client.nthreads()
    if not threads:
        warnings.warn("The cluster has no worker yet. The run waits for one.", stacklevel=2)
    elif max(threads.values()) > 1:
        warnings.warn(
            "A Dask worker scores one subject at a time, whatever its threads. To use every core, "
            "start the workers with --nworkers N --nthreads 1.",
            stacklevel=2,
        )
    waiting = as_completed(loop=client.loop)
    batches: dict[Any, list[Task]] = {}

    def submit(batch: list[Task]) -> None:
        future = client.submit(_score_batch, batch, pure=False, priority=-len(batches))
        batches[future] = batch
        waiting.add(future)

    try:
        for batch in by_subject(tasks):
            submit(batch)
        for future in waiting:
            batch = batches.pop(future)
            try:
                outcomes = future.result()
            except KilledWorker:
                if len(batch) > 1:  # one task kills every worker it meets: find it, keep the rest
                    for task in batch:
                        submit([task])
                    continue
                outcomes = [batch[0].failure("worker", WORKER_DIED)]
            except CancelledError:
                outcomes = [task.failure("worker", _CANCELLED) for task in batch]
            except Exception as error:
                outcomes = [task.failure("worker", *describe(error)) for task in batch]
            yield from zip(batch, outcomes, strict=True)
    finally:
        with suppress(OSError, RuntimeError):  # the scheduler may be gone
            client.cancel(list(batches))
            if any(len(task.loaded) > 1 for task in tasks):
                client.run(release, on_error="ignore")


def _score_batch(batch: list[Task]) -> list[Outcome]:
    with one_at_a_time:
        try:
            return [_other_code(task) or score(task) for task in batch]
        finally:
            # The subjects of a cross-subject evaluation serve the next held-out subject too.
            if len(batch[0].loaded) == 1:
                release()


def _other_code(task: Task) -> Outcome | None:
    """Refuse to compute a score that would be filed under other code than made it."""
    with modules_beside(task.entry.file):
        here, there = code_fingerprint(task.entry.modules), task.entry.code
    # Binaries differ between machines, and a script's classes arrive with the task.
    differing = [
        f"{name} ({here.get(name, 'absent')} on the worker, {there.get(name, 'absent')} here)"
        for name in sorted({*here, *there})
        if here.get(name) != there.get(name) and not name.endswith(COMPILED) and name != "__main__"
    ]
    if differing:
        message = (
            f"A worker has other code: {', '.join(differing)}. Install the same, and restart it."
        )
        return task.failure("worker", message)
    return None
