"""What one file says about the trials that are taken from it, without their signals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.trial_columns import GROUP, PART, RUN, TRIAL
from moabb_mmi.data.recordings.trials import SAME_MOMENT, Trial


@dataclass(frozen=True)
class FileTrials:
    """The class of each trial, and its cells in the ``columns`` trial, group, run and part, or "".

    ``period`` is the file's first and last moment by its clock, in seconds. ``event_samples`` are
    those of MNE's epochs, of ``epoch_length`` samples each; other files have none.
    """

    source: RecordingFile
    labels: list[str]
    columns: dict[str, list[str]]
    period: tuple[float, float] | None
    event_samples: np.ndarray
    epoch_length: int

    @classmethod
    def of(cls, source: RecordingFile, recording: Recording, trials: Sequence[Trial]) -> Self:
        """Look the trials up in their recording."""
        reach = SAME_MOMENT * recording.sfreq
        columns = {name: [""] * len(trials) for name in (TRIAL, GROUP, RUN, PART)}
        for name, column in recording.trial_columns.items():
            if name in columns:
                columns[name] = [column.value_at(trial.sample, reach) for trial in trials]
        period = None
        if recording.start is not None:
            period = (recording.start, recording.start + recording.n_samples / recording.sfreq)
        event_samples = []
        if recording.event_samples:
            event_samples = [recording.event_samples[trial.sample] for trial in trials]
        labels, epoch_length = [trial.label for trial in trials], int(recording.edges()[1])
        return cls(source, labels, columns, period, np.array(event_samples, int), epoch_length)


def trial_table(files: Sequence[FileTrials]) -> pd.DataFrame:
    """Return a row for each trial, with its ``file``, its ``label`` and the files' columns."""
    table: dict[str, list[str]] = {name: [] for name in ("file", "label", TRIAL, GROUP, RUN, PART)}
    for file in files:
        table["file"] += [file.source.label] * len(file.labels)
        table["label"] += file.labels
        for name, cells in file.columns.items():
            table[name] += cells
    return pd.DataFrame(table, dtype=object)
