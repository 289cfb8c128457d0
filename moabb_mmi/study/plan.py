"""Turns a request into tasks."""

import uuid
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pickle import PicklingError

import joblib
from moabb.datasets.base import BaseDataset

from moabb_mmi._run.fingerprint import code_fingerprint, digest
from moabb_mmi.data.datasets import Problem
from moabb_mmi.names import match_name
from moabb_mmi.study.binding import bind, modules_beside
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.settings import EVALUATIONS, Settings
from moabb_mmi.study.tasks import Entry, Failure, Task, describe

# The true rate is known only once a subject is loaded; building a pipeline needs just some rate.
_STAND_IN_RATE = 250.0
_IDLE_ATTRIBUTES = ("subject_list", "subjects", "metadata", "accept")


@dataclass
class Plan:
    """A run's request, its tasks in the order they load their data, and what cannot be run."""

    problems: list[Problem]
    files: list[PipelineFile]
    evaluations: list[str]
    settings: Settings
    tasks: list[Task] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


def make_plan(
    problems: list[Problem], files: list[PipelineFile], typed: Sequence[str], settings: Settings
) -> Plan:
    """Check a request, and list its tasks."""
    evaluations = [name for name in EVALUATIONS if name in map(_evaluation, typed)]
    codes = [problem.dataset.code for problem in problems]
    for code in codes:
        if codes.count(code) > 1:
            raise ValueError(f"The data set {code} is given twice. Name it once.")
    for evaluation in evaluations:
        obstacles = [text for problem in problems if (text := _obstacle(problem, evaluation))]
        if len(obstacles) == len(problems):
            raise ValueError(f"{' '.join(obstacles)} Choose another evaluation.")
        for obstacle in obstacles:
            warnings.warn(f"{obstacle} It is left out of that evaluation.", stacklevel=3)

    plan = Plan(problems, files, evaluations, settings)
    run_id = uuid.uuid4().hex
    for problem in problems:
        settings.paradigm_arguments(problem)  # refuses an empty window before any loading
        entries = _entries(problem, plan)
        tasks = [
            Task(entry, settings, evaluation, subject, loaded, run_id)
            for subject in problem.subjects
            for evaluation in evaluations
            if not _obstacle(problem, evaluation)
            for loaded in [problem.subjects if evaluation == "cross-subject" else (subject,)]
            for entry in entries
        ]
        plan.tasks += sorted(tasks, key=lambda task: len(task.loaded))
    if not plan.tasks:
        raise ValueError("\n".join(dict.fromkeys(failure.message for failure in plan.failures)))
    return plan


def without_subjects(task: Task, unreadable: set[int | None]) -> Task | None:
    """Return the task for the readable subjects alone, or None if that leaves nothing to do."""
    loaded = tuple(subject for subject in task.loaded if subject not in unreadable)
    return replace(task, loaded=loaded) if task.subject in loaded and len(loaded) > 1 else None


def _evaluation(typed: str) -> str:
    name = match_name(typed, (*EVALUATIONS, "within-session"), "evaluation")
    return name.replace("within-session", "within")


def _obstacle(problem: Problem, evaluation: str) -> str | None:
    code = problem.dataset.code
    if evaluation == "cross-session" and problem.dataset.n_sessions < 2:
        return f"{code} has one session, and cross-session needs two."
    if evaluation == "cross-subject" and len(problem.subjects) < 2:
        return f"One subject of {code} is chosen, and cross-subject needs two."
    return None


def _entries(problem: Problem, plan: Plan) -> list[Entry]:
    data = _dataset_identity(problem.dataset)
    data_modules = {base.__module__ for base in type(problem.dataset).__mro__}
    entries = []
    for file in plan.files:
        with modules_beside(file):
            try:
                text = bind(file, problem, plan.settings.resample or _STAND_IN_RATE).yaml
            except Exception as error:
                message, traceback = describe(error)
                message = f"{file.path} cannot be built: {message}"
                plan.failures.append(
                    Failure(
                        problem.dataset.code, None, None, file.name, "pipeline", message, traceback
                    )
                )
                continue
            modules = tuple(sorted(data_modules | _modules(file)))
            identity = digest([data, problem.events, text])
            entries.append(Entry(problem, file, identity, modules, code_fingerprint(modules)))
    return entries


def _modules(file: PipelineFile) -> set[str]:
    """Name the modules of the steps, and of any function that the file gives as a value."""
    modules = {step["from"] for step in file.steps}
    values = [*file.steps, *file.grid]
    while values:
        value = values.pop()
        if isinstance(value, dict | list | tuple):
            values += value.values() if isinstance(value, dict) else value
        elif callable(value):
            modules.add(getattr(value, "__module__", None) or "builtins")
    return modules


def _dataset_identity(dataset: BaseDataset) -> str:
    state = {name: value for name, value in vars(dataset).items() if name not in _IDLE_ATTRIBUTES}
    try:
        return joblib.hash([type(dataset).__module__, type(dataset).__qualname__, state])
    except (PicklingError, TypeError, AttributeError):
        return uuid.uuid4().hex  # what cannot be compared is never reused
