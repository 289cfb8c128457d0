"""The output folder. Scores are only ever added to it, and an earlier run's files are set aside."""

import hashlib
import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from moabb_mmi._run.fingerprint import digest, versions
from moabb_mmi.names import safe_filename
from moabb_mmi.report.results import write_csv
from moabb_mmi.study.housekeeping import MANIFEST, locked, read_manifest, set_aside
from moabb_mmi.study.pipeline_yaml import dump_yaml
from moabb_mmi.study.plan import Plan
from moabb_mmi.study.tasks import FORMAT_VERSION, Failure, Scores, Task
from moabb_mmi.textfiles import write_atomically

_FORMAT = "moabb-mmi benchmark"
_PRODUCTS = ("results.csv", "pipelines", "report.html", "figures", "tables", MANIFEST)


class OutputFolder:
    """Where one run keeps its scores, table, pipelines and manifest."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path = path
        self._plan = plan
        self._request = digest([task.key for task in plan.tasks])
        self._started = _now()
        self.earlier: Path | None = None

    @contextmanager
    def claim(self) -> Iterator[None]:
        """Take the folder for this run."""
        if self.path.is_file():
            raise FileExistsError(f"{self.path} is a file. Choose a folder with --output.")
        if (
            read_manifest(self.path).get("format") != _FORMAT
            and not (self.path / "scores").is_dir()
        ):
            for name in _PRODUCTS:
                if (self.path / name).exists():
                    raise FileExistsError(
                        f"{self.path / name} is not from a benchmark run, and would be replaced. "
                        "Choose another folder with --output."
                    )
        (self.path / "scores").mkdir(parents=True, exist_ok=True)
        with locked(self.path / "scores" / ".lock", self.path):
            manifest, checksums = read_manifest(self.path), self._checksums()
            last_run = (manifest.get("request"), manifest.get("sha256"))
            if checksums and last_run != (self._request, checksums):
                self.earlier = set_aside(self.path, _PRODUCTS)
            yield

    def load(self, task: Task) -> Scores | None:
        """Return the task's stored scores, or None if they are absent or damaged."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._file(task).read_bytes())
            if record["checksum"] == digest([task.key, record["scores"]]):
                return Scores(**record["scores"])
        return None

    def save(self, task: Task, scores: Scores) -> None:
        """Store the task's scores, with what is needed to understand them later."""
        record = {
            "format_version": FORMAT_VERSION,
            "evaluation": task.evaluation,
            "subjects_loaded": task.loaded,
            "settings": asdict(task.settings),
            "code": task.entry.code,
            "scores": asdict(scores),
            "checksum": digest([task.key, asdict(scores)]),
        }
        write_atomically(self._file(task), json.dumps(record, indent=1) + "\n")

    def publish(self, scores: dict[Task, Scores], failures: list[Failure], status: str) -> None:
        """Write results.csv, the pipelines as run, and the manifest."""
        files = self._pipeline_files(scores)
        for name, text in files.items():
            path = self.path / name
            if not path.exists() or path.read_bytes() != text.encode():
                write_atomically(path, text)
        if scores:
            write_csv(results_table(scores), self.path / "results.csv")
        plan = self._plan
        manifest = {
            "format": _FORMAT,
            "format_version": FORMAT_VERSION,
            "status": status,
            "started": self._started,
            "updated": _now(),
            "request": self._request,
            "datasets": {
                problem.dataset.code: {
                    "subjects": problem.subjects,
                    "events": problem.events,
                    "paradigm": problem.paradigm,
                    "simulated": problem.is_simulated,
                    "sfreq": sorted(
                        {s.sfreq for task, s in scores.items() if task.entry.problem is problem}
                    ),
                }
                for problem in plan.problems
            },
            "evaluations": {name: plan.settings.cv(name) for name in plan.evaluations},
            "settings": asdict(plan.settings),
            "pipelines": [file.name for file in plan.files],
            "versions": versions(),
            "code": {
                name: value
                for task in plan.tasks
                for name, value in task.entry.code.items()
                if name not in versions()
            },
            "platform": platform.platform(),
            "warnings": list(dict.fromkeys(text for s in scores.values() for text in s.warnings)),
            "failures": [asdict(failure) for failure in failures],
            "sha256": self._checksums(),
        }
        write_atomically(self.path / MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def _file(self, task: Task) -> Path:
        subject = self.path / "scores" / safe_filename(task.dataset) / f"subject-{task.subject}"
        return subject / f"{safe_filename(task.pipeline)}_{task.evaluation}_{task.key}.json"

    def _checksums(self) -> dict[str, str]:
        paths = [self.path / "results.csv", *sorted((self.path / "pipelines").rglob("*"))]
        return {
            path.relative_to(self.path).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in paths
            if path.is_file()
        }

    def _pipeline_files(self, scores: dict[Task, Scores]) -> dict[str, str]:
        """Lay out the first data set and rate in pipelines/, and any other in a folder of it."""
        folders: dict[tuple[str, float], str] = {}
        stems: dict[str, str] = {}
        for file in self._plan.files:
            stem = safe_filename(file.name)
            # Some file systems ignore case.
            is_taken = stem.casefold() in map(str.casefold, stems.values())
            stems[file.name] = f"{stem}~{digest(file.name)[:10]}" if is_taken else stem
        files = {}
        for task, scored in scores.items():
            other = f"pipelines/{safe_filename(task.dataset)}_{scored.sfreq:g}Hz"
            folder = folders.setdefault(
                (task.dataset, scored.sfreq), other if folders else "pipelines"
            )
            files[f"{folder}/{stems[task.pipeline]}.yml"] = scored.yaml
            if (context := f"{folder}/contexts/default.yml") not in files:
                problem = task.entry.problem
                arguments = task.settings.paradigm_arguments(problem) | {"resample": scored.sfreq}
                files[context] = dump_yaml({problem.paradigm: arguments})
        return files


def results_table(scores: dict[Task, Scores]) -> pd.DataFrame:
    """Return MOABB's rows, each with the settings that tell whether two rows are comparable."""
    rows = []
    for task, scored in scores.items():
        problem, settings = task.entry.problem, task.settings
        rows += [
            row
            | {
                "evaluation": task.evaluation,
                "paradigm": problem.paradigm,
                "events": " ".join(problem.events),
                "fmin": settings.fmin,
                "fmax": settings.fmax,
                "tmin": settings.tmin,
                "tmax": float("nan") if settings.tmax is None else settings.tmax,
                "resample": settings.resample or float("nan"),
                "cv": settings.cv(task.evaluation),
                "seed": settings.seed,
                "simulated": problem.is_simulated,
                "sfreq": scored.sfreq,
            }
            for row in scored.rows
        ]
    return pd.DataFrame(rows)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
