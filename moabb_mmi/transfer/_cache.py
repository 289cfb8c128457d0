"""Keeps what depends on one recording alone, so that every fold of a study can share it."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray


class Sized(Protocol):
    """A value that knows its size in memory."""

    @property
    def nbytes(self) -> int: ...


Value = TypeVar("Value", bound=Sized)


def digest(trials: NDArray[Any]) -> bytes:
    """Return a digest that changes with any sample, and with the order of the samples.

    Hashing every byte would cost more than a whole fit, so each row is first summed with fixed
    random weights. Only a change below the rounding of that sum can go unseen.
    """
    rows = trials.reshape(len(trials), trials.shape[1], -1)
    with np.errstate(invalid="ignore", over="ignore"):
        sums = rows @ np.random.default_rng(0).uniform(1, 2, rows.shape[2])
    return hashlib.sha256(repr((trials.shape, trials.dtype)).encode() + sums.tobytes()).digest()


class BoundedCache(Generic[Value]):
    """A store of at most ``most_bytes`` that threads can share."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self._values: dict[Hashable, Value] = {}
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        """The size of all that is kept."""
        return sum(value.nbytes for value in self._values.values())

    def fetch(self, keys: Sequence[Hashable], compute: Callable[[int], Value]) -> list[Value]:
        """Return the value of each key; ``compute`` gets the position of any that is not kept."""
        values = []
        for position, key in enumerate(keys):
            value = self._values.get(key)
            if value is None:
                value = compute(position)
                self._keep(key, value, keys)
            values.append(value)
        return values

    def _keep(self, key: Hashable, value: Value, in_use: Sequence[Hashable]) -> None:
        # Folds go through the same recordings in turn. If these do not all fit, dropping the
        # oldest would drop each one just before its next use, so those in use stay.
        with self._lock:
            spare = [old for old in self._values if old not in in_use]
            excess = self.nbytes + value.nbytes - self.most_bytes
            while excess > 0 and spare:
                oldest = spare.pop(0)
                excess -= self._values.pop(oldest).nbytes
            if excess <= 0:
                self._values[key] = value

    def clear(self) -> None:
        """Drop everything."""
        with self._lock:
            self._values.clear()
