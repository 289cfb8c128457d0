"""The trials of all subjects, in one memory-mapped file that a machine's workers share."""

import atexit
import gc
import os
import pickle
import shutil
import socket
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil
from filelock import FileLock

from moabb_mmi.data.joining import Trials, join
from moabb_mmi.data.runs import RunTrials

_Notes = TypeVar("_Notes")
_PREFIX = f"moabb-mmi-trials-{socket.gethostname()}-"


def shared_trials(
    run_id: str,
    name: str,
    load: Callable[[_Notes], Iterable[RunTrials]],
    notes: _Notes,
    chosen: Sequence[str] | None,
) -> tuple[Trials | ValueError, _Notes]:
    """Return the joined runs, or why they cannot be joined, and the notes that ``load`` took.

    The first worker of a machine loads them, one subject at a time. The others wait for it.
    """
    folder = scratch_folder(run_id)
    signals, index = folder / f"{name}.trials", folder / f"{name}.index"
    with FileLock(folder / f"{name}.lock"):
        if not index.exists():
            _sweep()
            draft = index.with_suffix(".draft")
            draft.write_bytes(pickle.dumps((_write(signals, load(notes), chosen), notes)))
            draft.replace(index)
    written, notes = pickle.loads(index.read_bytes())
    if isinstance(written, ValueError):
        return written, notes
    shape, trials = written
    return replace(trials, X=np.asarray(np.memmap(signals, float, "r", shape=shape))), notes


def scratch_folder(run_id: str) -> Path:
    """Return a run's folder on this machine, marked as in use by this process."""
    _folder(run_id).mkdir(mode=0o700, exist_ok=True)
    (_folder(run_id) / f"{os.getpid()}.user").touch()
    return _folder(run_id)


def remove_shared_trials(run_id: str) -> None:
    """Delete a run's file from this machine."""
    if not _remove(_folder(run_id)):
        gc.collect()  # a cycle may hold the last view of it
        if not _remove(_folder(run_id)):
            atexit.register(_remove, _folder(run_id))


def _folder(run_id: str) -> Path:
    return Path(tempfile.gettempdir(), _PREFIX + run_id)


def _write(path: Path, runs: Iterable[RunTrials], chosen: Sequence[str] | None) -> Any:
    try:
        places = []
        with path.open("wb") as file:
            for run in runs:
                places.append((replace(run, X=np.empty(0)), file.tell() // 8, run.X.shape))
                file.write(np.ascontiguousarray(run.X, float).data)
        if not places:
            return ValueError("No subject could be loaded.")
        values = np.asarray(np.memmap(path, float, "r+"))

        def view(shape: tuple[int, ...], start: int = 0) -> np.ndarray:
            return values[start : start + int(np.prod(shape))].reshape(shape)

        # Joining only drops channels, so in one file no run overwrites a later one.
        stored = [replace(run, X=view(shape, start)) for run, start, shape in places]
        trials = join(stored, chosen, view)
    except ValueError as error:
        return error
    return trials.X.shape, replace(trials, X=np.empty(0))


def _sweep() -> None:
    """Delete the files of runs that were killed."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        users = [int(path.stem) for path in folder.glob("[0-9]*.user")]
        if users and not any(map(psutil.pid_exists, users)):
            _remove(folder)


def _remove(folder: Path) -> bool:
    """Windows cannot delete a mapped file. Its users' marks then stay, for a later sweep."""
    try:
        for signals in folder.glob("*.trials"):
            signals.unlink(missing_ok=True)
    except OSError:
        return False
    shutil.rmtree(folder, ignore_errors=True)
    return True
