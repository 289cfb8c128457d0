"""Describes a folder of recordings, for ``moabb-mmi inspect``."""

import math
import os
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.layout import Layout, find_layout
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.suggestion import guess_classes, guess_end
from moabb_mmi.data.recordings.text import shell_word
from moabb_mmi.data.recordings.trials import distinct_origins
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
        The count of each marker, over all read.
    command : str or None
        The ``benchmark`` line to start from, if there are two kinds of marker.
    """

    errors: list[str]
    markers: dict[str, int]
    command: str | None
    _lines: list[str]

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines))


def inspect_folder(folder: str | os.PathLike[str]) -> Inspection:
    """Read every recording of a folder, one at a time, and describe them.

    Parameters
    ----------
    folder : path
        A folder or file, as for :class:`LocalRecordings`.

    Returns
    -------
    Inspection
        The subjects, sessions, rates, channels and markers, and a command to start from.
    """
    layout = find_layout(folder)
    read, errors = {}, []
    for file in layout.files():
        try:
            read[file] = _without_signals(file.read())
        except (ValueError, OSError) as error:
            errors.append(str(error))
    counts = _count_markers(read.values())
    command = _command(os.fspath(folder), list(read.values()), counts)

    n_sessions = sum(map(len, layout.subjects.values()))
    lines = [
        f"{layout.folder}",
        f"Layout: {layout.kind}; {counted(len(layout.subjects), 'subject')}, "
        f"{counted(n_sessions, 'session')}, {counted(len(layout.files()), 'file')}",
        *_sessions(layout, read),
    ]
    if read:
        lines += ["", "All files", *_item("markers", _describe_markers(counts))]
    if layout.passed_over:
        lines += ["", "Passed over, as the layout has no place for them:"]
        lines += [f"  {label}" for label in layout.passed_over]
    if errors:
        lines += ["", f"{counted(len(errors), 'file')} cannot be read:"]
        lines += [f"  {error}" for error in errors]
    if command:
        lines += ["", "Start from this line. Its classes and window are guesses: check them."]
        lines += [f"  {command}"]
    elif read:
        lines += ["", "A benchmark needs two kinds of marker, one for each class."]
    return Inspection(errors, dict(counts), command, lines)


def _without_signals(recording: Recording) -> Recording:
    return replace(recording, data=np.empty((0, recording.n_samples)), locations=None)


def _count_markers(recordings: Iterable[Recording]) -> Counter[str]:
    """Count the markers. One that two origins use differently is named with its origin."""
    counts: Counter[str] = Counter()
    for recording in recordings:
        counts.update({name: len(samples) for name, samples in _samples(recording).items()})
    return counts


def _samples(recording: Recording) -> dict[str, list[float]]:
    by_text: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for marker in recording.markers:
        by_text[plain(marker.text)][marker.origin].append(marker.sample)
    named: dict[str, list[float]] = {}
    for text, samples in by_text.items():
        origins = distinct_origins(samples, recording.sfreq)
        named |= {f"{s}:{text}" if len(origins) > 1 else text: samples[s] for s in origins}
    return named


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
        for file, run in runs.items()
    }
    yield from _item("not EEG", where(others))
    yield from _item("bad", where({s: spelled(run.bads) for s, run in runs.items()}))
    yield from _item("flat", where({s: spelled(run.flat) for s, run in runs.items()}))
    yield from _item("markers", _describe_markers(_count_markers(runs.values())))
    for file, run in runs.items():
        gaps = 0 if run.epoch_times else len(run.edges()) - 2
        notes = run.notes + [f"It has {counted(gaps, 'gap')}."] * bool(gaps)
        if run.bad_spans:
            notes.append(f"It has {counted(len(run.bad_spans), 'span')} marked as bad.")
        for note in notes:
            yield from _item("note", printable(f"{file.path.name}: {note}"))


def _command(folder: str, recordings: list[Recording], counts: Counter[str]) -> str | None:
    classes = guess_classes(counts)
    if not classes:
        return None
    markers = {marker for own in classes.values() for marker in own}
    onsets, used = [], []
    for recording in recordings:
        samples = [s for name, own in _samples(recording).items() if name in markers for s in own]
        if samples:
            used.append(recording)
            onsets.append([s / recording.sfreq for s in samples if math.isfinite(s)])
    if epochs := [recording.epoch_times for recording in used if recording.epoch_times]:
        tmin, tmax = max(start for start, _ in epochs), min(end for _, end in epochs)
        tmin = max(tmin, 0) if tmax > 0 else tmin
    else:
        tmin, tmax = 0, guess_end(onsets)

    folder = os.path.expanduser(folder)
    words = ["moabb-mmi", "benchmark", "--data", "./" * folder.startswith("-") + folder, "--events"]
    words += [name if own == [name] else f"{name}={','.join(own)}" for name, own in classes.items()]
    words += ["--tmin", f"{tmin:g}", "--tmax", f"{tmax:g}"]
    if len(rates := {recording.sfreq for recording in used}) > 1:
        words += ["--resample", f"{min(rates):g}"]
    return " ".join(map(shell_word, words))
