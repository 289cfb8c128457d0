"""Run the paper's protocol subject by subject, and hand the scores to the report."""

import platform
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from moabb_mmi._run.fingerprint import digest
from moabb_mmi._run.workers import count_workers
from moabb_mmi.data.downloads import DownloadError
from moabb_mmi.decoders import PAPER_METHODS
from moabb_mmi.names import match_name
from moabb_mmi.paper.comparison import compare_accuracies, mean_rows
from moabb_mmi.paper.description import Run, summary
from moabb_mmi.paper.notes import by_message, remarks, shared_methods
from moabb_mmi.paper.page import write_reproduction
from moabb_mmi.paper.progress import SubjectProgress
from moabb_mmi.paper.published import CLASSES
from moabb_mmi.paper.scoring import tabulate
from moabb_mmi.paper.sources import (
    WINDOW,
    Source,
    are_surrogates,
    find_sources,
    load_recordings,
)
from moabb_mmi.paper.store import Store
from moabb_mmi.paper.subjects import Job, Result, code_identity, failed, run_jobs
from moabb_mmi.paper.trials import N_FOLDS
from moabb_mmi.report.results import write_csv
from moabb_mmi.study.settings import Settings


@dataclass(frozen=True)
class Reproduction:
    """What :func:`reproduce` found. ``str()`` of it is a summary for the terminal.

    Attributes
    ----------
    report : Path
        The HTML page.
    means : DataFrame
        Accuracy in % over subjects, ours beside the published one, per experiment and method.
    failures : dict of int to str
        The subjects that are left out, each with its error. Empty when all went well.
    surrogate : bool
        Whether the input was surrogate data, whose accuracies mean nothing.
    notes : tuple of str
        Which rows are absent and why, and how the run departs from the paper.
    """

    report: Path
    means: pd.DataFrame
    failures: dict[int, str]
    surrogate: bool
    notes: tuple[str, ...]

    def __str__(self) -> str:
        lines = [summary(self.means, self.surrogate), "", *(f"Note: {n}" for n in self.notes)]
        return "\n".join([*lines, f"Report: {self.report}"])


def reproduce(
    output: str | Path,
    *,
    covariances: str | Path | None = None,
    data_dir: str | Path | None = None,
    subjects: Sequence[int] | None = None,
    methods: Sequence[str] | None = None,
    repeats: int = 5,
    jobs: int = 1,
    seed: int = 42,
    progress: bool = True,
) -> Reproduction:
    """Repeat the paper's experiments on BNCI2014_001, and compare with its tables.

    Parameters
    ----------
    output : str or Path
        Folder for the results. A second call with the same folder resumes.
    covariances : str or Path, optional
        A folder of per-trial covariances to use in place of the time series.
    data_dir : str or Path, optional
        The folder that holds ``MNE-bnci-data``. By default, MOABB's own.
    subjects : sequence of int, optional
        Subjects from 1 to 9. By default all nine, or all that ``covariances`` holds.
    methods : sequence of str, optional
        Some of the paper's eight methods. By default, all that the data allows.
    repeats : int, default=5
        Repetitions of the 5-fold cross-validation.
    jobs : int, default=1
        Subjects to run at once; -1 uses every core.
    seed : int, default=42
        Seed of the folds and of the initial weights.
    progress : bool, default=True
        Whether to show progress with the time remaining.

    Returns
    -------
    Reproduction
        The page, the mean accuracies and any subjects that failed.

    Raises
    ------
    ValueError, OSError
        If the request is wrong, the folder cannot be used, or no subject could be scored.
    """
    settings = Settings(repeats=repeats, seed=seed)
    n_workers = count_workers(jobs)
    chosen = _check_methods(methods)
    sources = find_sources(covariances, data_dir, subjects)
    surrogate = are_surrogates(sources)
    store = Store(Path(output).expanduser())
    store.check()
    results = _download_missing(sources)
    work = [
        Job(source, chosen, settings.repeats, settings.seed)
        for source in sources
        if source.subject not in results
    ]
    manifest = _manifest(work, surrogate)
    with store.claim(manifest["request"]):
        store.write_manifest(manifest | {"status": "unfinished"})
        results |= _complete(work, store, n_workers, progress, surrogate)
        results = dict(sorted(results.items()))
        failures = {subject: result.error for subject, result in results.items() if result.error}
        manifest |= _outcome_record(results)
        store.write_manifest(manifest | {"status": "unfinished"})
        if len(failures) == len(results):
            raise ValueError(
                "\n".join(["No subject could be scored.", *by_message(failures.items())])
            )

        outcomes, absences = shared_methods(results, chosen)
        scores, confusions = tabulate(outcomes)
        notes = (*absences, *remarks(results, failures))
        run = Run(surrogate, covariances is not None, settings.repeats, settings.seed, notes)
        write_csv(scores.assign(surrogate=surrogate), store.path / "scores.csv")
        write_csv(confusions.assign(surrogate=surrogate), store.path / "confusions.csv")
        page = write_reproduction(scores, confusions, run, store.path)
        notes = run.all_notes(scores)
        status = "incomplete" if failures else "complete"
        store.write_manifest(manifest | {"status": status, "notes": notes})
    means = mean_rows(compare_accuracies(scores)).assign(surrogate=surrogate)
    return Reproduction(page, means, failures, surrogate, notes)


def _check_methods(methods: Sequence[str] | None) -> tuple[str, ...]:
    if methods is None:
        return PAPER_METHODS
    typed = [methods] if isinstance(methods, str) else methods
    chosen = {match_name(name, PAPER_METHODS, "method of the paper") for name in typed}
    if not chosen:
        raise ValueError(f"methods is empty. Choose from {', '.join(PAPER_METHODS)}.")
    return tuple(method for method in PAPER_METHODS if method in chosen)


def _download_missing(sources: list[Source]) -> dict[int, Result]:
    """Fetch recordings that are not on disk, and return the subjects for which that failed."""
    failures = {}
    unreachable = None
    for source in sources:
        if source.is_on_disk:
            continue
        if unreachable:  # each further try would only wait for the same time-outs
            failures[source.subject] = failed(unreachable)
            continue
        try:
            load_recordings(source)
        except Exception as error:
            failures[source.subject] = failed(error)
            unreachable = error if isinstance(error, DownloadError) else None
    if len(failures) == len(sources):
        raise unreachable or ValueError(next(iter(failures.values())).error)
    return failures


def _complete(
    work: list[Job], store: Store, n_workers: int, is_shown: bool, surrogate: bool
) -> dict[int, Result]:
    """Take each result from the store, or else compute and save it."""
    results = {job.source.subject: stored for job in work if (stored := store.load(job))}
    pending = [job for job in work if job.source.subject not in results]
    with (
        SubjectProgress(len(pending), n_workers, is_shown) as display,
        closing(run_jobs(pending, n_workers)) as finished,
    ):
        display.say(
            f"BNCI2014_001{' (surrogate data)' * surrogate}. "
            f"Subjects to score: {len(pending)}. Already scored: {len(results)}."
        )
        for job, result in finished:
            results[job.source.subject] = result
            if not result.error:
                store.save(job, result)
            display.advance(job.source.subject, None if result.error else result.seconds)
    return results


def _manifest(work: list[Job], surrogate: bool) -> dict[str, Any]:
    first = work[0]
    is_series = first.source.data_dir is not None
    return {
        "request": digest([job.key for job in work]),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "dataset": "BNCI2014_001",
        "surrogate": surrogate,
        "input": "time series" if is_series else "covariances",
        "sha256": {name: value for job in work for name, value in job.checksums.items()},
        "settings": {
            "methods": first.methods,
            "folds": N_FOLDS,
            "repeats": first.repeats,
            "seed": first.seed,
            "hierarchy": CLASSES,
            "window": WINDOW if is_series else None,
            "covariance": "scm" if is_series else None,
        },
        "versions": code_identity(),
        "platform": platform.platform(),
    }


def _outcome_record(results: dict[int, Result]) -> dict[str, Any]:
    return {
        "subjects": [subject for subject, result in results.items() if not result.error],
        "seconds": {s: round(result.seconds, 1) for s, result in results.items() if result.seconds},
        "failures": [
            {"subject": subject, "message": result.error, "traceback": result.traceback}
            for subject, result in results.items()
            if result.error
        ],
    }
