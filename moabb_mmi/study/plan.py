"""Turns a request into tasks."""

import uuid
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

from moabb_mmi._run.fingerprint import code_fingerprint
from moabb_mmi._run.tasks import Failure, describe, recording_warnings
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
        candidates = _candidates(problem, plan)
        tasks = [
            Scoring(
                Supply(
                    problem if evaluation == "cross-subject" else own,
                    plan.preparation,
                    plan.run_id,
                    is_bank,
                ),
                candidate,
                plan.splitting,
                evaluation,
                mode,
                subject,
            )
            for subject, own in zip(
                problem.subjects, map(problem.of, problem.subjects), strict=True
            )
            for is_bank in (False, True)
            for evaluation, modes in plan.modes.items()
            if not _obstacle(problem, evaluation)
            for mode in modes
            for candidate in candidates
            if candidate.file.is_bank == is_bank
        ]
        pooled = [task for task in tasks if task.evaluation == "cross-subject"]
        plan.tasks += [task for task in tasks if task.evaluation != "cross-subject"]
        plan.tasks += sorted(pooled, key=lambda task: task.supply.is_bank)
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
        with modules_beside(file), recording_warnings():  # each task warns, with the true rate
            try:
                text = bind(file, problem, plan.preparation.resample or _STAND_IN_RATE).yaml
            except Exception as error:
                message, traceback = describe(error)
                cause = (f"{file.origin} cannot be built: {message}", traceback)
                code = problem.dataset.code
                plan.failures.append(Failure(code, None, None, file.name, "pipeline", *cause))
                continue
            candidates.append(Candidate(file, text, code_fingerprint(file.modules, PROTOCOL)))
    return candidates
