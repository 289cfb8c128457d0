"""From the name of a data set to scores and a report."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from moabb.datasets.base import BaseDataset

from moabb_mmi.study.catalogue import find_pipelines
from moabb_mmi.study.cluster import connect, run_on_cluster
from moabb_mmi.study.datasets import define_problem, format_subjects
from moabb_mmi.study.folder import OutputFolder, results_table
from moabb_mmi.study.plan import Plan, make_plan, without_subjects
from moabb_mmi.study.progress import RunProgress
from moabb_mmi.study.settings import Settings
from moabb_mmi.study.tasks import Failure, Scores, Task, Unreadable
from moabb_mmi.study.workers import Finished, count_workers, run_here, run_in_processes

_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Benchmark:
    """What a run of :func:`benchmark` gave.

    Attributes
    ----------
    results : pandas.DataFrame
        The rows of results.csv.
    failures : list of Failure
        What could not be scored. A complete run has none.
    output : pathlib.Path
        The output folder.
    n_computed, n_reused : int
        How many combinations of subject, evaluation and pipeline were scored now, and how many
        were found in the folder.
    """

    results: pd.DataFrame
    failures: list[Failure]
    output: Path
    n_computed: int
    n_reused: int

    def describe_failures(self) -> list[str]:
        """Return one message for each distinct cause of failure."""
        groups = defaultdict(list)
        for failure in self.failures:
            cause = "" if failure.kind == "download" else failure.message
            groups[failure.dataset, failure.kind, cause].append(failure)
        messages = []
        for first, *others in groups.values():
            subjects = {failure.subject for failure in (first, *others)}
            names = dict.fromkeys(failure.pipeline for failure in (first, *others))
            where = [first.dataset, *_subjects(subjects), *filter(None, names)]
            messages.append(f"{', '.join(where)}: {first.message}")
        return messages


def benchmark(
    datasets: str | BaseDataset | Iterable[str | BaseDataset] = "SimulatedImagery",
    *,
    subjects: int | str | Iterable[int | str] | None = None,
    events: Iterable[str] | None = None,
    evaluations: str | Iterable[str] = "within",
    pipelines: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = "default",
    output: str | os.PathLike[str] = "results",
    fmin: float = 8,
    fmax: float = 32,
    tmin: float = 0,
    tmax: float | None = None,
    resample: float | None = None,
    folds: int = 5,
    repeats: int = 1,
    seed: int = 42,
    jobs: int = 1,
    scheduler: Any = None,
    accept_terms: bool = False,
    report: bool = True,
    progress: bool = True,
) -> Benchmark:
    """Compare pipelines on motor-imagery data sets, with MOABB's loading, splits and scores.

    Scores are saved as they come, and the same call resumes a run that was stopped. A subject or
    pipeline that fails is listed in the result's ``failures``, with a warning, and the rest go on.

    Parameters
    ----------
    datasets : str, MOABB dataset, or list of them, default="SimulatedImagery"
        The data sets. The default is simulated, and needs no download.
    subjects : list of int or str, optional
        Numbers, or ranges such as ``"1-5"``. The default is every subject.
    events : list of str, optional
        The classes. The default is all those of the data set. Two classes are scored by ROC-AUC,
        more by accuracy.
    evaluations : str or list of str, default="within"
        Any of "within", "cross-session" and "cross-subject".
    pipelines : str, path-like, or list of them, default="default"
        Shipped pipelines, their groups "default" and "slow", YAML files, or folders of them.
        A pipeline file runs code.
    output : path-like, default="results"
        The folder for results.csv, report.html, manifest.json and the pipelines as run.
    fmin, fmax : float, default=8 and 32
        The band in Hz, to which MOABB filters the continuous signal.
    tmin, tmax : float, optional
        The window, in seconds from the start of the data set's interval. The default is all of it.
    resample : float, optional
        A sampling rate in Hz. The default is each subject's own.
    folds, repeats : int, default=5 and 1
        The stratified cross-validation within a session.
    seed : int, default=42
        Seeds the folds, and any step that has no ``random_state`` of its own.
    jobs : int, default=1
        Worker processes on this machine; -1 uses every core.
    scheduler : str, Dask cluster or Dask client, optional
        Runs on a Dask cluster. A string is an address, or a scheduler file ending in ``.json``.
    accept_terms : bool, default=False
        Accepts the terms of use that some data sets set for their download.
    report : bool, default=True
        Whether to write report.html.
    progress : bool, default=True
        Whether to show progress on standard error.

    Returns
    -------
    Benchmark
        The results, and what failed.

    Raises
    ------
    ValueError, OSError
        If the request is wrong, or the folder cannot be used. Nothing has been computed then.
    """
    settings = Settings(fmin, fmax, tmin, tmax, resample, folds, repeats, seed)
    n_workers = count_workers(jobs)
    if scheduler is not None and jobs != 1:
        raise ValueError("A scheduler has its own workers. Give jobs or scheduler, not both.")
    subjects = None if subjects is None else _listed(subjects, "subjects")
    events = None if events is None else _listed(events, "events")
    files = find_pipelines(_listed(pipelines, "pipelines"))
    problems = [
        define_problem(dataset, subjects, events, accept_terms)
        for dataset in _listed(datasets, "datasets")
    ]
    plan = make_plan(problems, files, _listed(evaluations, "evaluations"), settings)
    folder = OutputFolder(Path(output).expanduser(), plan)

    with ExitStack() as stack:
        execute: Callable[[list[Task]], Finished] = run_here
        if scheduler is not None:
            execute = partial(run_on_cluster, client=stack.enter_context(connect(scheduler)))
        elif n_workers > 1:
            execute = partial(run_in_processes, n_workers=n_workers)
        stack.enter_context(folder.claim())
        with RunProgress(progress) as display:
            result = _Run(plan, folder, display, execute).complete()
        if report and not result.results.empty:
            from moabb_mmi.report import write_report

            write_report(folder.path / "results.csv", folder.path)
    for message in result.describe_failures():
        warnings.warn(message, FailureWarning, stacklevel=2)
    return result


class FailureWarning(UserWarning):
    """Part of a benchmark could not be scored."""


class _Run:
    """Gathers the scores of a plan: from the folder where it has them, or else from workers."""

    def __init__(
        self,
        plan: Plan,
        folder: OutputFolder,
        display: RunProgress,
        execute: Callable[[list[Task]], Finished],
    ) -> None:
        self._plan, self._folder, self._display, self._execute = plan, folder, display, execute
        self._scores: dict[Task, Scores] = {}
        self._failures = dict.fromkeys(plan.failures)
        self._n_computed = 0

    def complete(self) -> Benchmark:
        self._introduce()
        status = "interrupted"
        try:
            tasks = self._plan.tasks
            while tasks:
                tasks = self._gather(tasks)
            status = "incomplete" if self._failures else "complete"
        finally:
            self._publish(status)
        self._pass_on_warnings()
        return Benchmark(
            results=results_table(self._ordered_scores()),
            failures=list(self._failures),
            output=self._folder.path,
            n_computed=self._n_computed,
            n_reused=len(self._scores) - self._n_computed,
        )

    def _introduce(self) -> None:
        if self._folder.set_aside:
            self._display.say(f"The earlier run's files are now in {self._folder.set_aside}.")
        for problem in self._plan.problems:
            simulated = " (simulated data)" if problem.is_simulated else ""
            self._display.say(
                f"{problem.dataset.code}{simulated}: {_subjects(problem.subjects)[0]}; "
                f"{', '.join(problem.events)}; {', '.join(self._plan.evaluations)}"
            )
        for failure in self._plan.failures:
            self._display.say(f"{failure.pipeline} is left out. {failure.message}")

    def _gather(self, tasks: list[Task]) -> list[Task]:
        """Score the tasks, and return those to try again without their unreadable subjects."""
        self._scores |= {task: stored for task in tasks if (stored := self._folder.load(task))}
        pending = [task for task in tasks if task not in self._scores]
        if len(pending) < len(tasks):
            self._display.say(f"Found {len(tasks) - len(pending)} of {len(tasks)} already scored.")
        self._publish("running")
        self._display.expect(pending)
        left = Counter((task.dataset, task.subject, task.loaded) for task in pending)
        again = {}
        with closing(self._execute(pending)) as finished:
            for task, outcome in finished:
                if isinstance(outcome, Scores):
                    self._folder.save(task, outcome)
                    self._scores[task] = outcome
                    self._n_computed += 1
                elif isinstance(outcome, Unreadable):
                    self._failures |= dict.fromkeys(outcome.failures)
                    again[task] = without_subjects(task, {f.subject for f in outcome.failures})
                else:
                    self._failures[outcome] = None
                left[subject := (task.dataset, task.subject, task.loaded)] -= 1
                seconds = outcome.seconds if isinstance(outcome, Scores) else None
                self._display.advance(task, seconds, ends_subject=not left[subject])
                if not left[subject]:
                    self._publish("running")
        return [retry for task in pending if (retry := again.get(task))]

    def _ordered_scores(self) -> dict[Task, Scores]:
        datasets = [problem.dataset.code for problem in self._plan.problems]
        pipelines = [file.name for file in self._plan.files]

        def position(task: Task) -> tuple[int, ...]:
            evaluation = self._plan.evaluations.index(task.evaluation)
            pipeline = pipelines.index(task.pipeline)
            return datasets.index(task.dataset), evaluation, task.subject, pipeline

        return {task: self._scores[task] for task in sorted(self._scores, key=position)}

    def _publish(self, status: str) -> None:
        self._folder.publish(self._ordered_scores(), list(self._failures), status)

    def _pass_on_warnings(self) -> None:
        sources = defaultdict(list)
        for task, scores in self._ordered_scores().items():
            for message in scores.warnings:
                sources[task.dataset, message].append(task)
        for (dataset, message), tasks in list(sources.items())[:_MOST_WARNINGS]:
            names = list(dict.fromkeys(task.pipeline for task in tasks))
            names = names if len(names) < len(self._plan.files) else []
            where = [dataset, *_subjects(task.subject for task in tasks), *names]
            warnings.warn(f"{', '.join(where)}: {message}", stacklevel=4)
        if len(sources) > _MOST_WARNINGS:
            more = len(sources) - _MOST_WARNINGS
            warnings.warn(f"manifest.json lists {more} more warnings.", stacklevel=4)


def _subjects(subjects: Iterable[int | None]) -> list[str]:
    numbers = {subject for subject in subjects if subject is not None}
    return [f"subject{'s' * (len(numbers) > 1)} {format_subjects(numbers)}"] if numbers else []


def _listed(value: Any, name: str) -> list[Any]:
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values:
        raise ValueError(f"{name} is empty. Give at least one, or leave it out for the default.")
    return values
