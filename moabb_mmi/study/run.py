"""From the name of a data set to scores and a report."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
from moabb.datasets import BNCI2014_001
from moabb.datasets.base import BaseDataset
from sklearn.base import BaseEstimator

from moabb_mmi._run.cluster import connect, run_on_cluster
from moabb_mmi._run.progress import RunProgress
from moabb_mmi._run.workers import Finished, count_workers, run_here, run_in_processes
from moabb_mmi.data.datasets import Problem, define_problem
from moabb_mmi.data.downloads import data_folder
from moabb_mmi.study.catalogue import find_pipelines
from moabb_mmi.study.folder import OutputFolder
from moabb_mmi.study.gathering import Benchmark, Gathering
from moabb_mmi.study.plan import make_plan
from moabb_mmi.study.settings import Settings
from moabb_mmi.study.tasks import Task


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
        _marked_if_surrogate(define_problem(dataset, subjects, events, accept_terms))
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
            result = Gathering(plan, folder, display, execute).complete()
        if report and not result.results.empty:
            from moabb_mmi.report import write_report

            write_report(folder.path / "results.csv", folder.path)
    for message in result.describe_failures():
        warnings.warn(message, FailureWarning, stacklevel=2)
    return result


class FailureWarning(UserWarning):
    """Part of a benchmark could not be scored."""


def _marked_if_surrogate(problem: Problem) -> Problem:
    """Keep scores on made-up files in the place of BNCI2014_001 from passing for real ones."""
    if not isinstance(problem.dataset, BNCI2014_001):
        return problem
    from moabb_mmi.data.bnci2014_001 import recording_files
    from moabb_mmi.data.surrogate import is_surrogate

    folder = Path(mne.get_config("MNE_DATASETS_BNCI_PATH") or data_folder()).expanduser()
    files = [file for subject in problem.subjects for file in recording_files(folder, subject)]
    if not any(map(is_surrogate, files)):
        return problem
    dataset = copy(problem.dataset)
    dataset.simulated = True
    return replace(problem, dataset=dataset)


def _listed(value: Any, name: str) -> list[Any]:
    # A dict's keys are not names to look up, and an estimator is no list of steps.
    is_one = isinstance(value, str | Mapping | BaseEstimator) or not isinstance(value, Iterable)
    values = [value] if is_one else list(value)
    if not values:
        raise ValueError(f"{name} is empty. Give at least one, or leave it out for the default.")
    return values
