"""Loads a subject through MOABB, run by run, with what its arrays leave out."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline, FixedTransformer

from moabb_mmi.data.channels import Montage, check_chosen
from moabb_mmi.data.chronology import recording_order
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.downloads import fetch, reading_alone
from moabb_mmi.data.paradigms import make_paradigm
from moabb_mmi.data.rates import check_rates
from moabb_mmi.data.recordings.dataset import LocalRecordings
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
class Run:
    """The trials of one recording. ``X`` holds the montage's good channels, which come first.

    ``order`` is each trial's place in time among all of its subject's. A filter bank's bands are
    a fourth axis of ``X``.
    """

    subject: Subject
    session: str
    name: str
    X: np.ndarray
    y: np.ndarray
    sfreq: float
    montage: Montage
    order: np.ndarray
    tmin: float
    locations: dict[str, np.ndarray]


@dataclass(frozen=True)
class Recordings:
    """A subject's runs, what the loader left out, and the bytes of the continuous signals."""

    runs: list[Run]
    losses: list[str]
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
    *lower_bands, steps = paradigm.make_process_pipelines(dataset)
    facts: dict[str, Any] = {}

    def note_raw(raw: mne.io.BaseRaw) -> None:
        unlock()  # every file has been read
        kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        start = raw.info["meas_date"] and raw.info["meas_date"].timestamp() + raw.first_time
        facts["bads"] = [name for name in raw.info["bads"] if kinds[name] == "eeg"]
        facts["period"] = start and (start, start + raw.times[-1])
        facts["bytes"] = 8 * len(kinds) * int(raw.n_times)

    def load() -> dict[str, dict[str, Any]]:
        del logged[:]  # of an attempt at another host
        return dataset.get_data(subjects=[subject], process_pipeline=run_by_run)[subject]

    def process(raw: mne.io.BaseRaw) -> dict[str, Any]:
        """The facts go with their run, since MOABB drops unwanted sessions only afterwards."""
        note_raw(raw)
        bands = [band.transform(raw.copy())["X"] for band in lower_bands]
        arrays = steps.transform(raw)
        return arrays | facts | ({"X": np.stack([*bands, arrays["X"]], axis=-1)} if bands else {})

    note_epochs = _Step(lambda it: facts.update(info=it.info, tmin=it.tmin) or it)
    steps.steps.insert(-1, (StepType.EPOCHS, note_epochs))
    run_by_run = FixedPipeline([(StepType.ARRAY, _Step(process))])
    with (
        mne.use_log_level("WARNING"),
        _capturing_log(type(dataset).__module__) as logged,
        reading_alone(dataset) as unlock,
    ):
        sessions = fetch(load, dataset, subject, run_id)
    losses = [text for text in logged if _LOSS.search(text) and not _NO_LOSS.search(text)]

    labels, runs, timing, raw_bytes = paradigm.make_labels_pipeline(dataset), [], [], 0
    found = [(key, name, it) for key, session in sessions.items() for name, it in session.items()]
    for session, name, arrays in found:
        if arrays is not None and len(arrays["X"]):
            info, y = arrays["info"], np.asarray(labels.transform(arrays["events"]))
            names = tuple(dict.fromkeys([*info.ch_names, *arrays["bads"]]))
            montage = Montage(names, names[len(info.ch_names) :])
            if isinstance(dataset, LocalRecordings):
                name = dataset.run_label(subject, session, name)
                session = dataset.session_label(subject, session)
            rate, rows = float(info["sfreq"]), np.arange(len(y))
            where = float(arrays["tmin"]), {it["ch_name"]: it["loc"] for it in info["chs"]}
            runs.append(Run(subject, session, name, arrays["X"], y, rate, montage, rows, *where))
            timing.append((session, name, y, arrays["period"]))
            raw_bytes += arrays["bytes"]
    if not found:
        raise ValueError(" ".join(["Its loader found no recording.", *losses, "Check its files."]))
    if not runs:
        raise ValueError(
            " ".join([f"It has no trial of {', '.join(problem.events)}.", *losses])
            + " Check its files, --events and the window."
        )
    check_rates({f"session {run.session} run {run.name}": run.sfreq for run in runs})
    orders = recording_order(dataset, timing)
    runs = [replace(run, order=order) for run, order in zip(runs, orders, strict=True)]
    if preparation.channels:
        runs = _with_channels(runs, preparation.channels)
    return Recordings(runs, losses, raw_bytes)


def _with_channels(runs: list[Run], chosen: tuple[str, ...]) -> list[Run]:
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


@contextmanager
def _capturing_log(loader_module: str) -> Iterator[list[str]]:
    """Collect the warnings that MOABB and the loader log, however quiet they were told to be."""
    messages: list[str] = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: messages.append(record.getMessage())  # type: ignore[method-assign]
    names = ["moabb.datasets", *[loader_module] * (not loader_module.startswith("moabb.datasets"))]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    disabled = logging.root.manager.disable
    logging.disable(min(disabled, logging.INFO))
    for logger in levels:
        logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
        logger.addHandler(handler)
    try:
        yield messages
    finally:
        logging.disable(disabled)
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)
