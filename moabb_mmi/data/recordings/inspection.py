"""Describes a folder of recordings, for ``moabb-mmi inspect``."""

import os
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from moabb_mmi.data.recordings.doubts import pooling_pattern, settle
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats import suffix_of
from moabb_mmi.data.recordings.layout import Layout, find_layout
from moabb_mmi.data.recordings.pattern import propose_pattern
from moabb_mmi.data.recordings.recording import Reading, Recording
from moabb_mmi.data.recordings.suggestion import (
    Start,
    count_markers,
    count_parts,
    suggest,
)
from moabb_mmi.data.recordings.survey import Finding, survey
from moabb_mmi.names import channel_key, counted, listed, natural_key, printable

_WIDTH = 100
_MOST_MARKERS = 60
_LONGEST_NAME = 120
_TYPE_NAMES = {"stim": "trigger", "misc": "other", "eog": "EOG", "emg": "EMG", "ecg": "ECG"}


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
    reading = Reading(sfreq, None if marker_column is None else str(marker_column), axes)
    layout, read, errors, start = _examine(folder, pattern, reading)
    advice = []
    if not pattern and (proposal := _proposal(layout, read)):
        what = "their classes" if "{class}" in proposal else "several people"
        advice = [
            "",
            f"The files' names seem to tell {what}. The line below has a --pattern for that.",
        ]
        pattern, start = proposal, _examine(folder, proposal, reading)[3]
    options = {"pattern": pattern} | asdict(reading)
    command = start.command(os.fspath(folder), options) if start else None
    counts = count_markers(read.values())

    n_sessions = sum(map(len, layout.subjects.values()))
    lines = [
        f"{layout.folder}",
        f"Layout: {layout.kind}; {counted(len(layout.subjects), 'subject')}, "
        f"{counted(n_sessions, 'session')}, {counted(len(layout.files()), 'file')}",
        *_sessions(layout, read),
    ]
    if read:
        lines += ["", "All files", *_item("markers", _describe_markers(counts))]
        if parts := count_parts(read.values()):
            lines += _item("or finer", _describe_markers(parts))
    lines += _passed_over(layout)
    if errors:
        lines += ["", f"{counted(len(errors), 'file')} cannot be read:"]
        lines += [f"  {error}" for error in errors]
    if command:
        lines += [
            *advice,
            "",
            "Start from this line. Its classes and window are guesses: check them.",
        ]
        lines += [f"  {command}"]
    elif read:
        lines += [
            "",
            "A benchmark needs two kinds of marker, one for each class. If they are in a table's",
            "column, give --marker-column; if in the files' names, --pattern with {class}.",
        ]
    return Inspection(errors, dict(counts), command, lines)


def _examine(
    folder: str | os.PathLike[str], pattern: str | None, reading: Reading
) -> tuple[Layout, dict[RecordingFile, Recording], list[str], Start | None]:
    """Return the layout as a benchmark would settle it, its content, and where to start."""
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
    layout = layout.without(
        {file.label: why for file in layout.files() if (why := findings[file.label].reason)}
    )
    read = {file: read[file] for file in layout.files() if file in read}
    for file, recording in read.items():
        recording.notes += [findings[file.label].note] * bool(findings[file.label].copied)
    faults = [str(errors[file.label]) for file in layout.files() if file.label in errors]
    return layout, read, faults, suggest(list(read.values()))


def _proposal(layout: Layout, read: dict[RecordingFile, Recording]) -> str | None:
    if layout.kind in ("BIDS", "one file") or not read:
        return None
    is_marked = 2 * sum(len(count_markers([it])) > 1 for it in read.values()) > len(read)
    by_class = None if is_marked else propose_pattern([file.label for file in read], True)
    return by_class if by_class and "{class}" in by_class else pooling_pattern(layout)


def _passed_over(layout: Layout) -> Iterator[str]:
    used = {part for file in layout.files() for part in file.parts()}
    by_reason = defaultdict(list)
    for label, reason in layout.passed_over.items():
        by_reason[reason].append(label)
    for label in layout.other_files:
        if (path := layout.folder / label) not in used:
            is_known = suffix_of(path) and layout.kind != "BIDS"
            reason = "it is no recording, or others come first; --pattern can name it"
            by_reason[reason if is_known else "it is no recording in a form that is read"].append(
                label
            )
    for reason, labels in by_reason.items():
        yield from ["", f"Passed over, as {reason}:"]
        yield from (line[10:] for line in _item("", ", ".join(map(_name, labels))))


def _without_signals(recording: Recording) -> Recording:
    return replace(recording, data=np.empty((0, recording.n_samples)), locations=None, stamps=None)


def _describe_markers(counts: Counter[str]) -> str:
    shown = sorted((name for name, _ in counts.most_common(_MOST_MARKERS)), key=natural_key)
    more = f" and {len(counts) - len(shown)} rarer ones" if len(counts) > len(shown) else ""
    return ", ".join(f"{_name(name)}\0({counts[name]})" for name in shown) + more or "none"


def _name(text: str) -> str:
    """Quote a name if it could be misread in a list, and keep it on one line."""
    text = text[:_LONGEST_NAME] + "..." * (len(text) > _LONGEST_NAME)
    is_plain = text and not set(text) & set(" ,'\"")
    return printable(text if is_plain else repr(text)).replace(" ", "\0")


def _item(title: str, text: str) -> list[str]:
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=f"  {title:<10}",
        subsequent_indent=" " * 12,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]


def _sessions(layout: Layout, read: dict[RecordingFile, Recording]) -> Iterator[str]:
    first_with: dict[tuple[str, ...], str] = {}
    for subject, sessions in layout.subjects.items():
        for session, files in sessions.items():
            title = f"subject {printable(subject)}, session {printable(session)}"
            runs = {file: read[file] for file in files if file in read}
            yield from ["", f"S{title[1:]}"]
            names = (_name(s.path.name) + "\0(unreadable)" * (s not in runs) for s in files)
            yield from _item("files", ", ".join(names))
            if runs:
                yield from _session(runs, title, first_with)


def _session(
    runs: dict[RecordingFile, Recording], title: str, first_with: dict[tuple[str, ...], str]
) -> Iterator[str]:
    def where(names_of: dict[RecordingFile, list[str]]) -> str:
        """List names, each with the files that it holds for unless that is all."""
        holders = defaultdict(list)
        for file, names in names_of.items():
            for name in names:
                holders[name].append(file.path.name)
        groups = defaultdict(list)
        for name, own in holders.items():
            groups["" if len(own) == len(runs) else f" (in {listed(own, 3)})"].append(name)
        return "; ".join(", ".join(names) + place for place, names in groups.items())

    seconds = sum(run.n_samples / run.sfreq for run in runs.values())
    rates = where({file: [f"{run.sfreq:g}\0Hz"] for file, run in runs.items()})
    yield from _item("rate", f"{rates}; {seconds:.0f}\0s in all")
    epochs = {s: r.epoch_times for s, r in runs.items() if r.epoch_times}
    yield from _item("epochs", where({s: [f"{a:g} to {b:g} s"] for s, (a, b) in epochs.items()}))

    spelling: dict[str, str] = {}
    for run in runs.values():
        known = dict(spelling)
        spelling |= {channel_key(n): n for n in run.names if channel_key(n) not in known}
    first = next(iter(runs.values())).names

    def spelled(names: Iterable[str]) -> list[str]:
        return [_name(n if n in first else spelling[channel_key(n)]) for n in names]

    channels = where({file: spelled(run.eeg) for file, run in runs.items()})
    every = tuple(dict.fromkeys(name for run in runs.values() for name in spelled(run.eeg)))
    is_regular = all(len(run.eeg) == len(every) for run in runs.values())
    if is_regular and first_with.setdefault(every, title) != title:
        channels = f"as in {first_with[every]}"
    yield from _item("EEG", f"{counted(len(every), 'channel')}: {channels}")
    others = {
        file: [
            f"{_name(name)}\0({_TYPE_NAMES[kind]})"
            for name, kind in zip(run.names, run.types, strict=True)
            if kind != "eeg"
        ]
        + [_name(name) for name in dict.fromkeys(run.unread)]
        for file, run in runs.items()
    }
    yield from _item("not EEG", where(others))
    yield from _item("bad", where({s: spelled(run.bads) for s, run in runs.items()}))
    yield from _item("flat", where({s: spelled(run.flat) for s, run in runs.items()}))
    yield from _item("markers", _describe_markers(count_markers(runs.values())))
    for file, run in runs.items():
        gaps = 0 if run.epoch_times else len(run.edges()) - 2
        notes = run.notes + [f"It has {counted(gaps, 'gap')}."] * bool(gaps)
        if run.bad_spans:
            notes.append(f"It has {counted(len(run.bad_spans), 'span')} marked as bad.")
        for note in notes:
            yield from _item("note", printable(f"{file.path.name}: {note}"))
