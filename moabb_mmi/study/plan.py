"""Turns a request into tasks."""

import uuid
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from moabb_mmi._run.fingerprint import code_fingerprint
from moabb_mmi._run.tasks import Failure, describe
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.preparation import Preparation
from moabb_mmi.names import match_name
from moabb_mmi.study.binding import bind, modules_beside
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.settings import CALIBRATION, EVALUATIONS, MODES, Splitting
from moabb_mmi.study.supply import Supply
from moabb_mmi.study.tasks import PROTOCOL, Candidate, Scoring

# The true rate is known only once a subject is loaded; building a pipeline needs just some rate.
_STAND_IN_RATE = 250.0


@dataclass
class Plan:
    """A run's request, its tasks in the order they load their data, and what cannot be run."""

    problems: list[Problem]
    files: list[PipelineFile]
    modes: dict[str, list[str]]  # of each evaluation
    preparation: Preparation
    splitting: Splitting
    metric: str | None = None  # by default MOABB's
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    tasks: list[Scoring] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


def choose_modes(
    evaluations: Sequence[str], adapt: Sequence[str] | None, has_curve: bool
) -> dict[str, list[str]]:
    """Return the modes of adaptation in which each chosen evaluation runs."""
    named = {match_name(it, (*EVALUATIONS, "within-session"), "evaluation") for it in evaluations}
    named = {name.replace("within-session", "within") for name in named}
    typed = {
        match_name(str(it).replace("labelled", "labeled"), MODES, "mode") for it in adapt or ()
    }
    if typed - {"none"} and named == {"within"}:
        raise ValueError(
            "--adapt offers trials of a new session or person, and within a session there is "
            "none. Add --evaluation cross-session or cross-subject."
        )
    modes = [mode for mode in MODES if mode in typed] or ["none"] * (not has_curve)
    return {
        name: (modes if name != "within" else ["none"] * bool(modes)) + [CALIBRATION] * has_curve
        for name in EVALUATIONS
        if name in named
    }


def add_tasks(plan: Plan) -> None:
    """Check a request, and list its tasks."""
    codes = [problem.dataset.code for problem in plan.problems]
    for code in codes:
        if codes.count(code) > 1:
            raise ValueError(f"The data set {code} is given twice. Name it once.")
    for evaluation in plan.modes:
        obstacles = [text for it in plan.problems if (text := _obstacle(it, evaluation))]
        if len(obstacles) == len(plan.problems):
            raise ValueError(f"{' '.join(obstacles)} Choose another evaluation.")
        for obstacle in obstacles:
            warnings.warn(f"{obstacle} It is left out of that evaluation.", stacklevel=3)

    for problem in plan.problems:
        plan.preparation.paradigm_arguments(problem)  # refuses an empty window before any loading
        supply, candidates = (
            Supply(problem, plan.preparation, plan.run_id),
            _candidates(problem, plan),
        )
        tasks = [
            Scoring(
                supply if evaluation == "cross-subject" else own,
                candidate,
                plan.splitting,
                evaluation,
                mode,
                subject,
            )
            for subject in problem.subjects
            for own in [replace(supply, problem=problem.of(subject))]
            for evaluation, modes in plan.modes.items()
            if not _obstacle(problem, evaluation)
            for mode in modes
            for candidate in candidates
        ]
        plan.tasks += sorted(tasks, key=lambda task: task.evaluation == "cross-subject")
    if not plan.tasks:
        raise ValueError("\n".join(dict.fromkeys(failure.message for failure in plan.failures)))


def _obstacle(problem: Problem, evaluation: str) -> str | None:
    code = problem.dataset.code
    if evaluation == "cross-session" and problem.dataset.n_sessions < 2:
        return f"{code} has one session, and cross-session needs two."
    if evaluation == "cross-subject" and len(problem.subjects) < 2:
        return f"One subject of {code} is chosen, and cross-subject needs two."
    return None


def _candidates(problem: Problem, plan: Plan) -> list[Candidate]:
    candidates = []
    for file in plan.files:
        with modules_beside(file):
            try:
                text = bind(file, problem, plan.preparation.resample or _STAND_IN_RATE).yaml
            except Exception as error:
                message, traceback = describe(error)
                cause = (f"{file.path} cannot be built: {message}", traceback)
                code = problem.dataset.code
                plan.failures.append(Failure(code, None, None, file.name, "pipeline", *cause))
                continue
            modules = tuple(sorted(_modules(file)))
            candidates.append(Candidate(file, text, modules, code_fingerprint(modules, PROTOCOL)))
    return candidates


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
