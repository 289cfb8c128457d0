"""What a worker does: load a subject once, and have MOABB score one task after another."""

import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
from moabb.evaluations import (
    CrossSessionEvaluation,
    CrossSubjectEvaluation,
    WithinSessionEvaluation,
)
from sklearn.model_selection import RepeatedStratifiedKFold
from threadpoolctl import threadpool_limits

from moabb_mmi.data.downloads import DownloadError
from moabb_mmi.data.loading import Trials, load_subject, make_paradigm, pool
from moabb_mmi.study.binding import BoundPipeline, bind, modules_beside
from moabb_mmi.study.tasks import Failure, Outcome, Scores, Task, Unreadable, describe


@dataclass
class _Memory:
    """The one set of trials that this process holds, or the reason why it has none."""

    key: tuple[Any, ...] = ()
    content: Trials | Failure | Unreadable | None = None
    warnings: dict[int, list[str]] = field(default_factory=dict)
    offline_run: str = ""


_memory = _Memory()
# Warning filters, the environment and NumPy's seed belong to the process, not to a thread.
one_at_a_time = threading.RLock()


def score(task: Task) -> Outcome:
    """Score a task. Whatever goes wrong is returned, not raised."""
    # One thread, so that neither the sums nor the fit times depend on the number of cores.
    with one_at_a_time, threadpool_limits(1), mne.use_log_level("WARNING"):
        trials = _trials(task)
        if isinstance(trials, Failure):
            return replace(trials, subject=task.subject)
        if isinstance(trials, Unreadable):
            return trials
        start = time.perf_counter()
        try:
            with modules_beside(task.entry.file), _recording_warnings() as messages:
                pipeline = bind(task.entry.file, task.entry.problem, trials.sfreq)
                rows = _evaluate(task, pipeline, trials)
        except (Exception, SystemExit) as error:
            return task.failure("pipeline", *describe(error))
        messages = _memory.warnings[task.subject] + messages
        return Scores(rows, trials.sfreq, pipeline.yaml, messages, time.perf_counter() - start)


def release() -> None:
    """Free the trials that this process holds."""
    _memory.content = None


def _trials(task: Task) -> Trials | Failure | Unreadable:
    key = (task.run_id, task.dataset, task.loaded)
    if _memory.key != key:
        release()  # the last subject goes before the next comes
    _memory.content = content = _memory.content or _load(task)
    _memory.key = key
    return content


def _load(task: Task) -> Trials | Failure | Unreadable:
    subjects, failures = {}, []
    _memory.warnings = {}
    for subject in task.loaded:
        try:
            with _recording_warnings() as _memory.warnings[subject]:
                try_mirror = _memory.offline_run != task.run_id
                subjects[subject] = load_subject(
                    task.entry.problem, task.settings, subject, try_mirror
                )
        except Exception as error:
            kind = "download" if isinstance(error, DownloadError) else "data"
            if kind == "download":
                _memory.offline_run = task.run_id
            failures.append(Failure(task.dataset, subject, None, None, kind, *describe(error)))
    if failures:
        return Unreadable(failures)
    try:
        return subjects[task.subject] if len(subjects) == 1 else pool(subjects)
    except (ValueError, MemoryError) as error:
        return task.failure("data", *describe(error))


def _evaluate(task: Task, pipeline: BoundPipeline, trials: Trials) -> list[dict[str, Any]]:
    problem, settings = task.entry.problem, task.settings
    dataset = copy(problem.dataset)
    dataset.subject_list = list(task.loaded)
    paradigm = make_paradigm(problem, settings)
    paradigm.get_data = lambda **_: (trials.X, trials.y, trials.metadata)  # loaded once for all

    evaluation_class, options = _evaluation(task, trials)
    pipelines = {task.pipeline: pipeline.estimator}
    grid = {task.pipeline: pipeline.grid} if pipeline.grid else None
    with tempfile.TemporaryDirectory() as unused_cache, _global_seed(settings.seed):
        evaluation = evaluation_class(
            paradigm, [dataset], random_state=settings.seed, hdf5_path=unused_cache, **options
        )
        # This is evaluation.process() without MOABB's cache, and for one subject's folds.
        results = evaluation._evaluate_parallel_dataset(
            dataset, pipelines, grid, process_pipeline=None, work_plan={task.subject: pipelines}
        )
    if not results or not all(np.isfinite(result["score"]) for result in results):
        raise ValueError("MOABB gave no finite score. Check that every fold has every class.")
    return [
        {
            "score": _as_moabb_stores(result["score"]),
            "time": _as_moabb_stores(result["time"]),
            "samples": int(result["n_samples"]),
            "samples_test": int(result["n_samples_test"]),
            "n_classes": int(result["n_classes"]),
            "subject": task.subject,
            "session": str(result["session"]),
            "channels": int(result["n_channels"]),
            "n_sessions": int(dataset.n_sessions),
            "dataset": task.dataset,
            "pipeline": task.pipeline,
            "metric": paradigm.scoring,
        }
        for result in sorted(results, key=lambda result: result["session"])
    ]


def _as_moabb_stores(value: float) -> float:
    """Round to single precision, which also makes equal means of folds exactly equal."""
    return float(str(np.float32(value)))


def _evaluation(task: Task, trials: Trials) -> tuple[type, dict[str, Any]]:
    if task.evaluation == "cross-session":
        if trials.metadata["session"].nunique() < 2:
            raise ValueError("This subject has one session. Leave it out with --subjects.")
        return CrossSessionEvaluation, {}
    if task.evaluation == "cross-subject":
        return CrossSubjectEvaluation, {}

    folds, repeats = task.settings.folds, task.settings.repeats
    counts = trials.metadata.assign(label=trials.y).groupby(["session", "label"]).size()
    if counts.min() < folds:
        session, label = counts.idxmin()
        warnings.warn(
            f"Session {session} has {counts.min()} trials of {label}, so some of the {folds} folds "
            "have none, and MOABB leaves such folds out of a mean ROC-AUC. Lower --folds.",
            stacklevel=2,
        )
    if repeats == 1:
        return WithinSessionEvaluation, {"n_splits": folds}
    scheme = {"n_splits": folds, "n_repeats": repeats}
    return WithinSessionEvaluation, {"cv_class": RepeatedStratifiedKFold, "cv_kwargs": scheme}


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Make steps without a ``random_state`` repeatable, whatever ran before them."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


@contextmanager
def _recording_warnings() -> Iterator[list[str]]:
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)
        warnings.simplefilter("ignore", ResourceWarning)
        yield messages
    messages += dict.fromkeys(str(warning.message).strip() for warning in caught)
