"""Shows how far a run is, and how long it will still take."""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterable
from datetime import timedelta
from statistics import fmean

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from moabb_mmi._run.tasks import Outcome, Task
from moabb_mmi.names import printable


class RunProgress:
    """A bar on a terminal, and a line for each group of tasks in a log file."""

    def __init__(self, is_shown: bool) -> None:
        self._console = Console(stderr=True, quiet=not is_shown, markup=False, highlight=False)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[left]}"),
            console=self._console,
            transient=True,
            disable=not (is_shown and self._console.is_terminal),
        )
        self._row = self._bar.add_task("Loading", total=0, left="")
        self._waiting: set[Task] = set()
        self._paces: dict[Hashable, list[float]] = defaultdict(list)
        self._spent = 0.0
        self._total = 0
        self._done = 0
        self._start = time.monotonic()

    def __enter__(self) -> "RunProgress":
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def say(self, text: str) -> None:
        self._console.print(printable(text, keep="\n"), soft_wrap=True, emoji=False)

    def expect(self, tasks: Iterable[Task]) -> None:
        self._waiting.update(tasks)
        self._total = self._done + len(self._waiting)
        self._bar.update(self._row, total=self._total)

    def advance(self, task: Task, outcome: Outcome, ends_group: bool) -> None:
        self._done += 1
        self._waiting.remove(task)
        self._spent += outcome.seconds
        if outcome.result is not None and not outcome.is_reused:
            kind, size = task.cost
            self._paces[kind].append(outcome.seconds / size)
        where = printable(task.group)
        left = self._time_left()
        self._bar.update(self._row, completed=self._done, description=where, left=left)
        if ends_group and self._paces and self._bar.disable:
            line = f"{where}: {self._done}/{self._total} done"
            self.say(f"{line}, {left}" if left else line)

    def _time_left(self) -> str:
        """Weigh what is waiting by what its like has cost: pipelines differ a thousandfold."""
        if not (self._paces and self._waiting):
            return ""
        paces = {kind: fmean(seconds) for kind, seconds in self._paces.items()}
        usual = fmean(paces.values())
        costs = (task.cost for task in self._waiting)
        work = sum(size * paces.get(kind, usual) for kind, size in costs)
        seconds = work * (time.monotonic() - self._start) / self._spent
        return f"about {timedelta(seconds=round(seconds))} left"
