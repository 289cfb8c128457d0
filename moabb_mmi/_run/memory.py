"""How much memory this machine has to give, and how many workers fit into it."""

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
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.rpartition(":")[2].lstrip("/"))
            for parent in (group, *group.parents):
                for file in (f"{parent}/memory.max", f"memory/{parent}/memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        limits.append(int((_CGROUPS / file).read_text()))
    return min(limits)


def workers_that_fit(wanted: int, need: Need, what: str, cure: str) -> tuple[int, str]:
    """Return the number of workers to start, and a note if that is fewer than wanted."""
    free = available_memory()
    if need.shared + need.least > free:
        raise ValueError(
            f"{what} needs at least {in_gb(need.shared + need.least)} of memory, even with one "
            f"worker, and {in_gb(free)} are available. {cure}"
        )
    count = max(min(wanted, int((free - need.shared) // need.usual)), 1)
    note = (
        f"{what} needs about {in_gb(need.usual)} of memory in each worker, and {in_gb(free)} are "
        f"available, so --jobs is lowered from {wanted} to {count}."
    )
    return count, note if count < wanted else ""


def in_gb(size: float) -> str:
    """Write a number of bytes."""
    return f"{size / 1e9:.1f} GB"
