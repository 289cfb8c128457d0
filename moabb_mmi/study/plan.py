"""Turns a request into tasks."""

import uuid
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

from moabb_mmi._run.tasks import Failure, describe, recording_warnings
from moabb_mmi.data.datasets import Problem
from moabb_mmi.protocol.evaluations import Evaluation, Mode
from moabb_mmi.protocol.settings import Settings
from moabb_mmi.study.binding import bind, modules_beside
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.tasks import Candidate, Scoring, code_behind

# The true rate is known only once a subject is loaded; building a pipeline needs just some rate.
_STAND_IN_RATE = 250.0
_TOO_FEW = {
    "session": "{dataset} has one session, and {evaluation} needs two.",
    "subject": "One subject of {dataset} is chosen, and {evaluation} needs two.",
}


@dataclass
class Plan:
    """A run's request, its tasks in the order they load their data, and what cannot be run."""

    problems: list[Problem]
    files: list[PipelineFile]
    modes: dict[Evaluation, list[Mode]]
    settings: Settings
    metric: str | None = None  # by default MOABB's
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    tasks: list[Scoring] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


def add_tasks(plan: Plan) -> None:
    """Check a request, and list its tasks."""
    _check_datasets(plan)
    for problem in plan.problems:
        tasks = list(_tasks(plan, problem))
        # Each subject is loaded once in each form, and then all subjects at once.
        subjects = {subject: place for place, subject in enumerate(problem.subjects)}
        alone = [task for task in tasks if not task.evaluation.is_pooled]
        pooled = [task for task in tasks if task.evaluation.is_pooled]
        plan.tasks += sorted(alone, key=lambda task: (subjects[task.subject], task.supply.is_bank))
        plan.tasks += sorted(pooled, key=lambda task: (task.supply.is_bank, subjects[task.subject]))
    if not plan.tasks:
        raise ValueError("\n".join(dict.fromkeys(failure.message for failure in plan.failures)))


def _check_datasets(plan: Plan) -> None:
    codes = [problem.dataset.code for problem in plan.problems]
    for code in codes:
        if codes.count(code) > 1:
            raise ValueError(f"The data set {code} is given twice. Name it once.")
    for evaluation in plan.modes:
        obstacles = [_obstacle(problem, evaluation) for problem in plan.problems]
        if all(obstacles):
            raise ValueError(f"{' '.join(obstacles)} Choose another evaluation.")
        for obstacle in filter(None, obstacles):
            warnings.warn(f"{obstacle} It is left out of that evaluation.", stacklevel=4)


def _obstacle(problem: Problem, evaluation: Evaluation) -> str:
    if evaluation.held_out and problem.count(evaluation.held_out) < 2:
        message = _TOO_FEW[evaluation.held_out]
        return message.format(dataset=problem.dataset.code, evaluation=evaluation.name)
    return problem.why_not_pooled() if evaluation.is_pooled else ""


def _tasks(plan: Plan, problem: Problem) -> Iterator[Scoring]:
    settings = problem.resolved(plan.settings)
    candidates = _candidates(plan, problem, settings)
    for subject in problem.subjects:
        narrowed = problem.of(subject)
        for evaluation, modes in plan.modes.items():
            if _obstacle(problem, evaluation):
                continue
            needed = problem if evaluation.is_pooled else narrowed
            for mode, candidate in product(modes, candidates):
                yield Scoring(needed, settings, candidate, evaluation, mode, subject, plan.run_id)


def _candidates(plan: Plan, problem: Problem, settings: Settings) -> list[Candidate]:
    """Return the pipelines that can be built, and note the others as failures."""
    candidates = []
    sfreq = settings.preparation.resample or _STAND_IN_RATE
    band = (settings.preparation.fmin, settings.preparation.fmax)
    for file in plan.files:
        with modules_beside(file), recording_warnings():  # each task warns, with the true rate
            try:
                text = bind(file, problem, sfreq, band=band).yaml
            except Exception as error:
                message, traceback = describe(error)
                message = f"{file.origin} cannot be built: {message}"
                where = (problem.dataset.code, None, None, file.name)
                plan.failures.append(Failure(*where, "pipeline", message, traceback))
            else:
                candidates.append(Candidate(file, text, code_behind(file)))
    return candidates
