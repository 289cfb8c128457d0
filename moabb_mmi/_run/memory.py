"""How much memory this machine has to give, and how many workers fit into it."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Need:
    """Bytes for each worker: the ``least`` that it takes for certain, and the ``usual``."""

    least: float
    usual: float
    shared: float = 0


def available_memory() -> float:
    """Return the free bytes, within the limit of a container or a batch job."""
    limits = [psutil.virtual_memory().available]
    for file in _limit_files():
        with suppress(OSError, ValueError):  # the file is absent, or says "max"
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files() -> list[Path]:
    """Return where the control groups of this process, and those above them, may set a limit."""
    try:
        lines = Path("/proc/self/cgroup").read_text("ascii").splitlines()
    except OSError:
        return []
    files = []
    for line in lines:
        group = Path(line.rpartition(":")[2].lstrip("/"))
        for parent in (group, *group.parents):
            files.append(_CGROUPS / parent / "memory.max")  # version 2
            files.append(_CGROUPS / "memory" / parent / "memory.limit_in_bytes")  # version 1
    return files


def workers_that_fit(wanted: int, need: Need, what: str, cure: str) -> tuple[int, str]:
    """Return the number of workers to start, and a note if that is fewer than wanted."""
    free = available_memory()
    if need.shared + need.least > free:
        raise ValueError(
            f"{what} needs at least {in_gb(need.shared + need.least)} of memory, even with one "
            f"worker, and {in_gb(free)} are available. {cure}"
        )
    count = max(min(wanted, int((free - need.shared) // need.usual)), 1)
    if count >= wanted:
        return count, ""
    note = (
        f"{what} needs about {in_gb(need.usual)} of memory in each worker, and {in_gb(free)} are "
        f"available, so --jobs is lowered from {wanted} to {count}."
    )
    return count, note


def is_scratch_in_memory() -> bool:
    """Tell whether temporary files take up memory, as they do on a tmpfs."""
    scratch = Path(tempfile.gettempdir()).resolve()
    mounts = [
        mount for mount in psutil.disk_partitions(True) if scratch.is_relative_to(mount.mountpoint)
    ]
    nearest = max(mounts, key=lambda mount: len(mount.mountpoint), default=None)
    return nearest is not None and nearest.fstype in ("tmpfs", "ramfs")


def check_scratch_space(size: float) -> None:
    """Refuse trials that the temporary folder cannot hold."""
    free = shutil.disk_usage(tempfile.gettempdir()).free
    if size > free:
        raise ValueError(
            f"The trials of all subjects take {in_gb(size)}, and {tempfile.gettempdir()} "
            f"has {in_gb(free)} free. Set TMPDIR to a folder on a larger disk."
        )


def in_gb(size: float) -> str:
    """Write a number of bytes."""
    return f"{size / 1e9:.1f} GB"
