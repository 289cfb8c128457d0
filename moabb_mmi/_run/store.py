"""An output folder. Results are only ever added to it, and an earlier run's files are set aside."""

import errno
import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from glob import escape
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from moabb_mmi._io.writing import FileInUse, files_in_use, move, write_atomically
from moabb_mmi._run.fingerprint import digest, file_digest
from moabb_mmi._run.tasks import Outcome, Task
from moabb_mmi.names import is_clutter

FORMAT_VERSION = 4
_MANIFEST = "manifest.json"
# Below the output folder, no path is longer than this, or than that of a record.
_LONGEST_PRODUCT = 150
_PAGE = ("report.html", "figures", "tables", "methods.md", "references.bib")


@dataclass(frozen=True)
class FolderKind:
    """The folders of one command: where the records lie, and the tables made of them."""

    command: str
    noun: str
    records: str
    tables: tuple[str, ...]


class Store:
    """Keeps each result under the digest of all that it depends on, so that none goes stale."""

    def __init__(self, path: Path, kind: FolderKind) -> None:
        self.path, self._kind = path, kind
        self.earlier: Path | None = None
        self._format = f"moabb-mmi {kind.command}"
        self._products = (*kind.tables, *_PAGE, _MANIFEST)
        self._records = path / kind.records
        self._request = ""
        self._started = _now()
        # The data digest behind each task's rows in the tables that the folder now holds.
        self._published: dict[str, str] = {}
        self._stuck: set[Path] = set()  # of another run; in use, and so not yet set aside
        self.check()

    def check(self) -> None:
        """Refuse a folder in which a run would replace files that are not its own."""
        if self.path.is_file():
            raise FileExistsError(f"{self.path} is a file. Choose a folder with --output.")
        manifest = self._manifest()
        if manifest.get("format") == self._format:
            if manifest.get("format_version") not in range(FORMAT_VERSION + 1):
                raise ValueError(
                    f"{self.path} was written by a later release. Upgrade moabb-mmi, or choose "
                    "another folder with --output."
                )
        elif not any(self._records.rglob("*.json")):
            for name in self._products:
                if (self.path / name).exists():
                    raise FileExistsError(
                        f"{self.path / name} is not from a {self._kind.noun}, and would be "
                        "replaced. Choose another folder with --output."
                    )

    @contextmanager
    def claim(self, tasks: Sequence[Task], *options: str | None) -> Iterator[None]:
        """Keep other runs out. The system lifts the lock if this one is killed.

        ``options`` are whatever else decides the tables.
        """
        self._request = digest([*(task.key for task in tasks), *options])
        self._records.mkdir(parents=True, exist_ok=True)
        self._check_length(tasks)
        lock = FileLock(self._records / ".lock")
        try:
            with suppress(NotImplementedError):  # some cluster file systems have no locks
                lock.acquire(blocking=False)
        except Timeout:
            raise OSError(
                f"Another run is writing to {self.path}. Wait for it, or use another --output."
            ) from None
        try:
            manifest, tables = self._manifest(), self._checksums()
            is_edited = not tables.items() <= manifest.get("sha256", {}).items()
            if tables and (is_edited or manifest.get("request") != self._request):
                self._set_aside()
            elif tables:
                self._published = manifest.get("records", {})
            yield
        finally:
            lock.release()

    def _check_length(self, tasks: Sequence[Task]) -> None:
        """Try the longest path now, and not after hours of work."""
        lengths = [len(f"{task.name}_{task.key}_{task.key}.json") for task in tasks]
        longest = max([_LONGEST_PRODUCT, *lengths])
        try:
            (probe := self._records / ".".ljust(longest, "x")).touch()
        except OSError as error:
            if isinstance(error, FileNotFoundError) or error.errno == errno.ENAMETOOLONG:
                raise OSError(
                    f"Files in {self.path} need paths of {len(str(probe.absolute()))} characters, "
                    "more than this system allows. Choose a shorter --output."
                ) from None
        else:
            with suppress(OSError):
                probe.unlink()

    def results(self, task: Task) -> dict[str, dict[str, Any]]:
        """Return the task's undamaged results, by the digest of the data that they came from."""
        by_data = {}
        for file in self._records.glob(f"{escape(task.name)}_{task.key}*.json"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                record = json.loads(file.read_bytes())
                if record["checksum"] == digest([task.key, record["data"], record["result"]]):
                    by_data[record["data"]] = record["result"]
        return by_data

    def save(self, task: Task, data: str, result: dict[str, Any]) -> None:
        """Store a result atomically."""
        record = {
            "format_version": FORMAT_VERSION,
            "data": data,
            "result": result,
            "checksum": digest([task.key, data, result]),
        }
        name = "_".join(filter(None, [task.name, task.key, data]))
        write_atomically(self._records / f"{name}.json", json.dumps(record) + "\n")

    def may_publish(self, outcomes: Mapping[Any, Outcome]) -> bool:
        """Tell whether tables of these outcomes can be written without losing a row.

        A resumed run leaves the tables alone until it has confirmed all their rows. If a row
        no longer holds, because its data have changed or gone, they are set aside.
        """
        ended = {task.key: _data_of(outcome) for task, outcome in outcomes.items()}
        is_outdated = any(ended.get(key, data) != data for key, data in self._published.items())
        if is_outdated or self._stuck:
            self._set_aside()
        return not self._stuck and self._published.keys() <= ended.keys()

    def require_room(self) -> None:
        """Refuse to go on while the tables of another run cannot be set aside."""
        if self._stuck:
            raise FileInUse.of(self._stuck)

    def write_manifest(self, outcomes: Mapping[Any, Outcome], content: dict[str, Any]) -> None:
        """Record how the tables were made, and how far the run came."""
        self._published = {
            task.key: outcome.data
            for task, outcome in outcomes.items()
            if outcome.result is not None
        }
        manifest = {
            "format": self._format,
            "format_version": FORMAT_VERSION,
            "started": self._started,
            "updated": _now(),
            "request": self._request,
            "platform": platform.platform(),
            **content,
            "sha256": content.get("sha256", {}) | self._checksums(),
            "records": self._published,
        }
        write_atomically(self.path / _MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def _manifest(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((self.path / _MANIFEST).read_bytes()))
        return {}

    def _checksums(self) -> dict[str, str]:
        tables = [self.path / name for name in self._kind.tables]
        files = [file for table in tables for file in (table, *sorted(table.rglob("*")))]
        products = (file for file in files if file.is_file() and not is_clutter(file.name))
        return {file.relative_to(self.path).as_posix(): file_digest(file) for file in products}

    def _set_aside(self) -> None:
        """Move all the products, or none if one is in use."""
        numbers = [int(path.name) for path in self.path.glob("earlier/*") if path.name.isdecimal()]
        earlier = self.path / "earlier" / f"{max(numbers, default=0) + 1:03}"
        earlier.mkdir(parents=True)
        files_in_use().difference_update(self._stuck)
        present = [path for name in self._products if (path := self.path / name).exists()]
        self._stuck = {path for path in present if not move(path, earlier / path.name)}
        files_in_use().update(self._stuck)
        self._published = {}
        if not self._stuck:
            self.earlier = earlier
            return
        for path in set(present) - self._stuck:
            move(earlier / path.name, path)
        with suppress(OSError):
            earlier.rmdir()


def _data_of(outcome: Outcome) -> str | None:
    return None if outcome.result is None else outcome.data


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
