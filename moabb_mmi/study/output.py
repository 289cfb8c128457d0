"""What a benchmark writes: its tables, the pipelines as run, and the manifest."""

import math
from collections import defaultdict
from collections.abc import Callable
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from moabb_mmi._io.csv_files import csv_text, write_csv
from moabb_mmi._io.writing import FileInUse, files_in_use, write_atomically
from moabb_mmi._run.fingerprint import digest, versions
from moabb_mmi._run.store import FolderKind, Store
from moabb_mmi._run.tasks import Failure, Outcome, summarise
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.paradigms import as_filter_bank, paradigm_arguments
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.names import format_subjects, safe_filename
from moabb_mmi.protocol.confounds import ALTERNATING, confound_warning
from moabb_mmi.protocol.metrics import why_no_score
from moabb_mmi.study.pipeline_files import BANK
from moabb_mmi.study.pipeline_yaml import dump_yaml
from moabb_mmi.study.plan import Plan
from moabb_mmi.study.tables import chance_table, predictions_table, results_table
from moabb_mmi.study.tasks import Scoring

_TABLES = ("results.csv", "predictions.csv", "chance.csv")
FOLDERS = FolderKind("benchmark", "benchmark run", "scores", (*_TABLES, "pipelines"))


@dataclass
class Output:
    """The outcomes of a plan so far."""

    plan: Plan
    outcomes: dict[Scoring, Outcome] = field(default_factory=dict)
    # Each task's lines of a file, which is written again after every subject.
    _lines: dict[tuple[str, Scoring], str] = field(default_factory=dict)

    def results(self) -> dict[Scoring, dict[str, Any]]:
        """Return the results by data set, evaluation, mode, subject and pipeline."""
        plan = self.plan
        datasets = [problem.dataset.code for problem in plan.problems]
        names = [file.name for file in plan.files]
        subjects = {
            (it.dataset.code, s): k for it in plan.problems for k, s in enumerate(it.subjects)
        }

        def position(task: Scoring) -> tuple[int, ...]:
            mode = plan.modes[task.evaluation].index(task.mode)
            where = datasets.index(task.dataset), list(plan.modes).index(task.evaluation), mode
            return *where, subjects[task.dataset, task.subject], names.index(task.pipeline)

        ended = sorted((task for task in plan.tasks if task in self.outcomes), key=position)
        return {task: result for task in ended if (result := self.outcomes[task].result)}

    def failures(self) -> list[Failure]:
        """Return each failure once."""
        failures = list(self.plan.failures)
        for task, outcome in self.outcomes.items():
            failures += outcome.failures
            if result := outcome.result:
                failures += [task.failure("data", cause) for cause in result["unscored"]]
                metric = self.plan.metric or task.problem.metric
                if any(math.isnan(row["scores"][metric]) for row in result["rows"]):
                    failures.append(task.failure("pipeline", why_no_score(metric)))
        if in_use := files_in_use():
            failures.append(Failure("", None, None, None, "output", str(FileInUse.of(in_use))))
        return list(dict.fromkeys(failures))

    def warnings(self) -> list[Failure]:
        """Return each warning with its place. Those of the data name no pipeline."""
        notices = self._alternation_warnings()
        for task, result in self.results().items():
            notices += [task.failure("data", text) for text in self.outcomes[task].warnings]
            notices += [task.failure("", text) for text in result["warnings"]]
        return self.doubts() + notices

    def doubts(self) -> list[Failure]:
        """Return the warnings that the report repeats."""
        return [
            task.failure("data", doubt)
            for task in self.results()
            for doubt in self.outcomes[task].doubts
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

    def table(self) -> pd.DataFrame:
        """Return the rows of results.csv."""
        return results_table(self.results(), self.plan.metric)

    def publish(self, store: Store, status: str) -> None:
        """Write the tables and the manifest."""
        if not store.may_publish(self.outcomes):
            return
        plan, results = self.plan, self.results()
        for name, text in self._pipeline_files(results).items():
            path = store.path / name
            if not path.exists() or path.read_bytes() != text.encode():
                write_atomically(path, text)
        if not (table := self.table()).empty:
            write_csv(table, store.path / "results.csv")
            classes = sorted({name for problem in plan.problems for name in problem.events})
            self._write(store.path / "predictions.csv", partial(predictions_table, classes=classes))
            if plan.settings.splitting.permutations:
                self._write(store.path / "chance.csv", chance_table)
        code = {name: value for task in plan.tasks for name, value in task.candidate.code.items()}
        manifest = {
            "status": "incomplete" if status == "complete" and self.failures() else status,
            "datasets": {it.dataset.code: _describe(it, results) for it in plan.problems},
            "evaluations": {it.name: plan.settings.splitting.cv(it) for it in plan.modes},
            "adapt": {it.name: [mode.name for mode in modes] for it, modes in plan.modes.items()},
            "settings": plan.problems[0].resolved(plan.settings).manifest(),
            "metric": plan.metric,
            "pipelines": [file.name for file in plan.files],
            "versions": versions(),
            "code": {name: value for name, value in code.items() if name not in versions()},
            "warnings": list(dict.fromkeys(warning.message for warning in self.warnings())),
            "doubts": summarise(self.doubts()),
            "failures": [asdict(failure) for failure in self.failures()],
        }
        store.write_manifest(self.outcomes, manifest)

    def _write(self, path: Path, tabulate: Callable[..., pd.DataFrame]) -> None:
        header, lines = "", []
        for task, result in self.results().items():
            if (path.name, task) not in self._lines:
                self._lines[path.name, task] = csv_text(tabulate(task, result))
            header, _, own = self._lines[path.name, task].partition("\n")
            lines.append(own)
        write_atomically(path, "".join([header, "\n", *lines]))

    def _pipeline_files(self, results: dict[Scoring, dict[str, Any]]) -> dict[str, str]:
        """Lay out the first data set and rate in pipelines/, and any other in a folder of it."""
        folders: dict[tuple[str, float], str] = {}
        stems: dict[str, str] = {}
        for file in self.plan.files:
            stem = safe_filename(file.name)
            # Some file systems ignore case.
            is_taken = stem.casefold() in map(str.casefold, stems.values())
            stems[file.name] = f"{stem}~{digest(file.name)[:10]}" if is_taken else stem
        files = {}
        for task, result in results.items():
            problem, sfreq = task.problem, result["sfreq"]
            other = f"pipelines/{safe_filename(task.dataset, 32)}_{sfreq:g}Hz"
            folder = folders.setdefault((task.dataset, sfreq), other if folders else "pipelines")
            files[f"{folder}/{stems[task.pipeline]}{task.candidate.file.suffix}"] = result["yaml"]
            if (context := f"{folder}/contexts/default.yml") not in files:
                arguments = paradigm_arguments(problem, task.settings.preparation) | {
                    "resample": sfreq
                }
                if task.settings.preparation.channels and result["channels"]:
                    arguments["channels"] = list(next(iter(result["channels"].values())))
                contexts = {problem.paradigm: arguments}
                if any(file.is_bank for file in self.plan.files):
                    contexts[BANK + problem.paradigm] = as_filter_bank(deepcopy(arguments))
                files[context] = dump_yaml(contexts)
        return files


def _describe(problem: Problem, results: dict[Scoring, dict[str, Any]]) -> dict[str, Any]:
    own = {task: result for task, result in results.items() if task.dataset == problem.dataset.code}
    users = defaultdict(set)
    for task, result in own.items():
        for session, names in result["channels"].items():
            users[task.evaluation.name, session, tuple(names)].add(task.subject)
    dataset, origin = problem.dataset, dict[str, Any]()
    if isinstance(dataset, LocalRecordings):
        folder = None if dataset.is_in_memory else str(dataset.folder)
        origin = {"folder": folder, "markers": dataset.events, "pattern": dataset.pattern}
        origin["reading"] = asdict(dataset.reading)
    return origin | {
        "subjects": problem.subjects,
        "events": problem.events,
        "paradigm": problem.paradigm,
        "simulated": problem.is_simulated,
        "arguments": problem.arguments,
        "departures": _departures(results, dataset.code),
        "sfreq": sorted({result["sfreq"] for result in own.values()}),
        "channels": [
            {"evaluation": name, "subjects": format_subjects(who), "session": session, "used": used}
            for (name, session, used), who in users.items()
        ],
    }


def _departures(results: dict[Scoring, dict[str, Any]], code: str) -> list[str]:
    """Name the ways in which a data set was read otherwise than MOABB reads it."""
    rows = [row for task in results if task.dataset == code for row in results[task]["rows"]]
    return sorted({row["departures"] for row in rows if row["departures"]})
