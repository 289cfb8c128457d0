"""Carries the fine views of each trial along with its broad views, which differ in size."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from moabb_mmi._validation import DataWarning, Floats

_JOINS = (np.concatenate, np.vstack, np.stack)


class ViewStack(np.ndarray):
    """The broad views, (trials, views, channels, channels), with the fine ones in ``fine``.

    Indexing by trial, copying, pickling and ``np.concatenate`` keep the fine views. Whatever else
    makes or changes an array drops them, since they would not describe the same trials.
    """

    fine: Floats | None = None

    def __getitem__(self, key: Any) -> Any:
        broad = np.asarray(self)[key]
        if self.fine is None or not _picks_trials(key, self.ndim - 3):
            return broad
        return with_fine_views(broad, self.fine[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        self.fine = None
        super().__setitem__(key, value)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self:
            self.fine = None
        return array[()] if return_scalar else np.asarray(array)

    def __array_function__(
        self, func: Callable[..., Any], types: Any, args: Any, kwargs: Any
    ) -> Any:
        joins_trials = func in _JOINS and args[1:] in [(), (0,)] and kwargs in [{}, {"axis": 0}]
        if joins_trials:
            fine: list[Any] = [fine_views(part) for part in args[0]]
            if all(views is not None for views in fine):
                broad = func([np.asarray(part) for part in args[0]])
                return with_fine_views(broad, func(fine)) if broad.ndim == 4 else broad
        return super().__array_function__(func, types, args, kwargs)

    def copy(self, order: Any = "C") -> Any:
        """Return a copy of the broad and the fine views."""
        fine = None if self.fine is None else self.fine.copy()
        return with_fine_views(np.array(self, order=order), fine)

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return with_fine_views, (np.asarray(self), self.fine)


def _picks_trials(key: Any, n_trial_axes: int) -> bool:
    """Tell whether an index leaves the views and their matrices whole."""
    parts = key if isinstance(key, tuple) and key else (key,)
    for part in parts[1:]:
        takes_all = part is Ellipsis or (isinstance(part, slice) and part == slice(None))
        if not takes_all:
            return False
    first = parts[0]
    return first is None or (n_trial_axes > 0 and np.ndim(first) <= 1)


def with_fine_views(broad: Floats, fine: Floats | None) -> Floats:
    """Return the broad views carrying the fine ones, (trials, views, components, components)."""
    if fine is None:
        return np.asarray(broad)
    stack = np.asarray(broad).view(ViewStack)
    stack.fine = fine
    return stack


def fine_views(X: Any) -> Floats | None:
    """Return the fine views that X carries, or None.

    The first two steps of TS+MMI return the broad views as an array that carries the fine ones.
    Indexing by trial, copying, pickling and ``np.concatenate`` keep them. Any other operation,
    ``np.save`` included, drops them; :func:`with_fine_views` joins the two again.
    """
    return X.fine if isinstance(X, ViewStack) else None


def expect_fine_views(X: Any) -> Floats | None:
    """Return the fine views for a step that was fitted with them, and warn if they were lost."""
    fine = fine_views(X)
    if fine is None:
        warnings.warn(
            "X has lost the fine views that TS+MMI was fitted with, so only the broad views are "
            "used, and the predictions are worse. Pass one step's output to the next as it is, "
            "indexed by trial or joined with np.concatenate; or see tsmmi.with_fine_views.",
            DataWarning,
            stacklevel=3,
        )
    return fine
