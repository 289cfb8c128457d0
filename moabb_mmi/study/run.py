"""From the name of a data set, or a folder of recordings, to scores and a report."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
from moabb.datasets.base import BaseDataset
from sklearn.base import BaseEstimator

from moabb_mmi._io.writing import FileInUse, files_in_use, past_open_files
from moabb_mmi._run.cluster import cluster_workers
from moabb_mmi._run.processes import count_workers, local_workers
from moabb_mmi._run.progress import RunProgress
from moabb_mmi._run.runner import Workers, run_tasks
from moabb_mmi._run.store import Store
from moabb_mmi._run.tasks import Failure, name_subjects, summarise
from moabb_mmi.data.datasets import Problem, define_problem
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.recordings.defaults import UNSET
from moabb_mmi.data.recordings.user_reader import Reader
from moabb_mmi.data.simulated import SimulatedImagery
from moabb_mmi.names import match_name
from moabb_mmi.protocol.controls import LEVELS
from moabb_mmi.protocol.evaluations import WITHIN, choose_modes
from moabb_mmi.protocol.metrics import find_metric
from moabb_mmi.protocol.settings import Preparation, Settings, Splitting
from moabb_mmi.protocol.variants import parse_variants
from moabb_mmi.report.page.findings import Findings, too_few_permutations
from moabb_mmi.study.catalogue import find_pipelines
from moabb_mmi.study.output import FOLDERS, Output
from moabb_mmi.study.plan import Plan, add_tasks
from moabb_mmi.study.size_check import check_size
from moabb_mmi.study.supply import drop_trials, release

_DEFAULT_DATASET = SimulatedImagery.__name__
_MOST_WARNINGS = 10


class FailureWarning(UserWarning):
    """Part of a benchmark could not be scored."""


@dataclass(frozen=True)
class Benchmark:
    """What a run of :func:`benchmark` gave. A notebook shows its answers and rankings.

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
    reference : str or None
        The pipeline that is tested against each other one.
    """

    results: pd.DataFrame
    failures: list[Failure]
    output: Path
    n_computed: int
    n_reused: int
    reference: str | None = None

    def describe_failures(self) -> list[str]:
        """Return one message for each distinct cause of failure."""
        return summarise(self.failures)

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self.results, self.output, self.reference)

    def _repr_html_(self) -> str:
        return self._findings.html(self.describe_failures())


def benchmark(
    datasets: str | BaseDataset | Iterable[str | BaseDataset] = _DEFAULT_DATASET,
    *,
    data: str | os.PathLike[str] | Mapping[Any, Any] | None = None,
    subjects: int | str | Iterable[int | str] | None = None,
    sessions: int | str | Iterable[int | str] | None = None,
    events: Iterable[str] | Mapping[str, Any] | None = None,
    evaluations: str | Iterable[str] = WITHIN.name,
    pipelines: Any = "default",
    output: str | os.PathLike[str] = "results",
    fmin: float | None = 8,
    fmax: float | None = 32,
    tmin: float = UNSET,
    tmax: float | None = None,
    resample: float | None = None,
    channels: str | Iterable[str] | None = None,
    adapt: str | Iterable[str] | None = None,
    calibration_trials: int | Iterable[int] | None = None,
    folds: int = 5,
    repeats: int = 1,
    seed: int = 42,
    jobs: int = 1,
    scheduler: Any = None,
    accept_terms: bool = False,
    report: bool = True,
    reference: str | None = None,
    progress: bool = True,
    split: str = "shuffled",
    permutations: int = 0,
    metric: str | None = None,
    pattern: str | None = None,
    sfreq: float | None = None,
    marker_column: str | int | None = None,
    axes: str | None = None,
    signal: str | None = None,
    labels: str | os.PathLike[str] | None = None,
    epoch_start: float | None = None,
    reader: Reader | None = None,
    vary: Mapping[str, Any] | str | Iterable[str] | None = None,
    controls: str = "quick",
    dataset: str | BaseDataset | Iterable[str | BaseDataset] | None = None,
    evaluation: str | Iterable[str] | None = None,
    name: str | None = None,
) -> Benchmark:
    """Compare pipelines on motor-imagery data sets, with MOABB's loading, splits and scores.

    Scores are saved as they come, and the same call resumes a run that was stopped. A subject or
    pipeline that fails is listed in the result's ``failures``, with a warning, and the rest go on.

    Parameters
    ----------
    datasets : str, MOABB dataset, or list of them, default="SimulatedImagery"
        The data sets. The default is simulated, and needs no download. A name may have
        arguments that are literals, as in ``"Ofner2017(executed=False)"``.
    data : path-like or dict, optional
        Your own recordings, in place of ``datasets``: a folder or file, or Epochs or Raw by
        subject, as in ``{"p1": epochs, "p2": {"day 1": raw}}``. A list of them gives runs. Epochs
        bring their own ``events`` and window; continuous recordings need ``events`` and ``tmax``.
    subjects : list of int or str, optional
        Numbers, labels, or ranges such as ``"1-5"``. The default is every subject.
    sessions : list of int or str, optional
        The sessions' names, or the numbers that those start with. The default is every session.
    events : list of str or dict, optional
        The classes. The default is all those of the data set. Two classes are scored by ROC-AUC,
        more by accuracy. With ``data``, ``"NAME=MARKER"`` or a dict gives each class's markers.
    evaluations : str or list of str, default="within"
        Any of "within", "cross-session" and "cross-subject".
    pipelines : str, path-like, dict, or list of them, default="default"
        Shipped pipelines; their groups "default", "slow", "transfer" and "deep"; YAML or Python
        files in MOABB's form, or folders of them; and estimators by name, as in
        ``{"Mine": estimator}``. A pipeline file runs code.
    output : path-like, default="results"
        The folder for results.csv, predictions.csv, report.html, manifest.json and the
        pipelines as run.
    fmin, fmax : float or None, default=8 and 32
        The band in Hz, to which MOABB filters the continuous signal. None leaves that side open.
    tmin, tmax : float, optional
        The window, in seconds from the start of the data set's interval. The default is all of it.
        With ``data``, it is in seconds from the marker.
    resample : float, optional
        A sampling rate in Hz. The default is each subject's own.
    channels : list of str, optional
        The channels to use, or sets of them: "motor", "rim", "back" or "forehead". The default is
        the good EEG channels that joined recordings share.
    adapt : str or list of str, optional
        The trials of the test session or person that pipelines are offered for training:
        "unlabeled-20", "unlabeled-50", "unlabeled-full", "labeled-20", "labeled-50" or "none".
    calibration_trials : int or list of int, optional
        Gives learning curves over these numbers of a session's own labelled trials.
    folds, repeats : int, default=5 and 1
        The stratified cross-validation within a session.
    seed : int, default=42
        Seeds the folds, and any step that has no ``random_state`` of its own.
    jobs : int, default=1
        Worker processes on this machine; -1 uses every core. It is lowered if memory is short.
    scheduler : str, Dask cluster or Dask client, optional
        Runs on a Dask cluster. A string is an address, or a scheduler file ending in ``.json``.
    accept_terms : bool, default=False
        Accepts the terms of use that some data sets set for their download.
    report : bool, default=True
        Whether to write report.html.
    reference : str, optional
        Your own pipeline, which the report then compares with each of the others. The folder
        remembers it for later reports.
    progress : bool, default=True
        Whether to show progress on standard error.
    split : {"shuffled", "runs", "time"}, default="shuffled"
        MOABB's shuffled folds; folds that leave out whole runs; or training on the past alone,
        within a session and across sessions. With shuffled folds, a session whose classes follow
        its runs or its time gets a warning, and a ``score_unshuffled``.
    permutations : int, default=0
        Measures each session's ``chance`` and ``p_chance`` with this many permuted labelings.
    metric : str, optional
        "accuracy", "balanced_accuracy", "kappa", "roc_auc", "log_loss" or "bits". The default is
        MOABB's. It is computed from the stored predictions, so a change fits nothing again.
    vary : dict, optional
        Also scores variants that each change one thing, as in ``{"tmin": [0, 1]}``: "tmin",
        "tmax", "band", "resample", "seed", "channels", or a pipeline's parameter by its short
        name, such as "MMI-LinT.n_components". Their rows name them in the column ``variant``.
    controls : {"quick", "all", "none"}, default="quick"
        Scores the motor channels from 1 s, and the first 0.5 s, with one quick decoder; or every
        control with every pipeline. They go to controls.csv.
    pattern, sfreq, marker_column, axes, signal, labels, epoch_start, reader : optional
        How to read the files of ``data``; see :class:`LocalRecordings`.
    dataset, evaluation : optional
        The command's names for ``datasets`` and ``evaluations``.
    name : str, optional
        The name of ``data`` in the results. The default is ``Local-`` and the folder's name.

    Returns
    -------
    Benchmark
        The results, and what failed.

    Raises
    ------
    ValueError, OSError
        If the request is wrong, too large for the memory, or the folder cannot be used. Nothing
        has been computed then.
    """
    datasets = _either("dataset", dataset, datasets, _DEFAULT_DATASET)
    evaluations = _either("evaluation", evaluation, evaluations, WITHIN.name)
    preparation = Preparation(fmin, fmax, tmin, tmax, resample, _channel_names(channels))
    sizes = _optional(calibration_trials, "calibration_trials") or ()
    splitting = Splitting(folds, repeats, seed, tuple(sizes), split, permutations)
    modes = choose_modes(
        _as_list(evaluations, "evaluations"), _optional(adapt, "adapt"), bool(sizes)
    )
    n_workers = count_workers(jobs)
    if scheduler is not None and jobs != 1:
        raise ValueError("A scheduler has its own workers. Give jobs or scheduler, not both.")
    files = find_pipelines(_as_list(pipelines, "pipelines"), splitting.seed)
    if reference is not None:
        reference = match_name(reference, [file.name for file in files], "chosen pipeline")
    subjects, sessions = _optional(subjects, "subjects"), _optional(sessions, "sessions")
    reading: dict[str, Any] = {
        "pattern": pattern,
        "sfreq": sfreq,
        "marker_column": marker_column,
        "axes": axes,
        "signal": signal,
        "labels": labels,
        "epoch_start": epoch_start,
        "reader": reader,
    }
    if data is None:
        given = [key.replace("_", "-") for key, value in reading.items() if value is not None]
        if given:
            raise ValueError(f"--{given[0]} and the other options for reading go with --data.")
        if name is not None:
            raise ValueError("--name goes with --data. MOABB's data sets keep their names.")
        classes, named = _optional(events, "events"), _as_list(datasets, "datasets")
        problems = [
            define_problem(
                _windowed(choice, preparation), subjects, classes, accept_terms, sessions
            )
            for choice in named
        ]
    elif datasets != _DEFAULT_DATASET:
        raise ValueError("--data takes the place of --dataset. Give one of the two.")
    else:
        events = events if isinstance(events, Mapping) else _optional(events, "events")
        recordings = LocalRecordings(
            data,
            events,
            tmin,
            tmax,
            resample=preparation.resample,
            align=False,
            name=name,
            **reading,
        )
        problems = [define_problem(recordings, subjects, None, sessions=sessions)]
    plan = Plan(
        problems,
        files,
        modes,
        Settings(preparation, splitting),
        metric=metric and find_metric(metric),
        variants=parse_variants(vary or {}, [file.name for file in files]),
        controls=match_name(str(controls), LEVELS, "choice of --controls"),
        reference=reference,
    )
    add_tasks(plan)
    _announce_guesses(plan)
    for problem in problems:
        names, n_sessions = [file.name for file in files], problem.count("session")
        if lack := too_few_permutations(splitting.permutations, n_sessions, names, reference):
            warnings.warn(f"{problem.dataset.code}: {lack}", stacklevel=2)
    store, gathered = Store(_output_folder(output, problems), FOLDERS), Output(plan)

    variants = [variant.name for variant in plan.variants]
    with ExitStack() as stack:
        stack.enter_context(suppress(FileInUse))  # the failures name those files
        stack.enter_context(past_open_files())
        clean_up = partial(release, plan.run_id)
        running = stack.enter_context(ExitStack())
        if scheduler is None:
            running.callback(clean_up)
            started = local_workers(_fit_workers(plan, n_workers), n_workers > 1)
        else:
            started = cluster_workers(scheduler, clean_up, drop_trials)
        workers = running.enter_context(started)
        stack.enter_context(store.claim(plan.tasks, plan.metric, *variants))
        with running, RunProgress(progress) as display:
            _gather(gathered, workers, store, display)
        n_reused = sum(outcome.is_reused for outcome in gathered.scorings().values())
        n_computed, results = len(gathered.scorings()) - n_reused, gathered.table()
        result = Benchmark(results, [], store.path, n_computed, n_reused, reference)
        if report and not files_in_use():
            result._findings.write_page(n_workers)
        result.failures.extend(gathered.failures())

    _pass_on(gathered.warnings())
    for message in result.describe_failures():
        warnings.warn(message, FailureWarning, stacklevel=2)
    return result


def _either(name: str, singular: Any, plural: Any, default: str) -> Any:
    """Take an option by the command's name for it, or by the plural of that."""
    if singular is None:
        return plural
    if not (isinstance(plural, str) and plural == default):
        raise ValueError(f"{name} and {name}s mean the same. Give one of the two.")
    return singular


def _announce_guesses(plan: Plan) -> None:
    """Print what was assumed of the user's files. That is no progress, so it is never silenced."""
    for account in plan.accounts.values():
        for guess in account.guesses():
            print(f"guess: {guess}", file=sys.stderr)
        if account.electrodes:
            print(f"electrodes: {' '.join(account.electrodes)}", file=sys.stderr)


def _windowed(dataset: Any, preparation: Preparation) -> Any:
    """Give the user's recordings the run's window, which counts from their interval's start."""
    if not isinstance(dataset, LocalRecordings):
        return dataset
    tmin = dataset.tmin + preparation.tmin
    tmax = dataset.tmax if preparation.tmax is None else dataset.tmin + preparation.tmax
    return dataset.prepared(tmin, tmax, preparation.resample or dataset.resample)


def _output_folder(typed: str | os.PathLike[str], problems: list[Problem]) -> Path:
    path = Path(typed).expanduser()
    for dataset in (problem.dataset for problem in problems):
        if (
            isinstance(dataset, LocalRecordings)
            and not dataset.is_in_memory
            and path.resolve().is_relative_to(dataset.folder.resolve())
        ):
            raise ValueError(
                f"The output folder {path} lies inside {dataset.folder}, and nothing is written "
                "among your recordings. Choose a folder elsewhere with --output."
            )
    return path


def _fit_workers(plan: Plan, wanted: int) -> int:
    """Return the workers that fit into memory, and refuse a run if not even one does."""
    count = min(wanted, len({task.group for task in plan.tasks}))
    for problem in plan.problems:
        tasks = [task for task in plan.tasks if task.dataset == problem.dataset.code]
        is_pooled = any(task.evaluation.is_pooled for task in tasks)
        is_ample = check_size(problem, plan.settings.preparation, count)
        if tasks and (is_pooled or (count > 1 and not is_ample)):
            largest = max((task.supply for task in tasks), key=lambda supply: supply.is_bank)
            everyone = problem.prepared(largest.preparation)
            count, note = replace(largest, problem=everyone).fit_workers(count, is_pooled)
            if note:
                warnings.warn(note, stacklevel=3)
    return count


def _gather(gathered: Output, workers: Workers, store: Store, display: RunProgress) -> None:
    plan = gathered.plan
    evaluations = ", ".join(evaluation.name for evaluation in plan.modes)
    for problem in plan.problems:
        code = problem.dataset.code
        name = f"{code} (simulated data)" if problem.is_simulated else code
        subjects, events = name_subjects(problem.subjects), ", ".join(problem.events)
        display.say(f"{name}: {subjects}; {events}; {evaluations}")
    for failure in plan.failures:
        display.say(f"{failure.pipeline} is left out. {failure.message}")
    status = "interrupted"
    try:
        gathered.publish(store, "running")
        for task, outcome, ends_subject in run_tasks(plan.tasks, workers, store, display):
            gathered.outcomes[task] = outcome
            if ends_subject:
                gathered.publish(store, "running")
        status = "complete"
    finally:
        gathered.publish(store, status)
    if reused := sum(outcome.is_reused for outcome in gathered.scorings().values()):
        wanted = len({entry.task for entry in plan.entries})
        display.say(f"Found {reused} of {wanted} already scored.")
    if store.earlier:
        display.say(f"The earlier run's files are now in {store.earlier}.")


def _pass_on(notices: list[Failure]) -> None:
    messages = summarise(notices)
    for message in messages[:_MOST_WARNINGS]:
        warnings.warn(message, stacklevel=3)
    if (more := len(messages) - _MOST_WARNINGS) > 0:
        warnings.warn(f"manifest.json lists {more} more warnings.", stacklevel=3)


def _channel_names(typed: str | Iterable[str] | None) -> tuple[str, ...] | None:
    if typed is None:
        return None
    parts = (part.strip() for name in _as_list(typed, "channels") for part in str(name).split(","))
    return tuple(dict.fromkeys(_as_list(filter(None, parts), "channels")))


def _optional(value: Any, name: str) -> list[Any] | None:
    return None if value is None else _as_list(value, name)


def _as_list(value: Any, name: str) -> list[Any]:
    # A dict's keys are not names to look up, and an estimator is no list of steps.
    is_one = isinstance(value, str | Mapping | BaseEstimator) or not isinstance(value, Iterable)
    values = [value] if is_one else list(value)
    if not values:
        raise ValueError(f"{name} is empty. Give at least one, or leave it out for the default.")
    return values
