"""Runs MOABB's processing on one recording, and keeps what its arrays leave out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline, FixedTransformer

from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.departures import (
    retype_by_name,
)
from moabb_mmi.data.periods import Period
from moabb_mmi.data.recordings.dataset import LocalRecordings


@dataclass(frozen=True)
class CutRun:
    """MOABB's arrays of one run, with what they leave out of its Raw and its Epochs."""

    X: np.ndarray
    events: np.ndarray
    info: mne.Info
    tmin: float
    bads: list[str]
    raw_sfreq: float
    period: Period
    raw_bytes: int
    retyped: list[str]  # channels that the loader takes for EEG, against their names
    trace: np.ndarray  # one unfiltered channel, where that tells the order of the trials
    n_dropped: int  # trials that MNE could not cut, or that lie in spans marked as bad


def cut_run(raw: mne.io.BaseRaw, pipelines: list[Any], problem: Problem) -> CutRun:
    """Run MOABB's processing on one run: one pipeline, or one for each band of a filter bank."""
    dataset = problem.dataset
    is_typed = isinstance(dataset, LocalRecordings) or dataset.return_all_modalities
    retyped = [] if is_typed else retype_by_name(raw)
    trace = raw.get_data([0])[0] if problem.facts.interleaved_run_trials else np.empty(0)
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    bads = [name for name in raw.info["bads"] if kinds[name] == "eeg"]
    period = None
    if date := raw.info["meas_date"]:
        start = date.timestamp() + raw.first_time
        period = (start, start + raw.times[-1])
    raw_sfreq, raw_bytes = raw.info["sfreq"], 8 * len(kinds) * int(raw.n_times)

    seen: dict[str, Any] = {}

    def note(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
        n_dropped = sum(reasons not in ((), ("IGNORED",)) for reasons in epochs.drop_log)
        seen.update(info=epochs.info, tmin=float(epochs.tmin), n_dropped=n_dropped)
        return epochs

    *lower_bands, last_band = pipelines
    bands = [band.transform(raw.copy())["X"] for band in lower_bands]
    *first_steps, to_arrays = last_band.steps
    arrays = FixedPipeline([*first_steps, (StepType.EPOCHS, Step(note)), to_arrays]).transform(raw)
    X = np.stack([*bands, arrays["X"]], axis=-1) if bands else arrays["X"]
    events, info, tmin = arrays["events"], seen["info"], seen["tmin"]
    return CutRun(
        X, events, info, tmin, bads, raw_sfreq, period, raw_bytes, retyped, trace, seen["n_dropped"]
    )


class Step(FixedTransformer):
    """A function as a step of MOABB's processing."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        super().__init__()
        self.function = function

    def transform(self, X: Any, y: Any = None) -> Any:
        return self.function(X)
