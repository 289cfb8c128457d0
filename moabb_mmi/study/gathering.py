"""Gathers the scores of a plan, saving each as it comes."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from moabb_mmi._run.progress import RunProgress
from moabb_mmi._run.workers import Finished
from moabb_mmi.data.datasets import format_subjects
from moabb_mmi.study.folder import OutputFolder, results_table
from moabb_mmi.study.plan import Plan, without_subjects
from moabb_mmi.study.tasks import Failure, Scores, Task, Unreadable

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


class Gathering:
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
        if self._folder.earlier:
            self._display.say(f"The earlier run's files are now in {self._folder.earlier}.")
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
