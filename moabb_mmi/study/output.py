"""What a benchmark writes: its tables, the pipelines as run, and the manifest."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from moabb_mmi._io.csv_files import csv_text, write_csv
from moabb_mmi._io.writing import FileInUse, files_in_use, write_atomically
from moabb_mmi._run.store import FolderKind, Store
from moabb_mmi._run.tasks import Failure, Outcome, summarise
from moabb_mmi.protocol.confounds import ALTERNATING, confound_warning
from moabb_mmi.protocol.metrics import why_no_score
from moabb_mmi.study.control_tables import control_records, controls_table
from moabb_mmi.study.manifest import describe_plan
from moabb_mmi.study.plan import Entry, Plan
from moabb_mmi.study.saved_pipelines import needed_modules, pipeline_files
from moabb_mmi.study.tables import (
    Result,
    chance_table,
    grid_table,
    predictions_table,
    results_table,
)
from moabb_mmi.study.tasks import Scoring, SubjectTask

_TABLES = ("results.csv", "predictions.csv", "chance.csv", "grid.csv")
_CONTROLS = ("controls.csv", "controls.json")
FOLDERS = FolderKind("benchmark", "benchmark run", "scores", (*_TABLES, *_CONTROLS, "pipelines"))


@dataclass
class Output:
    """The outcomes of a plan so far."""

    plan: Plan
    outcomes: dict[SubjectTask, Outcome] = field(default_factory=dict)
    # Each entry's lines of a file, which is written again after every subject.
    _lines: dict[tuple[str, Entry], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._modules = needed_modules(self.plan.files)  # now, since a long run sees them edited

    def results(self) -> dict[Entry, Result]:
        """Return the results by data set, variant, evaluation, mode, subject and pipeline."""
        outcomes = {entry: self.outcomes.get(entry.task) for entry in self.plan.entries}
        return {
            entry: outcome.result
            for entry, outcome in outcomes.items()
            if outcome and outcome.result
        }

    def scorings(self) -> dict[Scoring, Outcome]:
        """Return the outcomes behind the results, without those of the controls."""
        return {entry.task: self.outcomes[entry.task] for entry in self.results()}

    def failures(self) -> list[Failure]:
        """Return each failure once."""
        failures, variants = list(self.plan.failures), self._variants()
        for task, outcome in self.outcomes.items():
            of_task = list(outcome.failures)
            if task in variants and outcome.result:
                of_task += self._failures_within(task, outcome.result)
            # What also fails under the settings as given is not the variant's fault.
            failures += [
                _of_variant(failure, variants.get(task, ""))
                for failure in of_task
                if failure not in failures
            ]
        if in_use := files_in_use():
            failures.append(Failure("", None, None, None, "output", str(FileInUse.of(in_use))))
        return list(dict.fromkeys(failures))

    def warnings(self) -> list[Failure]:
        """Return each warning with its place. Those of the data name no pipeline."""
        notices = self.doubts() + self._verdicts() + self._alternation_warnings()
        for task, outcome in self.scorings().items():
            notices += [task.failure("data", text) for text in outcome.warnings]
            notices += [task.failure("", text) for text in (outcome.result or {})["warnings"]]
        return notices

    def doubts(self) -> list[Failure]:
        """Return the warnings about the data that the report repeats."""
        return [
            task.failure("data", doubt)
            for task, outcome in self.scorings().items()
            for doubt in outcome.doubts
        ]

    def table(self) -> pd.DataFrame:
        """Return the rows of results.csv."""
        return results_table(self.results(), self.plan.metric)

    def publish(self, store: Store, status: str) -> None:
        """Write the tables and the manifest."""
        if not store.may_publish(self.outcomes):
            return
        results = self.results()
        given = {entry.task: result for entry, result in results.items() if not entry.variant}
        for name, content in pipeline_files(self.plan.files, given, self._modules).items():
            path = store.path / name
            if not path.exists() or path.read_bytes() != content:
                write_atomically(path, content)
        if not (table := self.table()).empty:
            write_csv(table, store.path / "results.csv")
            self._write_details(store.path)
        failures = self.failures()
        notices = [
            task.failure("data", text) for task in given for text in self.outcomes[task].warnings
        ]
        manifest = {
            "status": "incomplete" if status == "complete" and failures else status,
            **describe_plan(self.plan, given, notices),
            "warnings": list(dict.fromkeys(warning.message for warning in self.warnings())),
            "doubts": summarise(self.doubts()),
            "failures": [asdict(failure) for failure in failures],
        }
        store.write_manifest(self.outcomes, manifest)

    def _write_details(self, folder: Path) -> None:
        plan = self.plan
        classes = sorted({name for problem in plan.problems for name in problem.events})
        self._write(folder / "predictions.csv", partial(predictions_table, classes=classes))
        if plan.settings.splitting.permutations:
            self._write(folder / "chance.csv", chance_table)
        rows = (row for result in self.results().values() for row in result["rows"])
        if any(any(row["choices"]) for row in rows):
            self._write(folder / "grid.csv", grid_table)
        if plan.controls != "none":
            records = control_records(plan, self.outcomes)
            write_csv(controls_table(records, plan.controls, plan.metric), folder / "controls.csv")
            write_atomically(folder / "controls.json", json.dumps(records) + "\n")

    def _write(self, path: Path, tabulate: Callable[[Entry, Result], pd.DataFrame]) -> None:
        header, lines = "", []
        for entry, result in self.results().items():
            if (path.name, entry) not in self._lines:
                self._lines[path.name, entry] = csv_text(tabulate(entry, result))
            header, _, body = self._lines[path.name, entry].partition("\n")
            lines.append(body)
        write_atomically(path, "".join([header, "\n", *lines]))

    def _variants(self) -> dict[SubjectTask, str]:
        """Name the first variant that each task of the results serves."""
        return {entry.task: entry.variant for entry in reversed(self.plan.entries)}

    def _failures_within(self, task: SubjectTask, result: Result) -> list[Failure]:
        failures = [task.failure("data", cause) for cause in result["unscored"]]
        metric = self.plan.metric or task.problem.metric
        if any(math.isnan(row["scores"][metric]) for row in result["rows"]):
            failures.append(task.failure("pipeline", why_no_score(metric)))
        return failures

    def _verdicts(self) -> list[Failure]:
        verdicts = control_records(self.plan, self.outcomes)["verdicts"]
        return [
            Failure(verdict["dataset"], None, None, None, "data", verdict["text"])
            for verdict in verdicts
        ]

    def _alternation_warnings(self) -> list[Failure]:
        """No task can give these, since it takes all sessions to judge."""
        table = self.table()
        rows = table[(table["confound"] == ALTERNATING.name) & table["score_unshuffled"].notna()]
        notices = []
        for (dataset, subject), names in rows.groupby(["dataset", "subject"], sort=False)[
            "session"
        ]:
            message = confound_warning(ALTERNATING, list(names.unique()), is_within=True)
            label = subject if isinstance(subject, str) else int(subject)
            notices.append(Failure(dataset, label, None, None, "data", message))
        return notices


def _of_variant(failure: Failure, variant: str) -> Failure:
    return replace(failure, message=f"With {variant}: {failure.message}") if variant else failure
