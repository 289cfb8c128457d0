"""Lets workers read side by side, unless one of them may download or unpack the other's files.

Any read may turn into a download, and many loaders take a half-unpacked archive for whole.
"""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from moabb.datasets.base import BaseDataset, LocalBIDSDataset

from moabb_mmi._io.writing import can_write
from moabb_mmi.data.downloads import may_ask_mirror
from moabb_mmi.data.known import facts_of
from moabb_mmi.data.known.facts import Archive
from moabb_mmi.data.network import data_folder
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.simulated import SimulatedImagery
from moabb_mmi.names import Subject, safe_filename

_READ_IN_PLACE = (SimulatedImagery, LocalRecordings, LocalBIDSDataset)


@contextmanager
def reading_turn(
    dataset: BaseDataset, subject: Subject, chosen: Sequence[Subject]
) -> Iterator[Callable[[], object]]:
    """Wait until a subject's files can be read, and yield a function that ends the turn early.

    ``chosen`` are all the subjects that workers may be loading.
    """
    if type(dataset) in _READ_IN_PLACE:
        yield lambda: None
        return
    facts = facts_of(dataset)
    # The mirror keeps one store for all subjects.
    is_mirrored = may_ask_mirror(dataset, subject)
    # Data sets of one module may share files.
    name = type(dataset).__module__
    if facts.has_own_files and not is_mirrored:
        name = f"{name}-{subject}"
    lock = FileLock(_lock_folder() / f"{safe_filename(name)}.lock")
    with suppress(NotImplementedError, PermissionError):
        lock.acquire()
    try:
        # With the lock held nobody is unpacking, so what is on disk is whole.
        if facts.archive and not is_mirrored and is_unpacked(facts.archive, chosen):
            lock.release()
        yield lock.release
    finally:
        lock.release()


def is_unpacked(archive: Archive, subjects: Sequence[Subject]) -> bool:
    """Tell whether the loader would unpack nothing for any of these subjects."""
    folder = data_folder(archive.sign)
    patterns = {archive.pattern.format(subject=subject) for subject in subjects}
    return all(any(folder.glob(pattern)) for pattern in patterns)


def _lock_folder() -> Path:
    """Prefer the data folder, where a lock also holds between the machines that share it."""
    folder = data_folder()
    if not (can_write(folder) and folder.stat().st_mode & 0o222):
        folder = Path(tempfile.gettempdir())
    locks = folder / ".moabb-mmi-locks"
    with suppress(OSError):  # usually it exists
        locks.mkdir()
        shutil.copymode(folder, locks)  # whoever shares the folder shares the locks
    return locks
