"""Run the paper's protocol subject by subject, and hand the scores to the report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from moabb_mmi._io.csv_files import write_csv
from moabb_mmi._io.writing import files_in_use, past_open_files
from moabb_mmi._run.processes import count_workers, local_workers
from moabb_mmi._run.progress import RunProgress
from moabb_mmi._run.runner import run_tasks
from moabb_mmi._run.store import FolderKind, Store
from moabb_mmi._run.tasks import Failure, Outcome, describe, summarise
from moabb_mmi.data.downloads import DownloadError
from moabb_mmi.names import match_name
from moabb_mmi.paper.comparison import compare_accuracies, mean_rows
from moabb_mmi.paper.description import ReproductionSetup, summary
from moabb_mmi.paper.inputs import (
    WINDOW,
    SubjectFiles,
    are_surrogates,
    find_inputs,
    load_recordings,
)
from moabb_mmi.paper.notes import shared_methods
from moabb_mmi.paper.page import write_reproduction
from moabb_mmi.paper.published import CLASSES
from moabb_mmi.paper.scoring import tabulate
from moabb_mmi.paper.subjects import SubjectTask, code_identity
from moabb_mmi.paper.trials import N_FOLDS
from moabb_mmi.paper_decoders import PAPER_METHODS
from moabb_mmi.protocol.settings import whole_number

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
        lines = [summary(self.means, self.surrogate), ""]
        lines += [f"Note: {note}" for note in self.notes]
        lines.append(f"Report: {self.report}")
        return "\n".join(lines)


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
    repeats = whole_number("repeats", repeats, 1)
    seed = whole_number("seed", seed, 0)
    n_workers = count_workers(jobs)
    chosen = _check_methods(methods)
    inputs = find_inputs(covariances, data_dir, subjects)
    surrogate = are_surrogates(inputs)
    store = Store(Path(output).expanduser(), _FOLDERS)
    failures = _download_missing(inputs)
    absent = {failure.subject for failure in failures}
    work = [
        SubjectTask(source, chosen, repeats, seed)
        for source in inputs
        if source.subject not in absent
    ]
    manifest = _manifest(work, surrogate)
    with past_open_files(), store.claim(work):
        if store.may_publish({}):
            store.write_manifest({}, manifest)
        outcomes = _complete(work, store, min(n_workers, len(work)), progress, surrogate)
        results = {}
        seconds = {}
        for task, outcome in outcomes.items():
            if outcome.result:
                results[task.source.subject] = outcome.result
            seconds[task.source.subject] = round(outcome.seconds, 1)
            failures += outcome.failures
        manifest |= {
            "subjects": list(results),
            "seconds": seconds,
            "failures": [asdict(failure) for failure in failures],
        }
        if store.may_publish(outcomes):
            store.write_manifest(outcomes, manifest)
        store.require_room()
        if not results:
            raise ValueError("\n".join(["No subject could be scored.", *_sentences(failures)]))

        counts_by_subject = {subject: result["outcomes"] for subject, result in results.items()}
        counts, absences = shared_methods(counts_by_subject, chosen)
        scores, confusions = tabulate(counts)
        notes = (*absences, *_remarks(failures, results))
        setup = ReproductionSetup(surrogate, covariances is not None, repeats, seed, notes)
        write_csv(scores.assign(surrogate=surrogate), store.path / "scores.csv")
        write_csv(confusions.assign(surrogate=surrogate), store.path / "confusions.csv")
        page = write_reproduction(scores, confusions, setup, store.path)
        notes = setup.all_notes(scores)
        status = "incomplete" if failures or files_in_use() else "complete"
        store.write_manifest(outcomes, manifest | {"status": status, "notes": notes})
    means = mean_rows(compare_accuracies(scores)).assign(surrogate=surrogate)
    errors = {int(failure.subject or 0): failure.message for failure in failures}
    return Reproduction(page, means, dict(sorted(errors.items())), surrogate, notes)


def _remarks(failures: list[Failure], results: dict[int, dict[str, Any]]) -> list[str]:
    """Word each distinct failure and warning once, with the subjects that it concerns."""
    remarks = [
        replace(failure, message=f"failed, and left out. {failure.message}") for failure in failures
    ]
    for subject, result in results.items():
        for warning in result["warnings"]:
            remarks.append(Failure("", subject, None, None, "", warning))
    return _sentences(remarks)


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


def _download_missing(inputs: list[SubjectFiles]) -> list[Failure]:
    """Fetch recordings that are not on disk, and return the subjects for which that failed."""
    errors: dict[int, Exception] = {}
    offline_error = None
    for source in inputs:
        if source.is_on_disk:
            continue
        if offline_error is not None:  # another try would only wait for the same time-outs
            errors[source.subject] = offline_error
            continue
        try:
            load_recordings(source)
        except Exception as error:
            errors[source.subject] = error
            if isinstance(error, DownloadError) and error.is_offline:
                offline_error = error
    if len(errors) == len(inputs):
        first_error = next(iter(errors.values()))
        if isinstance(first_error, OSError):
            raise first_error
        message, _ = describe(first_error)
        raise ValueError(message)
    failures = []
    for subject, cause in errors.items():
        message, traceback = describe(cause)
        failures.append(Failure("", subject, None, None, "data", message, traceback))
    return failures


def _complete(
    work: list[SubjectTask], store: Store, n_workers: int, is_shown: bool, surrogate: bool
) -> dict[SubjectTask, Outcome]:
    n_stored = sum(bool(store.results(task)) for task in work)
    is_apart = n_workers > 1 and n_stored < len(work)
    dataset = "BNCI2014_001 (surrogate data)" if surrogate else "BNCI2014_001"
    with local_workers(n_workers, is_apart) as workers, RunProgress(is_shown) as display:
        display.say(
            f"{dataset}. Subjects to score: {len(work) - n_stored}. Already scored: {n_stored}."
        )
        ended = {task: outcome for task, outcome, _ in run_tasks(work, workers, store, display)}
    return {task: ended[task] for task in work}


def _manifest(work: list[SubjectTask], surrogate: bool) -> dict[str, Any]:
    first = work[0]
    is_series = first.source.data_dir is not None
    return {
        "status": "unfinished",
        "dataset": "BNCI2014_001",
        "surrogate": surrogate,
        "input": "time series" if is_series else "covariances",
        "sha256": {name: value for task in work for name, value in task.checksums.items()},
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
