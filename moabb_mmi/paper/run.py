"""Run the paper's protocol subject by subject, and hand the scores to the report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from moabb_mmi._io.writing import files_in_use, past_open_files
from moabb_mmi._run.processes import count_workers, local_workers
from moabb_mmi._run.progress import RunProgress
from moabb_mmi._run.runner import run_tasks
from moabb_mmi._run.store import FolderKind, Store
from moabb_mmi._run.tasks import Failure, Outcome, describe, summarise, whole_number
from moabb_mmi.data.downloads import DownloadError
from moabb_mmi.names import match_name
from moabb_mmi.paper.comparison import compare_accuracies, mean_rows
from moabb_mmi.paper.description import Run, summary
from moabb_mmi.paper.inputs import WINDOW, Input, are_surrogates, find_inputs, load_recordings
from moabb_mmi.paper.notes import shared_methods
from moabb_mmi.paper.page import write_reproduction
from moabb_mmi.paper.published import CLASSES
from moabb_mmi.paper.scoring import tabulate
from moabb_mmi.paper.subjects import Job, code_identity
from moabb_mmi.paper.trials import N_FOLDS
from moabb_mmi.paper_decoders import PAPER_METHODS
from moabb_mmi.report.results.files import write_csv

_FOLDERS = FolderKind("reproduce", "reproduction", "subjects", ("scores.csv", "confusions.csv"))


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
    repeats, seed = whole_number("repeats", repeats, 1), whole_number("seed", seed, 0)
    n_workers = count_workers(jobs)
    chosen = _check_methods(methods)
    inputs = find_inputs(covariances, data_dir, subjects)
    surrogate = are_surrogates(inputs)
    store = Store(Path(output).expanduser(), _FOLDERS)
    failures = _download_missing(inputs)
    absent = {failure.subject for failure in failures}
    work = [Job(it, chosen, repeats, seed) for it in inputs if it.subject not in absent]
    manifest = _manifest(work, surrogate)
    with past_open_files(), store.claim(work):
        if store.may_publish({}):
            store.write_manifest({}, manifest)
        outcomes = _complete(work, store, min(n_workers, len(work)), progress, surrogate)
        results = {job.given.subject: it.result for job, it in outcomes.items() if it.result}
        failures += [failure for outcome in outcomes.values() for failure in outcome.failures]
        manifest |= {
            "subjects": list(results),
            "seconds": {job.given.subject: round(it.seconds, 1) for job, it in outcomes.items()},
            "failures": [asdict(failure) for failure in failures],
        }
        if store.may_publish(outcomes):
            store.write_manifest(outcomes, manifest)
        store.require_room()
        if not results:
            raise ValueError("\n".join(["No subject could be scored.", *_sentences(failures)]))

        counts, absences = shared_methods({s: it["outcomes"] for s, it in results.items()}, chosen)
        scores, confusions = tabulate(counts)
        remarks = [replace(it, message=f"failed, and left out. {it.message}") for it in failures]
        for subject, result in results.items():
            remarks += [Failure("", subject, None, None, "", text) for text in result["warnings"]]
        notes = (*absences, *_sentences(remarks))
        run = Run(surrogate, covariances is not None, repeats, seed, notes)
        write_csv(scores.assign(surrogate=surrogate), store.path / "scores.csv")
        write_csv(confusions.assign(surrogate=surrogate), store.path / "confusions.csv")
        page = write_reproduction(scores, confusions, run, store.path)
        notes = run.all_notes(scores)
        status = "incomplete" if failures or files_in_use() else "complete"
        store.write_manifest(outcomes, manifest | {"status": status, "notes": notes})
    means = mean_rows(compare_accuracies(scores)).assign(surrogate=surrogate)
    errors = {int(failure.subject or 0): failure.message for failure in failures}
    return Reproduction(page, means, dict(sorted(errors.items())), surrogate, notes)


def _sentences(failures: list[Failure]) -> list[str]:
    return [message[0].upper() + message[1:] for message in summarise(failures)]


def _check_methods(methods: Sequence[str] | None) -> tuple[str, ...]:
    if methods is None:
        return PAPER_METHODS
    typed = [methods] if isinstance(methods, str) else methods
    chosen = {match_name(name, PAPER_METHODS, "method of the paper") for name in typed}
    if not chosen:
        raise ValueError(f"methods is empty. Choose from {', '.join(PAPER_METHODS)}.")
    return tuple(method for method in PAPER_METHODS if method in chosen)


def _download_missing(inputs: list[Input]) -> list[Failure]:
    """Fetch recordings that are not on disk, and return the subjects for which that failed."""
    errors: dict[int, Exception] = {}
    offline = None
    for given in inputs:
        if offline and not given.is_on_disk:  # it would only wait for the same time-outs
            errors[given.subject] = offline
        elif not given.is_on_disk:
            try:
                load_recordings(given)
            except Exception as error:
                errors[given.subject] = error
                offline = error if isinstance(error, DownloadError) and error.is_offline else None
    if len(errors) == len(inputs):
        first = next(iter(errors.values()))
        raise first if isinstance(first, OSError) else ValueError(describe(first)[0])
    return [Failure("", it, None, None, "data", *describe(error)) for it, error in errors.items()]


def _complete(
    work: list[Job], store: Store, n_workers: int, is_shown: bool, surrogate: bool
) -> dict[Job, Outcome]:
    n_stored = sum(bool(store.results(job)) for job in work)
    is_apart = n_workers > 1 and n_stored < len(work)
    with local_workers(n_workers, is_apart) as workers, RunProgress(is_shown) as display:
        display.say(
            f"BNCI2014_001{' (surrogate data)' * surrogate}. "
            f"Subjects to score: {len(work) - n_stored}. Already scored: {n_stored}."
        )
        ended = {job: outcome for job, outcome, _ in run_tasks(work, workers, store, display)}
    return {job: ended[job] for job in work}


def _manifest(work: list[Job], surrogate: bool) -> dict[str, Any]:
    first = work[0]
    is_series = first.given.data_dir is not None
    return {
        "status": "unfinished",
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
    }
