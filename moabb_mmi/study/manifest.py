"""What manifest.json records of a run's request and its data."""

import re
from collections import defaultdict
from typing import Any

from moabb_mmi._run.fingerprint import versions
from moabb_mmi._run.tasks import Failure, summarise
from moabb_mmi.data.citations import citations_of
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.names import format_subjects
from moabb_mmi.protocol.confounds import CONFOUNDS
from moabb_mmi.study.plan import Plan
from moabb_mmi.study.saved_pipelines import file_stems
from moabb_mmi.study.tables import Result
from moabb_mmi.study.tasks import Scoring

# As every reader and loader words it.
_TRIALS_LEFT_OUT = re.compile(r"Left out \d+ (of \d+ )?trials?\b")


def describe_plan(
    plan: Plan, results: dict[Scoring, Result], notices: list[Failure]
) -> dict[str, Any]:
    """Describe a run, from the results and data warnings so far of its settings as given."""
    code: dict[str, str] = {}
    for entry in plan.entries:
        code |= entry.task.candidate.code
    first, *others = (problem.resolved(plan.settings).manifest() for problem in plan.problems)
    splitting = plan.settings.splitting
    return {
        "datasets": {
            problem.dataset.code: _describe_problem(problem, plan, results, notices)
            for problem in plan.problems
        },
        "evaluations": {evaluation.name: splitting.cv(evaluation) for evaluation in plan.modes},
        "adapt": {
            evaluation.name: [mode.name for mode in modes]
            for evaluation, modes in plan.modes.items()
        },
        # Data sets of the user's own may differ in their window, which results.csv then has.
        "settings": first if all(other == first for other in others) else plan.settings.manifest(),
        "variants": [variant.name for variant in plan.variants],
        "controls": plan.controls,
        "metric": plan.metric,
        "pipelines": [file.name for file in plan.files],
        "pipeline_files": file_stems(plan.files),
        "citations": {file.name: file.citations for file in plan.files},
        "reference": plan.reference,
        "checks": list(CONFOUNDS),
        "versions": versions(),
        "code": {name: value for name, value in code.items() if name not in versions()},
    }


def _describe_problem(
    problem: Problem, plan: Plan, results: dict[Scoring, Result], notices: list[Failure]
) -> dict[str, Any]:
    dataset = problem.dataset
    results = {task: result for task, result in results.items() if task.dataset == dataset.code}
    notices = [notice for notice in dict.fromkeys(notices) if notice.dataset == dataset.code]
    losses = [notice for notice in notices if _TRIALS_LEFT_OUT.search(notice.message)]
    description: dict[str, Any] = {"interval": [float(second) for second in dataset.interval]}
    if isinstance(dataset, LocalRecordings):
        description = {
            "folder": None if dataset.is_in_memory else str(dataset.folder),
            "markers": dataset.events,
            "pattern": dataset.pattern,
            "reading": dataset.reading.options(),
            **plan.accounts[dataset.code].manifest(),
        }
    return description | {
        "subjects": problem.subjects,
        "events": problem.events,
        "paradigm": problem.paradigm,
        "simulated": problem.is_simulated,
        "arguments": problem.arguments,
        "departures": _departures(results),
        "sfreq": sorted({result["sfreq"] for result in results.values()}),
        "channels": _channels(results),
        "citations": citations_of(dataset),
        "trials_left_out": summarise(losses),
        "notices": summarise(notice for notice in notices if notice not in losses),
    }


def _departures(results: dict[Scoring, Result]) -> list[str]:
    """Name the ways in which a data set was read otherwise than MOABB reads it."""
    rows = [row for result in results.values() for row in result["rows"]]
    return sorted({row["departures"] for row in rows if row["departures"]})


def _channels(results: dict[Scoring, Result]) -> list[dict[str, Any]]:
    """List the channels behind every score, once for all subjects that have the same."""
    users = defaultdict(set)
    for task, result in results.items():
        for session, names in result["channels"].items():
            users[task.evaluation.name, session, tuple(names)].add(task.subject)
    return [
        {"evaluation": name, "subjects": format_subjects(who), "session": session, "used": used}
        for (name, session, used), who in users.items()
    ]
