"""The output folder: each subject's counts, the manifest, and the files of earlier runs."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from moabb_mmi._run.fingerprint import digest
from moabb_mmi.paper.subjects import FORMAT_VERSION, Job, Result
from moabb_mmi.study.housekeeping import MANIFEST, locked, read_manifest, set_aside
from moabb_mmi.textfiles import write_atomically

_FORMAT = "moabb-mmi reproduce"
_PRODUCTS = ("scores.csv", "confusions.csv", "report.html", "figures", "tables", MANIFEST)


class Store:
    """Keeps a result under the digest of all that it depends on, so that none goes stale."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._subjects = path / "subjects"

    def check(self) -> None:
        """Refuse a folder in which a run would replace files that are not its own."""
        if self.path.is_file():
            raise FileExistsError(f"{self.path} is a file. Choose a folder with --output.")
        if read_manifest(self.path).get("format") == _FORMAT:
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
        with locked(self._subjects / ".lock", self.path):
            has_products = any((self.path / n).exists() for n in _PRODUCTS if n != MANIFEST)
            if has_products and read_manifest(self.path).get("request") != request:
                set_aside(self.path, _PRODUCTS)
            yield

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
        write_atomically(self.path / MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def _file(self, job: Job) -> Path:
        return self._subjects / f"subject-{job.source.subject}_{job.key}.json"
