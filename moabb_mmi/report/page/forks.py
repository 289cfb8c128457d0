"""Draws on several cores, where a fork spares each process the imports."""

import multiprocessing
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

_T = TypeVar("_T")
_inherited: list[Callable[[], Any]] = []


def call_all(calls: Sequence[Callable[[], _T]], jobs: int) -> list[_T]:
    """Return each call's result. Forking is safe only on Linux, and without other threads."""
    jobs = min(jobs, len(calls))
    if jobs < 2 or sys.platform != "linux" or threading.active_count() > 1:
        return [call() for call in calls]
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _inherit, (calls,))
    try:
        ended = list(pool.map(_call, range(len(calls))))
    finally:
        pool.shutdown(cancel_futures=True)
    warned = [message for _, messages in ended for message in messages]
    for message in dict.fromkeys(warned):
        warnings.warn(message, stacklevel=2)
    return [result for result, _ in ended]


def _inherit(calls: Sequence[Callable[[], Any]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    _inherited.extend(calls)


def _call(place: int) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        return _inherited[place](), [str(warning.message) for warning in caught]
