"""Reads a folder of recordings and says where to start, for ``moabb-mmi inspect``."""

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np

from moabb_mmi.data.recordings.description import describe_folder
from moabb_mmi.data.recordings.doubts import pooling_pattern, settle
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.layout import BIDS, ONE_FILE, Layout, find_layout
from moabb_mmi.data.recordings.pattern import propose_pattern
from moabb_mmi.data.recordings.recording import Reading, Recording
from moabb_mmi.data.recordings.suggestion import Start, count_markers, suggest
from moabb_mmi.data.recordings.survey import Finding, survey
from moabb_mmi.names import counted, printable


@dataclass(frozen=True)
class Inspection:
    """What a folder holds. Its ``str`` is the output of ``moabb-mmi inspect``.

    Attributes
    ----------
    errors : list of str
        A message for each file that cannot be read.
    markers : dict
        The count of each marker, over all files.
    command : str or None
        The ``benchmark`` line to start from, if there are two kinds of marker.
    """

    errors: list[str]
    markers: dict[str, int]
    command: str | None
    _lines: list[str]

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines))


def inspect_folder(
    folder: str | os.PathLike[str],
    *,
    pattern: str | None = None,
    sfreq: float | None = None,
    marker_column: str | int | None = None,
    axes: str | None = None,
) -> Inspection:
    """Read every recording of a folder, one at a time, and describe them.

    Parameters
    ----------
    folder : path
        A folder or file, as for :class:`LocalRecordings`.
    pattern, sfreq, marker_column, axes : optional
        How to read the files, as for :class:`LocalRecordings`.

    Returns
    -------
    Inspection
        The subjects, sessions, rates, channels and markers, what is passed over, and a command to
        start from.
    """
    reading = Reading.of(sfreq, marker_column, axes)
    layout, read, errors, start = _examine(folder, pattern, reading)
    proposal = None if pattern else _proposal(layout, read)
    if proposal:
        start = _examine(folder, proposal, reading).start
    options = {"pattern": proposal or pattern} | asdict(reading)
    command = start.command(os.fspath(folder), options) if start else None

    lines = describe_folder(layout, read)
    if errors:
        lines += ["", f"{counted(len(errors), 'file')} cannot be read:"]
        lines += [f"  {error}" for error in errors]
    if command:
        lines += _advice(command, proposal)
    elif read:
        lines += [
            "",
            "A benchmark needs two kinds of marker, one for each class. If they are in a table's",
            "column, give --marker-column; if in the files' names, --pattern with {class}.",
        ]
    return Inspection(errors, dict(count_markers(read.values())), command, lines)


def _advice(command: str, proposal: str | None) -> Iterator[str]:
    if proposal:
        what = "their classes" if "{class}" in proposal else "several people"
        yield ""
        yield f"The files' names seem to tell {what}. The line below has a --pattern for that."
    yield ""
    yield "Start from this line. Its classes and window are guesses: check them."
    yield f"  {command}"


class _Examined(NamedTuple):
    """The layout as a benchmark would settle it, its content, and where to start."""

    layout: Layout
    read: dict[RecordingFile, Recording]
    errors: list[str]
    start: Start | None


def _examine(folder: str | os.PathLike[str], pattern: str | None, reading: Reading) -> _Examined:
    layout, read, errors = find_layout(folder, pattern, reading), {}, {}
    for file in layout.files():
        try:
            read[file] = _without_signals(file.read())
        except (ValueError, OSError) as error:
            errors[file.label] = error
    if start := suggest(list(read.values())):
        findings = survey(layout.files(), start.classes, start.window)
    else:
        findings = {file.label: Finding(error=errors.get(file.label)) for file in layout.files()}
        for file in read:  # any recording may turn out to have trials
            findings[file.label].n_trials = 1
    layout = settle(layout, findings)
    reasons = {file.label: findings[file.label].reason for file in layout.files()}
    layout = layout.without({label: reason for label, reason in reasons.items() if reason})
    read = {file: read[file] for file in layout.files() if file in read}
    for file, recording in read.items():
        if findings[file.label].copied:
            recording.notes.append(findings[file.label].note)
    faults = [str(errors[file.label]) for file in layout.files() if file.label in errors]
    return _Examined(layout, read, faults, suggest(list(read.values())))


def _proposal(layout: Layout, read: dict[RecordingFile, Recording]) -> str | None:
    """Return a pattern, if the files' names seem to tell their classes or several people."""
    if layout.kind in (BIDS, ONE_FILE) or not read:
        return None
    n_marked = sum(len(count_markers([recording])) > 1 for recording in read.values())
    if 2 * n_marked <= len(read):
        pattern = propose_pattern([file.label for file in read], with_class=True)
        if pattern and "{class}" in pattern:
            return pattern
    return pooling_pattern(layout)


def _without_signals(recording: Recording) -> Recording:
    return replace(recording, data=np.empty((0, recording.n_samples)), locations=None, stamps=None)
