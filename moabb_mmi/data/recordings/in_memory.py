"""Epochs and Raw that a program holds, in the place of files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne

from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.labelling import Beside
from moabb_mmi.data.recordings.layout import ONLY_SESSION, Layout
from moabb_mmi.data.recordings.recording import Recording

IN_MEMORY = "Python objects"


@dataclass(frozen=True)
class HeldRecording(RecordingFile):
    """Reading it gives a copy, so the user's object never changes."""

    content: Any = field(default=None, compare=False, repr=False)

    def _load(self, beside: Beside) -> Recording:
        return common.from_mne(self.content)


def held_layout(data: Any) -> Layout:
    """Arrange Epochs or Raw, or lists of them as runs, given by subject or also by session."""
    by_subject = data if isinstance(data, Mapping) else {1: data}
    subjects: dict[str, dict[str, list[RecordingFile]]] = {}
    for subject, given in by_subject.items():
        has_sessions = isinstance(given, Mapping)
        by_session = given if has_sessions else {ONLY_SESSION: given}
        for session, runs in by_session.items():
            where = f"data[{subject!r}][{session!r}]" if has_sessions else f"data[{subject!r}]"
            files, sessions = _runs(runs, where), subjects.setdefault(str(subject), {})
            if not files or str(session) in sessions:
                raise ValueError(f"{where} is empty, or given twice. Give its recordings once.")
            sessions[str(session)] = files
    if not subjects:
        raise ValueError('data is empty. Give Epochs or Raw by subject, as in {"p1": epochs}.')
    return Layout(Path("data"), IN_MEMORY, subjects)


def _runs(given: Any, where: str) -> list[RecordingFile]:
    if isinstance(given, list | tuple):
        return [run for place, part in enumerate(given) for run in _runs(part, f"{where}[{place}]")]
    if not isinstance(given, mne.BaseEpochs | mne.io.BaseRaw):
        raise ValueError(
            f"{where} is a {type(given).__name__}, not Epochs or Raw. Wrap an array of trials, in "
            "volts, in mne.EpochsArray."
        )
    metadata = getattr(given, "metadata", None)
    if metadata is None or "run" not in metadata:
        return [HeldRecording(Path(where), where, content=given)]
    runs: list[RecordingFile] = []
    for run, rows in metadata.groupby("run", sort=False, dropna=False).indices.items():
        label = f"{where}, run {run}"
        runs.append(HeldRecording(Path(label), label, run=str(run), content=given[rows]))
    return runs
