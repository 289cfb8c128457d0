"""Shows how many subjects are done, and how long the rest will take."""

import math
from datetime import timedelta
from statistics import fmean

from rich.console import Console
from rich.status import Status


class SubjectProgress:
    """A line on standard error for each subject, under a spinner on a terminal."""

    def __init__(self, n_subjects: int, n_workers: int, is_shown: bool) -> None:
        self._console = Console(stderr=True, quiet=not is_shown, markup=False, highlight=False)
        self._status = Status("Fitting", console=self._console)
        self._is_live = is_shown and self._console.is_terminal
        self._total, self._n_workers, self._done = n_subjects, n_workers, 0
        self._seconds: list[float] = []

    def __enter__(self) -> "SubjectProgress":
        if self._is_live:
            self._status.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            self._status.stop()

    def say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True, emoji=False)

    def advance(self, subject: int, seconds: float | None) -> None:
        """Count a subject as done. ``seconds`` is its work time, or None if it failed."""
        self._done += 1
        if seconds is not None:
            self._seconds.append(seconds)
        line = f"Subject {subject} {'failed' if seconds is None else 'done'}"
        line += f" ({self._done}/{self._total})"
        if self._seconds and self._done < self._total:
            # Subjects cost about the same, so the workers finish them in rounds.
            rounds = math.ceil(self._total / self._n_workers)
            rounds -= math.ceil(self._done / self._n_workers)
            if rounds:
                line += f", about {timedelta(seconds=round(rounds * fmean(self._seconds)))} left"
        self.say(line)
