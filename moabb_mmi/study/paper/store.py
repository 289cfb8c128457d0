"""The output folder: each subject's counts, the manifest, and the files of earlier runs."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from moabb_mmi.study.fingerprint import digest
from moabb_mmi.study.paper.subjects import FORMAT_VERSION, Job, Result
from moabb_mmi.textfiles import write_atomically

_FORMAT = "moabb-mmi reproduce"
_MANIFEST = "manifest.json"
_PRODUCTS = ("scores.csv", "confusions.csv", "report.html", "figures", "tables", _MANIFEST)


class Store:
    """Keeps a result under the digest of all that it depends on, so that none goes stale."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._subjects = path / "subjects"

    def check(self) -> None:
        """Refuse a folder in which a run would replace files that are not its own."""
        if self.path.is_file():
            raise FileExistsError(f"{self.path} is a file. Choose a folder with --output.")
        if self._manifest().get("format") == _FORMAT:
            return
        for name in _PRODUCTS:
            if (self.path / name).exists() and not any(self._subjects.glob("subject-*.json")):
                raise FileExistsError(
                    f"{self.path / name} is not from a reproduction, and would be replaced. "
                    "Choose another folder with --output."
                )

    @contextmanager
    def claim(self, request: str) -> Iterator[None]:
        """Take the folder for a run, and move the tables of any other run out of the way."""
        self._subjects.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._subjects / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise OSError(
                f"Another run is writing to {self.path}. Wait for it, or use another --output."
            ) from None
        except NotImplementedError:  # some cluster file systems have no locks
            pass
        try:
            if self._manifest().get("request") != request:
                self._set_aside()
            yield
        finally:
            lock.release()

    def load(self, job: Job) -> Result | None:
        """Return a job's stored result, or None if it is absent or damaged."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._file(job).read_bytes())
            if record["checksum"] == digest([job.key, record["result"]]):
                return Result(**record["result"])
        return None

    def save(self, job: Job, result: Result) -> None:
        """Store a job's result atomically."""
        record = {"checksum": digest([job.key, asdict(result)]), "result": asdict(result)}
        write_atomically(self._file(job), json.dumps(record) + "\n")

    def write_manifest(self, content: dict[str, Any]) -> None:
        """Record how the run was made, and how far it came."""
        manifest = {"format": _FORMAT, "format_version": FORMAT_VERSION} | content
        write_atomically(self.path / _MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def _file(self, job: Job) -> Path:
        return self._subjects / f"subject-{job.source.subject}_{job.key}.json"

    def _manifest(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((self.path / _MANIFEST).read_bytes()))
        return {}

    def _set_aside(self) -> None:
        present = [self.path / name for name in _PRODUCTS if (self.path / name).exists()]
        if all(path.name == _MANIFEST for path in present):
            return
        numbers = [int(p.name) for p in self.path.glob("earlier/*") if p.name.isdecimal()]
        target = self.path / "earlier" / f"{max(numbers, default=0) + 1:03}"
        target.mkdir(parents=True)
        for path in present:
            path.rename(target / path.name)
