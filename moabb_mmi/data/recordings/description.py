"""The lines in which ``moabb-mmi inspect`` describes a folder's sessions and files."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats import suffix_of
from moabb_mmi.data.recordings.layout import BIDS, Layout
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.suggestion import count_markers, count_parts
from moabb_mmi.names import channel_key, counted, listed, natural_key, printable

Runs = Mapping[RecordingFile, Recording]

_WIDTH = 100
_TITLE_WIDTH = 10
_MOST_MARKERS = 60
_LONGEST_NAME = 120
_TYPE_NAMES = {"stim": "trigger", "misc": "other", "eog": "EOG", "emg": "EMG", "ecg": "ECG"}
# Stands for a space at which no line may break.
_TIE = "\0"


def describe_folder(layout: Layout, read: Runs) -> list[str]:
    """Describe each session, the markers of all files, and what is passed over."""
    n_sessions = sum(map(len, layout.subjects.values()))
    lines = [
        f"{layout.folder}",
        f"Layout: {layout.kind}; {counted(len(layout.subjects), 'subject')}, "
        f"{counted(n_sessions, 'session')}, {counted(len(layout.files()), 'file')}",
        *_sessions(layout, read),
    ]
    if read:
        lines += ["", "All files", *_item("markers", _markers(count_markers(read.values())))]
        if parts := count_parts(read.values()):
            lines += _item("or finer", _markers(parts))
    return [*lines, *_passed_over(layout)]


def _sessions(layout: Layout, read: Runs) -> Iterator[str]:
    first_with: dict[tuple[str, ...], str] = {}  # the first session with each set of channels
    for subject, sessions in layout.subjects.items():
        for session, files in sessions.items():
            place = f"{printable(subject)}, session {printable(session)}"
            yield ""
            yield f"Subject {place}"
            yield from _item("files", ", ".join(_file_name(file, file in read) for file in files))
            runs = {file: read[file] for file in files if file in read}
            if runs:
                yield from _rates_and_epochs(runs)
                yield from _channels(runs, f"subject {place}", first_with)
                yield from _item("markers", _markers(count_markers(runs.values())))
                yield from _notes(runs)


def _file_name(file: RecordingFile, is_read: bool) -> str:
    return _name(file.path.name) if is_read else f"{_name(file.path.name)}{_TIE}(unreadable)"


def _rates_and_epochs(runs: Runs) -> Iterator[str]:
    seconds = sum(run.n_samples / run.sfreq for run in runs.values())
    rates = _with_files({file: [f"{run.sfreq:g}{_TIE}Hz"] for file, run in runs.items()})
    yield from _item("rate", f"{rates}; {seconds:.0f}{_TIE}s in all")
    windows: dict[RecordingFile, list[str]] = {file: [] for file in runs}
    for file, run in runs.items():
        if run.epoch_times:
            windows[file].append(f"{run.epoch_times[0]:g} to {run.epoch_times[1]:g} s")
    yield from _item("epochs", _with_files(windows))


def _channels(runs: Runs, title: str, first_with: dict[tuple[str, ...], str]) -> Iterator[str]:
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
    every = tuple(dict.fromkeys(name for names in eeg.values() for name in names))
    is_regular = all(len(names) == len(every) for names in eeg.values())
    if is_regular and first_with.setdefault(every, title) != title:
        channels = f"as in {first_with[every]}"
    else:
        channels = _with_files(eeg)
    yield from _item("EEG", f"{counted(len(every), 'channel')}: {channels}")
    yield from _item("not EEG", _with_files({file: _not_eeg(run) for file, run in runs.items()}))
    yield from _item("bad", _with_files({file: spelled(run.bads) for file, run in runs.items()}))
    yield from _item("flat", _with_files({file: spelled(run.flat) for file, run in runs.items()}))


def _not_eeg(run: Recording) -> list[str]:
    pairs = zip(run.names, run.types, strict=True)
    typed = [f"{_name(name)}{_TIE}({_TYPE_NAMES[kind]})" for name, kind in pairs if kind != "eeg"]
    return typed + [_name(name) for name in dict.fromkeys(run.unread)]


def _notes(runs: Runs) -> Iterator[str]:
    for file, run in runs.items():
        notes = list(run.notes)
        n_gaps = 0 if run.epoch_times else len(run.edges()) - 2
        if n_gaps:
            notes.append(f"It has {counted(n_gaps, 'gap')}.")
        if run.bad_spans:
            notes.append(f"It has {counted(len(run.bad_spans), 'span')} marked as bad.")
        for note in notes:
            yield from _item("note", printable(f"{file.path.name}: {note}"))


def _passed_over(layout: Layout) -> Iterator[str]:
    used = {part for file in layout.files() for part in file.parts()}
    by_reason = defaultdict(list)
    for label, reason in layout.passed_over.items():
        by_reason[reason].append(label)
    for label in layout.other_files:
        path = layout.folder / label
        if path in used:
            continue
        if suffix_of(path) and layout.kind != BIDS:
            reason = "it is no recording, or others come first; --pattern can name it"
        else:
            reason = "it is no recording in a form that is read"
        by_reason[reason].append(label)
    for reason, labels in by_reason.items():
        yield ""
        yield f"Passed over, as {reason}:"
        for line in _item("", ", ".join(map(_name, labels))):
            yield line[_TITLE_WIDTH:]


def _with_files(names_of: Mapping[RecordingFile, list[str]]) -> str:
    """List names, each with the files that it holds for unless that is all."""
    holders = defaultdict(list)
    for file, names in names_of.items():
        for name in names:
            holders[name].append(file.path.name)
    by_place = defaultdict(list)
    for name, files in holders.items():
        place = "" if len(files) == len(names_of) else f" (in {listed(files, 3)})"
        by_place[place].append(name)
    return "; ".join(", ".join(names) + place for place, names in by_place.items())


def _markers(counts: Counter[str]) -> str:
    shown = sorted((name for name, _ in counts.most_common(_MOST_MARKERS)), key=natural_key)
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
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=f"  {title:<{_TITLE_WIDTH}}",
        subsequent_indent=" " * (2 + _TITLE_WIDTH),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_TIE, " ") for line in lines]
