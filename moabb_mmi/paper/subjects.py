"""The work on one subject, and running several of them at once."""

import hashlib
import os
import time
import warnings
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from moabb_mmi._run.fingerprint import code_fingerprint, digest
from moabb_mmi._run.workers import WORKER_DIED, follow_parent
from moabb_mmi.data.bnci2014_001 import SESSION_TRIALS
from moabb_mmi.paper.scoring import count_outcomes
from moabb_mmi.paper.sources import Source
from moabb_mmi.study.tasks import describe

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Job:
    """One subject's part of the protocol."""

    source: Source
    methods: tuple[str, ...]
    repeats: int
    seed: int

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input file."""
        return {path.name: _sha256(path) for path in self.source.files}

    @property
    def key(self) -> str:
        """A digest of everything that the result depends on."""
        settings = [self.source.subject, self.methods, self.repeats, self.seed]
        return digest([FORMAT_VERSION, settings, list(self.checksums.values()), code_identity()])


@dataclass(frozen=True)
class Result:
    """What came of a job: its counts, or else the error that stopped it."""

    outcomes: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    error: str = ""
    traceback: str = ""


@cache
def code_identity() -> dict[str, str]:
    """Identify the libraries, the estimators and the protocol's own code."""
    here = Path(__file__).parent
    files = sorted(here.glob("*.py"))
    return code_fingerprint([]) | {"protocol": digest([_sha256(path) for path in files])}


def run_job(job: Job) -> Result:
    """Load a subject and run all of its folds, on one thread so that ``jobs`` changes no bit."""
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always", UserWarning)
        trials = job.source.load()
        if all(trials.covariances(method) is None for method in job.methods):
            raise ValueError(
                f"{job.source.files[0].name} lacks the bands for {', '.join(job.methods)}. CSP "
                "needs one broad band, and every other method the four bands of the filter bank."
            )
        outcomes = count_outcomes(trials, job.source.subject, job.methods, job.repeats, job.seed)
    messages = [str(item.message) for item in caught if issubclass(item.category, UserWarning)]
    counts = np.bincount(trials.sessions)[1:].tolist()
    if counts != [SESSION_TRIALS] * 2:
        messages.append(
            f"The sessions have {counts[0]} and {counts[1]} trials; "
            f"the paper's have {SESSION_TRIALS} each."
        )
    return Result(outcomes, list(dict.fromkeys(messages)), time.perf_counter() - start)


def run_jobs(jobs: Sequence[Job], n_workers: int) -> Generator[tuple[Job, Result], None, None]:
    """Yield each job's result as it comes; an error or a dead worker costs that job alone."""
    if min(n_workers, len(jobs)) > 1:
        yield from _run_in_processes(deque(jobs), n_workers)
        return
    for job in jobs:
        try:
            result = run_job(job)
        except Exception as error:
            result = failed(error)
        yield job, result


def failed(error: Exception) -> Result:
    """Return the result of a job that raised this error."""
    has_died = type(error).__name__ == "TerminatedWorkerError"
    message, traceback = describe(error)
    return Result(error=WORKER_DIED if has_died else message, traceback=traceback)


def _run_in_processes(
    waiting: deque[Job], n_workers: int
) -> Generator[tuple[Job, Result], None, None]:
    idle: list[ProcessPoolExecutor] = []
    busy: dict[Future[Result], tuple[Job, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < n_workers:
                job, pool = waiting.popleft(), idle.pop() if idle else _one_process()
                busy[pool.submit(run_job, job)] = job, pool
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                job, pool = busy.pop(future)
                try:
                    result = future.result()
                    idle.append(pool)
                except Exception as error:
                    result = failed(error)
                    pool.shutdown(kill_workers=True)
                yield job, result
    finally:
        for pool in [*idle, *(pool for _, pool in busy.values())]:
            pool.shutdown(kill_workers=True)


def _one_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, initializer=follow_parent, initargs=(os.getpid(),))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
