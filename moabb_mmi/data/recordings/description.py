"""The lines in which ``moabb-mmi inspect`` describes a folder's sessions and files."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from moabb_mmi.data.recordings.account import Account
from moabb_mmi.data.recordings.facts import (
    FILE,
    GUESS,
    LABELS,
    PATTERN,
    SIGNAL,
    START,
    USER,
    by_cause,
)
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats import suffix_of
from moabb_mmi.data.recordings.layout import BIDS, Layout
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.suggestion import count_markers, count_parts
from moabb_mmi.names import channel_key, counted, listed, natural_key, printable

Runs = Mapping[RecordingFile, Recording]

_WIDTH = 100
_TITLE_WIDTH = 10
_MOST_MARKERS, _MARKERS_IN_A_ROW = 40, 5
_USUAL_SESSIONS, _MOST_SESSIONS = 12, 20
_MOST_CAUSES = 6
_MOST_NAMES = 70
_LONGEST_NAME = 120
_TYPE_NAMES = {"stim": "trigger", "misc": "other", "eog": "EOG", "emg": "EMG", "ecg": "ECG"}
# The options whose form their names do not tell.
_FORMS = {
    SIGNAL: "--signal 1-8, or with names --signal 1-3=C3,Cz,C4",
    LABELS: "--labels :VARIABLE",
    START: "--epoch-start -0.5",
}
# Stands for a space at which no line may break.
_TIE = "\0"
_OPTION = re.compile(r"(--[a-z-]+) ")


def describe_folder(layout: Layout, read: Runs, account: Account) -> list[str]:
    """Describe the sessions, all files together, the guesses, and what is passed over."""
    n_sessions = sum(map(len, layout.subjects.values()))
    lines = [
        f"{layout.folder}",
        f"Layout: {layout.kind}; {counted(len(layout.subjects), 'subject')}, "
        f"{counted(n_sessions, 'session')}, {counted(len(layout.files()), 'file')}",
    ]
    if read:
        lines += ["", *_sessions(layout, read), "", "All files"]
        lines += _item("files", _joined([_name(file.label) for file in read], 4))
        lines += [*_rates_and_epochs(read), *_channels(read)]
        lines += _item("markers", _markers(count_markers(read.values())))
        if parts := count_parts(read.values()):
            lines += _item("or finer", _markers(parts))
        lines += [*_notes(read), *_origins(account, next(iter(read)).label)]
    return [*lines, *_passed_over(layout)]


def paragraph(text: str, indent: str = "") -> list[str]:
    """Break a text into lines. In a list, which has an indent, the later lines hang."""
    hanging = f"{indent}  " if indent else ""
    return _wrapped(printable(text), indent, hanging)


def _sessions(layout: Layout, read: Runs) -> list[str]:
    """Tabulate the first sessions, and the first of each kind among the others."""
    rows = [["subject", "session", "files", "seconds", "Hz", "EEG", "markers"]]
    kinds, n_hidden = set(), 0
    for subject, sessions in layout.subjects.items():
        for session, files in sessions.items():
            runs = [read[file] for file in files if file in read]
            rates = listed(dict.fromkeys(f"{run.sfreq:g}" for run in runs), 2)
            sizes = listed(dict.fromkeys(len(run.eeg) for run in runs), 2)
            counts = count_markers(runs)
            kind = (len(files), len(runs), rates, sizes, frozenset(counts))
            if len(rows) > (_USUAL_SESSIONS if kind in kinds else _MOST_SESSIONS):
                n_hidden += 1
                continue
            kinds.add(kind)
            n_files = str(len(files)) if len(runs) == len(files) else f"{len(runs)} of {len(files)}"
            seconds = f"{sum(run.n_samples / run.sfreq for run in runs):.0f}"
            markers = _markers(counts, _MARKERS_IN_A_ROW).replace(_TIE, " ")
            rows.append(
                [printable(subject), printable(session), n_files, seconds, rates, sizes, markers]
            )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return [*lines, f"and {counted(n_hidden, 'more session')}"] if n_hidden else lines


def _origins(account: Account, label: str) -> Iterator[str]:
    if account.electrodes:
        yield ""
        yield "Faulty electrodes"
        for sentence in account.electrodes:
            sentence, option, channels = sentence.partition("--channels")
            yield from paragraph(sentence, "  ")
            if option:
                yield f"    {option}{channels}"  # in one line, to be copied
    if account.facts:
        yield ""
        yield "Who says what"
    yield from _item("you", account.topics(USER))
    yield from _item("files", account.topics(FILE))
    for guess in account.guesses():
        yield from _item("guess", guess)
    guessed = {fact.option for fact in account.facts if fact.origin == GUESS}
    yield from _item(
        "such as", "; ".join(form for option, form in _FORMS.items() if option in guessed)
    )
    if PATTERN in guessed:
        yield from _item(
            "a pattern",
            f"is a path such as {_name(label)}, with {{subject}}, {{session}}, {{run}} or "
            "{class} for the parts that tell those, and * for others. Only files that match "
            "are read, and {run=4,8} matches those two runs.",
        )


def _rates_and_epochs(runs: Runs) -> Iterator[str]:
    seconds = sum(run.n_samples / run.sfreq for run in runs.values())
    rates = _with_files({file: [f"{run.sfreq:g}{_TIE}Hz"] for file, run in runs.items()})
    yield from _item("rate", f"{rates}; {seconds:.0f}{_TIE}s in all")
    windows: dict[RecordingFile, list[str]] = {file: [] for file in runs}
    for file, run in runs.items():
        if run.epoch_times:
            windows[file].append(f"{run.epoch_times[0]:g} to {run.epoch_times[1]:g} s")
    yield from _item("epochs", _with_files(windows))


def _channels(runs: Runs) -> Iterator[str]:
    """List the channels, each as the first run that has it spells it."""
    spelling: dict[str, str] = {}
    for run in runs.values():
        spelling = {channel_key(name): name for name in run.names} | spelling
    first_names = next(iter(runs.values())).names

    def spelled(names: Iterable[str]) -> list[str]:
        return [
            _name(name if name in first_names else spelling[channel_key(name)]) for name in names
        ]

    eeg = {file: spelled(run.eeg) for file, run in runs.items()}
    every = {name for names in eeg.values() for name in names}
    yield from _item("EEG", f"{counted(len(every), 'channel')}: {_with_files(eeg)}")
    yield from _item("not EEG", _with_files({file: _not_eeg(run) for file, run in runs.items()}))
    yield from _item("bad", _with_files({file: spelled(run.bads) for file, run in runs.items()}))
    yield from _item("flat", _with_files({file: spelled(run.flat) for file, run in runs.items()}))


def _not_eeg(run: Recording) -> list[str]:
    pairs = zip(run.names, run.types, strict=True)
    typed = [f"{_name(name)}{_TIE}({_TYPE_NAMES[kind]})" for name, kind in pairs if kind != "eeg"]
    return typed + [_name(name) for name in dict.fromkeys(run.unread)]


def _notes(runs: Runs) -> Iterator[str]:
    notes = []
    for file, run in runs.items():
        notes += [(file.label, note) for note in run.notes]
        n_gaps = 0 if run.epoch_times else len(run.edges()) - 2
        if n_gaps:
            notes.append((file.label, f"It has {counted(n_gaps, 'gap')}."))
        if run.bad_spans:
            notes.append(
                (file.label, f"It has {counted(len(run.bad_spans), 'span')} marked as bad.")
            )
    causes = by_cause(notes)
    for cause in causes[:_MOST_CAUSES]:
        yield from _item("note", printable(cause))
    if causes[_MOST_CAUSES:]:
        yield from _item("note", f"There are {len(causes) - _MOST_CAUSES} more.")


def _passed_over(layout: Layout) -> Iterator[str]:
    used = {part for file in layout.files() for part in file.parts()}
    reasons = dict(layout.passed_over)
    for label in layout.other_files:
        path = layout.folder / label
        if path in used:
            continue
        if suffix_of(path) and layout.kind != BIDS:
            reasons[label] = "it is no recording, or others come first; --pattern can name it"
        else:
            reasons[label] = "it is no recording in a form that is read without a --reader"
    causes = by_cause(reasons.items())
    if causes:
        yield ""
        yield "Passed over"
    for cause in causes[:_MOST_CAUSES]:
        yield from paragraph(f"{cause.files}, as {cause.text}.", "  ")
    if causes[_MOST_CAUSES:]:
        yield f"  There are {counted(len(causes) - _MOST_CAUSES, 'other cause')}."


def _with_files(names_of: Mapping[RecordingFile, list[str]]) -> str:
    """List names, each with the files that it holds for unless that is all."""
    holders = defaultdict(list)
    for file, names in names_of.items():
        for name in names:
            holders[name].append(file.label)
    by_place = defaultdict(list)
    for name, files in holders.items():
        place = "" if len(files) == len(names_of) else f" (in {listed(files, 2)})"
        by_place[place].append(name)
    parts = [_joined(names) + place for place, names in by_place.items()]
    if parts[_MOST_CAUSES:]:
        parts[_MOST_CAUSES:] = ["and others"]
    return "; ".join(parts)


def _joined(names: list[str], most: int = _MOST_NAMES) -> str:
    """As ``listed``, for names that are printable already and may hold ties."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if names[most:] else shown


def _markers(counts: Counter[str], most: int = _MOST_MARKERS) -> str:
    shown = sorted((name for name, _ in counts.most_common(most)), key=natural_key)
    text = ", ".join(f"{_name(name)}{_TIE}({counts[name]})" for name in shown)
    if len(counts) > len(shown):
        text += f" and {len(counts) - len(shown)} rarer ones"
    return text or "none"


def _name(text: str) -> str:
    """Quote a name if it could be misread in a list, and keep it on one line."""
    if len(text) > _LONGEST_NAME:
        text = f"{text[:_LONGEST_NAME]}..."
    is_plain = text and not set(text) & set(" ,'\"")
    return printable(text if is_plain else repr(text)).replace(" ", _TIE)


def _item(title: str, text: str) -> list[str]:
    return _wrapped(text, f"  {title:<{_TITLE_WIDTH}}", " " * (2 + _TITLE_WIDTH))


def _wrapped(text: str, first_indent: str, indent: str) -> list[str]:
    lines = textwrap.wrap(
        _OPTION.sub(rf"\1{_TIE}", text),
        _WIDTH,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_TIE, " ") for line in lines]
