"""What benchmark folders record beside their scores: the manifest, and the pipelines as run."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from moabb_mmi.names import listed, safe_filename
from moabb_mmi.report.results.sources import Results, all_beside


@dataclass(frozen=True)
class RunRecord:
    """One benchmark's folder. The manifests of earlier releases lack some entries."""

    folder: Path
    manifest: dict[str, Any]

    def dataset(self, name: str) -> dict[str, Any]:
        """Return what is recorded of a data set; nothing if this run did not have it."""
        return self.manifest.get("datasets", {}).get(name, {})

    def pipeline_file(self, name: str) -> Path | None:
        """Return the file of a pipeline as it was run on the first data set."""
        if name not in self.manifest.get("pipelines", ()):
            return None
        stems = self.manifest.get("pipeline_files", {})
        stem = stems.get(name, safe_filename(name))
        files = [
            self.folder / "pipelines" / f"{stem}{suffix}" for suffix in (".yml", ".py", ".txt")
        ]
        return next((file for file in files if file.is_file()), None)

    def pipeline(self, name: str) -> dict[str, Any]:
        """Return the content of a pipeline's YAML file, with every value as text."""
        file = self.pipeline_file(name)
        if file is None or file.suffix != ".yml":
            return {}
        try:
            content = yaml.load(file.read_bytes(), yaml.BaseLoader)  # which builds no object
        except yaml.YAMLError:
            return {}
        return content if isinstance(content, dict) else {}


def run_records(results: Results) -> list[RunRecord]:
    """Return the record of each benchmark folder among the results whose manifest can be read."""
    records = []
    for path in all_beside(results, "manifest.json"):
        try:
            records.append(RunRecord(path.parent, dict(json.loads(path.read_bytes()))))
        except (OSError, ValueError, TypeError):
            warnings.warn(
                f"{path} cannot be read, so the report lacks what it records. Run the benchmark's "
                "command again, which restores it.",
                stacklevel=2,
            )
    return records


def remembered_reference(records: list[RunRecord], pipelines: list[str]) -> str | None:
    """Return the pipeline that the benchmarks were given as their reference, if it is here."""
    named = [record.manifest.get("reference") for record in records]
    references = [name for name in dict.fromkeys(named) if name in pipelines]
    if len(references) > 1:
        warnings.warn(
            f"The folders were run with different references, {listed(references)}, so none is "
            "used. Choose one with --reference.",
            stacklevel=2,
        )
    return references[0] if len(references) == 1 else None
