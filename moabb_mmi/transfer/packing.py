"""All the tangent matrices of a trial as one row, whatever their sizes."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.tsmmi.stacks import fine_views


def stacks_of(X: Floats) -> list[Floats]:
    """Return the broad views, and the fine ones if X carries any."""
    return [np.asarray(X)] if (fine := fine_views(X)) is None else [np.asarray(X), fine]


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
        if (found := self.of(X)) != self:
            raise ValueError(
                f"X has (views, size) {found.shapes}, but the model was fitted on {self.shapes}. "
                "Pass one step's output to the next as it is."
            )
        triangles = [
            stack.reshape(*stack.shape[:2], -1).take(_places(stack.shape[2])[0], axis=2)
            for stack in stacks_of(X)
        ]
        return np.hstack([part.reshape(len(X), -1) for part in triangles])

    def unpack(self, rows: NDArray[Any]) -> list[Floats]:
        """Return the stacks, each (rows, views, size, size), of packed rows or of their sums."""
        stacks, start = [], 0
        for n_views, size in self.shapes:
            stop = start + n_views * size * (size + 1) // 2
            triangles = rows[:, start:stop].astype(np.float64).reshape(len(rows), n_views, -1)
            stacks.append(triangles.take(_places(size)[1], axis=2, mode="wrap"))
            start = stop
        return stacks
