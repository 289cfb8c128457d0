"""What every output folder needs: one run at a time, and no earlier run's files overwritten."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

MANIFEST = "manifest.json"


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the folder's manifest, or nothing if it is absent or damaged."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    return {}


@contextmanager
def locked(lock_file: Path, folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lifts the lock if the run is killed."""
    lock = FileLock(lock_file)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise OSError(
            f"Another run is writing to {folder}. Wait for it, or use another --output."
        ) from None
    except NotImplementedError:  # some cluster file systems have no locks
        pass
    try:
        yield
    finally:
        lock.release()


def set_aside(folder: Path, names: Iterable[str]) -> Path:
    """Move a run's files to a new folder under earlier/, and return it."""
    numbers = [int(path.name) for path in folder.glob("earlier/*") if path.name.isdecimal()]
    target = folder / "earlier" / f"{max(numbers, default=0) + 1:03}"
    target.mkdir(parents=True)
    for name in names:
        if (folder / name).exists():
            (folder / name).rename(target / name)
    return target
