"""Turns a request into tasks: the study as it was asked for, its variants and its controls."""

import uuid
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from moabb_mmi._run.tasks import Failure, describe, recording_warnings
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.recordings.account import Account
from moabb_mmi.names import Subject
from moabb_mmi.protocol.controls import CONTROLS, EYES, EYES_DECODER, Control
from moabb_mmi.protocol.evaluations import Evaluation, Mode
from moabb_mmi.protocol.settings import Settings
from moabb_mmi.protocol.variants import SEED, Variant
from moabb_mmi.study.binding import bind, modules_beside
from moabb_mmi.study.control_tasks import ControlScoring, Surveying
from moabb_mmi.study.parameters import with_parameter, with_seed
from moabb_mmi.study.pipeline_files import PipelineFile, hold_estimator
from moabb_mmi.study.tasks import Candidate, Scoring, SubjectTask, code_behind
from moabb_mmi.study.views import first_sample

# The true rate is known only once a subject is loaded; building a pipeline needs just some rate.
_STAND_IN_RATE = 250.0
_TOO_FEW = {
    "session": "{dataset} has one session, and {evaluation} needs two.",
    "subject": "One subject of {dataset} is chosen, and {evaluation} needs two.",
}


@dataclass(frozen=True)
class Entry:
    """A task whose rows go into the results, under the name of a variant or of none."""

    task: Scoring
    variant: str = ""


@dataclass
class Plan:
    """A run's request, and what comes of it.

    ``tasks`` are in the order they load their data, and ``entries`` in that of the results; a
    variant that equals the settings as given shares their tasks. ``failures`` are the pipelines
    that cannot be built, and ``skipped`` says by data set and control why one cannot be tried.
    """

    problems: list[Problem]
    files: list[PipelineFile]
    modes: dict[Evaluation, list[Mode]]
    settings: Settings
    metric: str | None = None  # by default MOABB's
    variants: list[Variant] = field(default_factory=list)
    controls: str = "none"
    reference: str | None = None
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    tasks: list[SubjectTask] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    skipped: dict[tuple[str, str], str] = field(default_factory=dict)

    @cached_property
    def accounts(self) -> dict[str, Account]:
        """How the files are read, for each data set of the user's own."""
        accounts = {}
        for problem in self.problems:
            if isinstance(problem.dataset, LocalRecordings):
                channels = problem.resolved(self.settings).preparation.channels
                accounts[problem.dataset.code] = problem.dataset.account(problem.subjects, channels)
        return accounts


@dataclass(frozen=True)
class _Study:
    """Pipelines on one data set under one set of settings."""

    problem: Problem
    settings: Settings
    candidates: list[Candidate]


def add_tasks(plan: Plan) -> None:
    """Check a request, and list its tasks."""
    _check_datasets(plan)
    for problem in plan.problems:
        settings = problem.resolved(plan.settings)
        given = _Study(problem, settings, _candidates(plan, problem, settings, plan.files))
        if not given.candidates:
            continue
        studies = {"": given} | {
            variant.name: _varied(plan, given, variant) for variant in plan.variants
        }
        scorings: dict[str, Scoring] = {}
        for variant, study in studies.items():
            for task in _scorings(plan, study):
                plan.entries.append(Entry(scorings.setdefault(task.key, task), variant))
        tasks = [*scorings.values(), *_control_tasks(plan, given)]
        plan.tasks += _in_order_of_loading(tasks, problem)
    if not plan.tasks:
        raise ValueError("\n".join(dict.fromkeys(failure.message for failure in plan.failures)))


def _in_order_of_loading(tasks: list[SubjectTask], problem: Problem) -> list[SubjectTask]:
    """Load each subject once in each form, and then all subjects at once in each form."""
    subjects = {subject: place for place, subject in enumerate(problem.subjects)}
    forms = list(dict.fromkeys(task.supply.form for task in tasks))

    def place(task: SubjectTask) -> tuple[int, ...]:
        subject, form = subjects[task.subject], forms.index(task.supply.form)
        return (1, form, subject) if task.evaluation.is_pooled else (0, subject, form)

    return sorted(tasks, key=place)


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


def _places(plan: Plan, problem: Problem) -> Iterator[tuple[Problem, Evaluation, Subject]]:
    """Yield each evaluation and subject, with what its worker needs of the data set."""
    alone = {subject: problem.of(subject) for subject in problem.subjects}
    for evaluation in plan.modes:
        if not _obstacle(problem, evaluation):
            for subject in problem.subjects:
                yield problem if evaluation.is_pooled else alone[subject], evaluation, subject


def _scorings(plan: Plan, study: _Study, with_curves: bool = True) -> Iterator[Scoring]:
    """Yield a study's tasks, by evaluation, mode, subject and pipeline."""
    places = list(_places(plan, study.problem))
    for evaluation, modes in plan.modes.items():
        subjects = [place for place in places if place[1] == evaluation]
        modes = [mode for mode in modes if with_curves or not mode.is_curve]
        for mode, (problem, _, subject), candidate in product(modes, subjects, study.candidates):
            yield Scoring(
                problem, study.settings, evaluation, subject, plan.run_id, candidate, mode
            )


def _varied(plan: Plan, given: _Study, variant: Variant) -> _Study:
    try:
        settings = given.settings.changed(**variant.settings)
        problem = given.problem.prepared(settings.preparation)
        settings = problem.resolved(settings)
        files = [
            _varied_file(candidate.file, given, variant)
            for candidate in given.candidates
            if variant.pipeline in (None, candidate.file.name)
        ]
    except ValueError as error:
        raise ValueError(f"--vary {variant.name}: {error}") from error
    return _Study(problem, settings, _candidates(plan, problem, settings, files))


def _varied_file(file: PipelineFile, given: _Study, variant: Variant) -> PipelineFile:
    if variant.factor != SEED and not variant.parameters:
        return file
    with modules_beside(file), recording_warnings():
        estimator = bind(file, given.problem, _STAND_IN_RATE).estimator
        if variant.factor == SEED:
            return with_seed(file, estimator, variant.settings[SEED])
        ((name, value),) = variant.parameters.items()
        return with_parameter(file, estimator, name, value)


def _control_tasks(plan: Plan, given: _Study) -> Iterator[SubjectTask]:
    if plan.controls == "none":
        return
    settings = given.settings.changed(permutations=0)
    surveyed = set()
    for problem, evaluation, subject in _places(plan, given.problem):
        if subject not in surveyed:  # on the trials of its first evaluation
            surveyed.add(subject)
            yield Surveying(problem, settings, evaluation, subject, plan.run_id)
    if plan.controls == "all":
        for control in CONTROLS.values():
            study = _controlled(plan, _Study(given.problem, settings, given.candidates), control)
            if study:
                for task in _scorings(plan, study, with_curves=False):
                    yield ControlScoring(**vars(task), control=control)


def _controlled(plan: Plan, given: _Study, control: Control) -> _Study | None:
    """Return the study that loads a control's trials, unless the recordings do not have them."""
    if not control.has_own_window:
        return given
    problem, cue = given.problem, given.problem.cue
    earliest, latest = problem.available_window()
    window = control.window_within((earliest - cue, latest - cue))
    if window is None:
        plan.skipped[problem.dataset.code, control.name] = "the stored epochs do not reach so far"
        return None
    settings = given.settings.changed(tmin=cue + window[0], tmax=cue + window[1])
    candidates = given.candidates
    if control == EYES:
        settings = settings.changed(fmin=None, fmax=None)
        candidates = _candidates(plan, problem, settings, [_eyes_decoder()])
    return _Study(problem.prepared(settings.preparation), settings, candidates)


def _eyes_decoder() -> PipelineFile:
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    estimator = make_pipeline(FunctionTransformer(first_sample), classifier)
    return hold_estimator({"name": EYES_DECODER, "pipeline": estimator})


def _candidates(
    plan: Plan, problem: Problem, settings: Settings, files: list[PipelineFile]
) -> list[Candidate]:
    """Return the pipelines that can be built, and note the others as failures."""
    candidates = []
    sfreq = settings.preparation.resample or _STAND_IN_RATE
    band = (settings.preparation.fmin, settings.preparation.fmax)
    for file in files:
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
