"""Loads a subject through MOABB, run by run, with what its arrays leave out."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline

from moabb_mmi.data.channels import Montage, chosen_channels
from moabb_mmi.data.choices import sessions_meant
from moabb_mmi.data.chronology import with_order
from moabb_mmi.data.cutting import CutRun, Step, cut_run
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.departures import (
    CORRECTED,
    ONLY_EEG,
    warn_of_declarations,
    warn_of_retyped,
)
from moabb_mmi.data.downloads import fetch
from moabb_mmi.data.grouping import trials_of_windows, with_groups
from moabb_mmi.data.interleaved import with_true_runs
from moabb_mmi.data.loader_log import capturing_log, pass_on
from moabb_mmi.data.paradigms import make_paradigm
from moabb_mmi.data.rates import check_band, check_rates
from moabb_mmi.data.recordings.dataset import LocalRecordings
from moabb_mmi.data.runs import RunTrials
from moabb_mmi.data.turns import reading_turn
from moabb_mmi.names import Subject, counted, listed
from moabb_mmi.protocol.confounds import DoubtWarning
from moabb_mmi.protocol.settings import Preparation


@dataclass(frozen=True)
class Recordings:
    """A subject's runs, what the loader left out, and the bytes of the continuous signals."""

    runs: list[RunTrials]
    losses: list[str]
    raw_bytes: int


_CutRuns = dict[tuple[str, str], CutRun]


def load_subject(
    problem: Problem,
    preparation: Preparation,
    subject: Subject,
    run_id: str = "",
    is_bank: bool = False,
) -> Recordings:
    """Load one subject as MOABB's evaluations would, but without joining its runs."""
    dataset, facts = problem.dataset, problem.facts
    paradigm = make_paradigm(problem, preparation, is_bank)
    cut_runs, losses = _read(problem, preparation, paradigm, subject, run_id)
    if not cut_runs:
        raise ValueError(" ".join(["Its loader found no recording.", *losses, "Check its files."]))
    cut_runs = _of_chosen_sessions(cut_runs, problem, subject)
    cut_runs = {key: cut for key, cut in cut_runs.items() if cut is not None}
    n_dropped = sum(cut.n_dropped for cut in cut_runs.values())
    if n_dropped and not isinstance(dataset, LocalRecordings):  # which have said so already
        warnings.warn(
            f"Left out {counted(n_dropped, 'trial')}, as MOABB does, for running past the start or "
            "end of the recording, for a span marked as bad, or for sharing a marker's time.",
            stacklevel=2,
        )
    cut_runs = {key: cut for key, cut in cut_runs.items() if len(cut.X)}
    if not cut_runs:
        cause = f"It has no trial of {', '.join(problem.events)}."
        raise ValueError(" ".join([cause, *losses, "Check its files, --events and the window."]))
    cuts = list(cut_runs.values())
    _warn_of_tasks_and_window(problem, preparation)
    departures = _departures(problem, cuts)

    labels = paradigm.make_labels_pipeline(dataset)
    runs, times, inner_runs = [], [], []
    for (session, name), cut in cut_runs.items():
        run = _run_trials(subject, session, name, cut, np.asarray(labels.transform(cut.events)))
        run = replace(run, departures=departures)
        if isinstance(dataset, LocalRecordings):
            trial_facts = dataset.trial_facts(subject, session, name).loc[cut.events[:, 0]]
            times.append(trial_facts["time"].to_numpy())
            inner_runs.append(trial_facts["run"].to_numpy())
            run = replace(
                run,
                name=dataset.run_label(subject, session, name),
                session=dataset.session_label(subject, session),
                group_names=trial_facts["group"].to_numpy(),
            )
        elif facts.windows > 1:
            run = replace(run, group_names=trials_of_windows(run.onsets, facts.windows))
        runs.append(run)
    check_rates({f"session {run.session} run {run.name}": run.sfreq for run in runs})
    runs = with_order(dataset, runs, [cut.period for cut in cuts], times)
    if facts.interleaved_run_trials:
        traces = [cut.trace for cut in cuts]
        runs = with_true_runs(runs, traces, cuts[0].raw_sfreq, facts.interleaved_run_trials)
    runs = with_groups(runs)
    if inner_runs:
        runs = [part for parts in map(RunTrials.split, runs, inner_runs) for part in parts]
    if preparation.channels:
        runs = _with_channels(runs, preparation.channels)
    return Recordings(runs, losses, sum(cut.raw_bytes for cut in cuts))


def _read(
    problem: Problem, preparation: Preparation, paradigm: Any, subject: Subject, run_id: str
) -> tuple[_CutRuns, list[str]]:
    """Return the runs by session and name, and what the loader logged of files that it skipped."""
    dataset = problem.facts.reader(problem.dataset) if problem.facts.reader else problem.dataset
    pipelines = paradigm.make_process_pipelines(dataset)

    def load() -> dict[str, dict[str, CutRun]]:
        logged.clear()  # of an attempt at another host
        with reading_turn(problem.dataset, subject, problem.subjects) as end_turn:

            def cut(raw: mne.io.BaseRaw) -> CutRun:
                end_turn()  # every file has been read
                check_band(preparation, raw.info["sfreq"])
                return cut_run(raw, pipelines, problem)

            run_by_run = FixedPipeline([(StepType.ARRAY, Step(cut))])
            return dataset.get_data(subjects=[subject], process_pipeline=run_by_run)[subject]

    with mne.use_log_level("WARNING"), capturing_log(type(dataset).__module__) as logged:
        sessions = fetch(load, dataset, subject, run_id)
    cut_runs = {
        (session, name): run for session, runs in sessions.items() for name, run in runs.items()
    }
    return cut_runs, pass_on(logged)


def _of_chosen_sessions(cut_runs: _CutRuns, problem: Problem, subject: Subject) -> _CutRuns:
    if problem.sessions is None:
        return cut_runs
    dataset = problem.dataset
    keys = {session: session for session, _ in cut_runs}
    if isinstance(dataset, LocalRecordings):
        keys = {dataset.session_label(subject, key): key for key in keys}
        # These were matched with the labels of all subjects already.
        meant = {label: [label] if label in keys else [] for label in problem.sessions}
    else:
        meant = {label: sessions_meant(label, keys) for label in problem.sessions}
    kept = {keys[name] for names in meant.values() for name in names}
    absent = [label for label, names in meant.items() if not names]
    lack = f"It has no session {listed(absent)}, only {listed(keys, 40)}."
    if not kept:
        raise ValueError(f"{lack} Change --sessions, or leave it out with --subjects.")
    if absent:
        warnings.warn(lack, stacklevel=2)
    return {(session, name): cut for (session, name), cut in cut_runs.items() if session in kept}


def _warn_of_tasks_and_window(problem: Problem, preparation: Preparation) -> None:
    dataset = problem.dataset
    is_mixed = getattr(dataset, "imagined", False) and getattr(dataset, "executed", False)
    # Where the two are sessions, choosing one of them mixes nothing.
    if is_mixed and not (problem.facts.defaults and problem.count("session") == 1):
        warnings.warn(
            "Executed movements are scored together with imagined ones. For imagery alone, use "
            f"--dataset '{type(dataset).__name__}(executed=False)'.",
            DoubtWarning,
            stacklevel=2,
        )
    if problem.facts.epoch:
        start, end = problem.available_window()
        if preparation.tmin < start or (preparation.tmax or start) > end:
            warnings.warn(
                f"The loader glues together epochs from {start:g} to {end:g} s, so this window "
                "reaches into the zeros between them or into other trials. Keep --tmin and --tmax "
                "within that span.",
                DoubtWarning,
                stacklevel=2,
            )


def _departures(problem: Problem, cuts: list[CutRun]) -> tuple[str, ...]:
    """Warn of each way in which these trials are not MOABB's, and return their names."""
    warn_of_declarations(problem.dataset, problem.is_corrected)
    departures = [CORRECTED] if problem.is_corrected else []
    if retyped := dict.fromkeys(name for cut in cuts for name in cut.retyped):
        warn_of_retyped(retyped)
        departures.append(ONLY_EEG)
    return tuple(departures)


def _run_trials(subject: Subject, session: str, name: str, cut: CutRun, y: np.ndarray) -> RunTrials:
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
    chosen = chosen_channels(chosen, [run.montage for run in runs])
    trimmed = []
    for run in runs:
        present = dict.fromkeys(filter(None, map(run.montage.find, chosen)))
        good = [name for name in present if name not in run.montage.bads]
        bads = tuple(name for name in present if name in run.montage.bads)
        X = run.X[:, run.montage.positions(good)]
        trimmed.append(replace(run, X=X, montage=Montage((*good, *bads), bads)))
    return trimmed
