"""Loads a subject through MOABB, run by run, with what its arrays leave out."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import BaseDataset
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline, FixedTransformer

from moabb_mmi.data.channels import Montage, check_chosen
from moabb_mmi.data.chronology import Period, with_order
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.downloads import fetch, reading_alone
from moabb_mmi.data.grouping import with_groups
from moabb_mmi.data.paradigms import make_paradigm
from moabb_mmi.data.rates import check_rates
from moabb_mmi.data.recordings.dataset import LocalRecordings
from moabb_mmi.data.runs import RunTrials
from moabb_mmi.names import Subject
from moabb_mmi.protocol.settings import Preparation

# The words in which MOABB's loaders log that they went on without a file.
_LOSS = re.compile(
    r"fail|missing|not found|skip|cannot|could not|unrecognized|unexpected|expected \d|^no ", re.I
)
_NO_LOSS = re.compile(
    r"Using (session|run|all)|re-downloading|Downloading from|Creating directory|fallback|cache"
    r"|skipping setting annotations|standard montage|Trials? (data )?de-?meaned",
    re.I,
)


@dataclass(frozen=True)
class Recordings:
    """A subject's runs, what the loader left out, and the bytes of the continuous signals."""

    runs: list[RunTrials]
    losses: list[str]
    raw_bytes: int


@dataclass(frozen=True)
class _CutRun:
    """MOABB's arrays of one run, with what they leave out of its Raw and its Epochs."""

    X: np.ndarray
    events: np.ndarray
    info: mne.Info
    tmin: float
    bads: list[str]
    raw_sfreq: float
    period: Period
    raw_bytes: int


def load_subject(
    problem: Problem,
    preparation: Preparation,
    subject: Subject,
    run_id: str = "",
    is_bank: bool = False,
) -> Recordings:
    """Load one subject as MOABB's evaluations would, but without joining its runs."""
    dataset, paradigm = problem.dataset, make_paradigm(problem, preparation, is_bank)
    cut_runs, losses = _read(dataset, paradigm, subject, run_id)
    if not cut_runs:
        raise ValueError(" ".join(["Its loader found no recording.", *losses, "Check its files."]))
    cut_runs = {key: cut for key, cut in cut_runs.items() if cut is not None and len(cut.X)}
    if not cut_runs:
        cause = f"It has no trial of {', '.join(problem.events)}."
        raise ValueError(" ".join([cause, *losses, "Check its files, --events and the window."]))

    labels = paradigm.make_labels_pipeline(dataset)
    runs, times = [], []
    for (session, name), cut in cut_runs.items():
        run = _run_trials(subject, session, name, cut, np.asarray(labels.transform(cut.events)))
        if isinstance(dataset, LocalRecordings):
            facts = dataset.trial_facts(subject, session, name).loc[cut.events[:, 0]]
            times.append(facts["time"].to_numpy())
            run = replace(
                run,
                name=dataset.run_label(subject, session, name),
                session=dataset.session_label(subject, session),
                group_names=facts["group"].to_numpy(),
            )
        runs.append(run)
    check_rates({f"session {run.session} run {run.name}": run.sfreq for run in runs})
    runs = with_order(dataset, runs, [cut.period for cut in cut_runs.values()], times)
    runs = with_groups(runs)
    if preparation.channels:
        runs = _with_channels(runs, preparation.channels)
    return Recordings(runs, losses, sum(cut.raw_bytes for cut in cut_runs.values()))


def _read(
    dataset: BaseDataset, paradigm: Any, subject: Subject, run_id: str
) -> tuple[dict[tuple[str, str], _CutRun], list[str]]:
    """Return the runs by session and name, and what the loader logged of files that it skipped."""
    pipelines = paradigm.make_process_pipelines(dataset)

    def cut(raw: mne.io.BaseRaw) -> _CutRun:
        unlock()  # every file has been read
        return _cut(raw, pipelines)

    def load() -> dict[str, dict[str, _CutRun]]:
        logged.clear()  # of an attempt at another host
        run_by_run = FixedPipeline([(StepType.ARRAY, _Step(cut))])
        return dataset.get_data(subjects=[subject], process_pipeline=run_by_run)[subject]

    with (
        mne.use_log_level("WARNING"),
        _capturing_log(type(dataset).__module__) as logged,
        reading_alone(dataset) as unlock,
    ):
        sessions = fetch(load, dataset, subject, run_id)
    losses = [text for text in logged if _LOSS.search(text) and not _NO_LOSS.search(text)]
    cut_runs = {
        (session, name): cut_run
        for session, runs in sessions.items()
        for name, cut_run in runs.items()
    }
    return cut_runs, losses


def _cut(raw: mne.io.BaseRaw, pipelines: list[Any]) -> _CutRun:
    """Run MOABB's processing on one run: one pipeline, or one for each band of a filter bank."""
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    bads = [name for name in raw.info["bads"] if kinds[name] == "eeg"]
    period = None
    if date := raw.info["meas_date"]:
        start = date.timestamp() + raw.first_time
        period = (start, start + raw.times[-1])
    raw_sfreq, raw_bytes = raw.info["sfreq"], 8 * len(kinds) * int(raw.n_times)

    seen: dict[str, Any] = {}

    def note(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
        seen.update(info=epochs.info, tmin=float(epochs.tmin))
        return epochs

    *lower_bands, last_band = pipelines
    bands = [band.transform(raw.copy())["X"] for band in lower_bands]
    *first_steps, to_arrays = last_band.steps
    arrays = FixedPipeline([*first_steps, (StepType.EPOCHS, _Step(note)), to_arrays]).transform(raw)
    X = np.stack([*bands, arrays["X"]], axis=-1) if bands else arrays["X"]
    return _CutRun(
        X, arrays["events"], seen["info"], seen["tmin"], bads, raw_sfreq, period, raw_bytes
    )


def _run_trials(
    subject: Subject, session: str, name: str, cut: _CutRun, y: np.ndarray
) -> RunTrials:
    """Describe a run as if its trials stood alone, in the order of the rows."""
    names = tuple(dict.fromkeys([*cut.info.ch_names, *cut.bads]))
    return RunTrials(
        subject,
        session,
        name,
        cut.X,
        y,
        float(cut.info["sfreq"]),
        Montage(names, names[len(cut.info.ch_names) :]),
        cut.tmin,
        {channel["ch_name"]: channel["loc"] for channel in cut.info["chs"]},
        onsets=cut.events[:, 0] / cut.raw_sfreq,
        group_names=np.full(len(y), "", object),
        groups=np.arange(len(y)),
        order=np.arange(len(y)),
    )


def _with_channels(runs: list[RunTrials], chosen: tuple[str, ...]) -> list[RunTrials]:
    """Drop the channels that were not chosen, so that they take no memory."""
    check_chosen(chosen, [run.montage for run in runs])
    trimmed = []
    for run in runs:
        present = dict.fromkeys(filter(None, map(run.montage.find, chosen)))
        good = [name for name in present if name not in run.montage.bads]
        bads = tuple(name for name in present if name in run.montage.bads)
        X = run.X[:, run.montage.positions(good)]
        trimmed.append(replace(run, X=X, montage=Montage((*good, *bads), bads)))
    return trimmed


class _Step(FixedTransformer):
    """A function as a step of MOABB's processing."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        super().__init__()
        self.function = function

    def transform(self, X: Any, y: Any = None) -> Any:
        return self.function(X)


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def _capturing_log(loader_module: str) -> Iterator[list[str]]:
    """Collect the warnings that MOABB and the loader log, however quiet they were told to be."""
    handler = _Collector()
    names = ["moabb.datasets"]
    if not loader_module.startswith("moabb.datasets"):
        names.append(loader_module)
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    disabled = logging.root.manager.disable
    logging.disable(min(disabled, logging.INFO))
    for logger in levels:
        logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
        logger.addHandler(handler)
    try:
        yield handler.messages
    finally:
        logging.disable(disabled)
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)
