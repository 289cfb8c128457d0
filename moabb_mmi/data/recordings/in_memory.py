"""Epochs and Raw that a program holds, in the place of files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne

from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.layout import ONLY_SESSION, Layout
from moabb_mmi.data.recordings.recording import Recording

IN_MEMORY = "Python objects"


@dataclass(frozen=True)
class HeldRecording(RecordingFile):
    """Reading it gives a copy, so the user's object never changes."""

    content: Any = field(default=None, compare=False, repr=False)

    def _load(self) -> Recording:
        if isinstance(self.content, mne.io.BaseRaw):
            return common.from_raw(self.content)
        return common.from_epochs(self.content if self.content.preload else self.content.copy())


def held_layout(data: Any) -> Layout:
    """Arrange Epochs or Raw, or lists of them as runs, given by subject or also by session."""
    by_subject = data if isinstance(data, Mapping) else {1: data}
    subjects: dict[str, dict[str, list[RecordingFile]]] = {}
    for subject, own in by_subject.items():
        for session, runs in (own if isinstance(own, Mapping) else {ONLY_SESSION: own}).items():
            where = f"data[{subject!r}]" + f"[{session!r}]" * isinstance(own, Mapping)
            if not (files := _runs(runs, where)) or str(session) in subjects.get(str(subject), ()):
                raise ValueError(f"{where} is empty, or given twice. Give its recordings once.")
            subjects.setdefault(str(subject), {})[str(session)] = files
    if not subjects:
        raise ValueError('data is empty. Give Epochs or Raw by subject, as in {"p1": epochs}.')
    return Layout(Path("data"), IN_MEMORY, subjects)


def _runs(given: Any, where: str) -> list[RecordingFile]:
    if isinstance(given, list | tuple):
        return [run for k, one in enumerate(given) for run in _runs(one, f"{where}[{k}]")]
    if not isinstance(given, mne.BaseEpochs | mne.io.BaseRaw):
        raise ValueError(
            f"{where} is a {type(given).__name__}, not Epochs or Raw. Wrap an array of trials, in "
            "volts, in mne.EpochsArray."
        )
    if (table := getattr(given, "metadata", None)) is None or "run" not in table:
        return [HeldRecording(Path(where), where, content=given)]
    return [
        HeldRecording(
            Path(label := f"{where}, run {run}"), label, run=str(run), content=given[rows]
        )
        for run, rows in table.groupby("run", sort=False, dropna=False).indices.items()
    ]
