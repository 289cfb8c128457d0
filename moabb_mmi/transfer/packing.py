"""All the tangent matrices of a trial as one row, whatever their sizes."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.tsmmi.stacks import fine_views, with_fine_views


def stacks_of(X: Floats) -> list[Floats]:
    """Return the broad views, and the fine ones if X carries any."""
    fine = fine_views(X)
    return [np.asarray(X)] if fine is None else [np.asarray(X), fine]


def join_stacks(stacks: list[Floats]) -> Floats:
    """Undo :func:`stacks_of`."""
    fine = stacks[1] if len(stacks) > 1 else None
    return with_fine_views(stacks[0], fine)


@cache
def _places(size: int) -> tuple[Indices, Indices]:
    """Return where a triangle's entries are in the flat matrix, and the reverse."""
    rows, columns = np.triu_indices(size)
    in_triangle = np.empty((size, size), dtype=np.intp)
    in_triangle[rows, columns] = in_triangle[columns, rows] = np.arange(len(rows))
    return rows * size + columns, in_triangle


@dataclass(frozen=True)
class Packing:
    """The number of views and the size of the matrices, for the broad views and the fine."""

    shapes: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, X: Floats) -> Self:
        """Return the packing of tangent matrices."""
        return cls(tuple((stack.shape[1], stack.shape[2]) for stack in stacks_of(X)))

    def pack(self, X: Floats) -> Floats:
        """Return the upper triangles of each trial, side by side."""
        packing = self.of(X)
        if packing != self:
            raise ValueError(
                f"X has (views, size) {packing.shapes}, but the model was fitted on {self.shapes}. "
                "Pass one step's output to the next as it is."
            )
        parts = []
        for stack in stacks_of(X):
            n_trials, n_views, size, _ = stack.shape
            in_matrix, _ = _places(size)
            triangles = stack.reshape(n_trials, n_views, -1).take(in_matrix, axis=2)
            parts.append(triangles.reshape(n_trials, -1))
        return np.hstack(parts)

    def unpack(self, rows: NDArray[Any]) -> list[Floats]:
        """Return the stacks, each (rows, views, size, size), of packed rows or of their sums."""
        stacks = []
        start = 0
        for n_views, size in self.shapes:
            stop = start + n_views * size * (size + 1) // 2
            triangles = rows[:, start:stop].astype(np.float64).reshape(len(rows), n_views, -1)
            _, in_triangle = _places(size)
            stacks.append(triangles.take(in_triangle, axis=2, mode="wrap"))
            start = stop
        return stacks
