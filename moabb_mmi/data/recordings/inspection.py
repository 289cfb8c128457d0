"""Reads a folder of recordings and says where to start, for ``moabb-mmi inspect``."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace

from moabb_mmi.data.recordings.account import Account, rate_conflict
from moabb_mmi.data.recordings.advice import Advice, Contents, advise, read_contents
from moabb_mmi.data.recordings.description import describe_folder, paragraph
from moabb_mmi.data.recordings.doubts import pooled_people, settle
from moabb_mmi.data.recordings.facts import GUESS, READER_ADVICE, USER, by_cause
from moabb_mmi.data.recordings.layout import Layout, find_layout
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.suggestion import command_line, count_markers, suggest
from moabb_mmi.data.recordings.survey import survey
from moabb_mmi.data.recordings.user_reader import Reader
from moabb_mmi.names import counted, printable

_MOST_CAUSES = 8
_NO_CLASSES = (
    "A benchmark needs two kinds of marker, one for each class. If they are in a table's column, "
    "give --marker-column; if in a variable or in another file, --labels; if in the files' names, "
    f"--pattern with {{class}}. {READER_ADVICE}"
)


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
    signal: str | None = None,
    labels: str | os.PathLike[str] | None = None,
    epoch_start: float | None = None,
    reader: Reader | None = None,
) -> Inspection:
    """Read every recording of a folder, one at a time, and describe them.

    Parameters
    ----------
    folder : path
        A folder or file, as for :class:`LocalRecordings`.
    pattern, sfreq, marker_column, axes, signal, labels, epoch_start, reader : optional
        How to read the files, as for :class:`LocalRecordings`.

    Returns
    -------
    Inspection
        The subjects, sessions, rates, channels and markers, the guesses, what is passed over, and
        a command to start from.
    """
    reading = Reading.of(sfreq, marker_column, axes, signal, labels, epoch_start, reader)
    layout = find_layout(folder, pattern, reading)
    contents = read_contents(layout.files())
    advice = advise(layout, contents)
    if advice.proposals and advice.is_complete:
        layout = advice.layout
        contents = read_contents(layout.files())
    if people := pooled_people(layout, contents.findings):
        layout = layout.by_person(people)
        contents = read_contents(layout.files())
    layout, contents = _settled(layout, contents)
    errors = [
        printable(f"Cannot read {file.path}. {file.cause_of(error)}")
        for file, error in contents.errors.items()
    ]

    lines = describe_folder(layout, contents.read, _account(layout, contents, advice))
    lines += _errors(contents)
    blanks = "" if advice.is_complete else advice.words()
    if conflict := rate_conflict(contents.findings):
        errors.append(str(conflict))
        lines += ["", *paragraph(str(conflict))]
        blanks = blanks or "--sfreq HZ"
    lines += _reasons(advice, contents)

    start, command = suggest(list(contents.read.values())), None
    options = {"pattern": layout.pattern} | layout.reading.options()
    if blanks:
        lines += ["", "Only you know what stands here in capitals. Fill it in, and look again:"]
        lines.append(f"  {command_line(['inspect'], os.fspath(folder), options)} {blanks}")
    elif start:
        command = start.command(os.fspath(folder), options)
        lines += ["", "Start from this line. Its classes and window are guesses: check them."]
        lines.append(f"  {command}")
    elif contents.read:
        lines += ["", *paragraph(_NO_CLASSES)]
    return Inspection(errors, dict(count_markers(contents.read.values())), command, lines)


def _settled(layout: Layout, contents: Contents) -> tuple[Layout, Contents]:
    """Pass over the files that a benchmark would, unless none can be read."""
    if not contents.read:
        return layout, contents
    findings = contents.findings
    if start := suggest(list(contents.read.values())):
        findings = survey(layout.files(), start.classes, start.window)
    layout = settle(layout, findings)
    reasons = {file.label: findings[file.label].reason for file in layout.files()}
    layout = layout.without({label: reason for label, reason in reasons.items() if reason})
    read = {file: contents.read[file] for file in layout.files() if file in contents.read}
    for file, recording in read.items():
        if findings[file.label].copied:
            recording.notes.append(findings[file.label].note)
    errors = {file: contents.errors[file] for file in layout.files() if file in contents.errors}
    return layout, Contents(
        read, errors, {file.label: findings[file.label] for file in layout.files()}
    )


def _account(layout: Layout, contents: Contents, advice: Advice) -> Account:
    """Sum up the files. What a proposed option states is not the user's word yet."""
    account = Account.of(layout, contents.findings)
    proposed = {proposal.option for proposal in advice.proposals}
    facts = {
        fact._replace(origin=GUESS)
        if fact.origin == USER and fact.option in proposed
        else fact: count
        for fact, count in account.facts.items()
    }
    return replace(account, facts=facts)


def _errors(contents: Contents) -> Iterator[str]:
    if not contents.errors:
        return
    yield ""
    yield f"{counted(len(contents.errors), 'file')} cannot be read:"
    causes = by_cause(contents.causes())
    for cause in causes[:_MOST_CAUSES]:
        yield from paragraph(str(cause), "  ")
    if causes[_MOST_CAUSES:]:
        yield f"  There are {counted(len(causes) - _MOST_CAUSES, 'other cause')}."


def _reasons(advice: Advice, contents: Contents) -> Iterator[str]:
    """Give the reason for each proposed option, unless it stands among the errors."""
    said = {f"{label}: {cause}" for label, cause in contents.causes()}
    reasons = {proposal: text for proposal, text in advice.proposals.items() if text not in said}
    if reasons:
        yield ""
        yield "The files were read with these options added:" if advice.is_complete else "Also:"
    for proposal, reason in reasons.items():
        words = Advice({proposal: reason}, advice.layout).words()
        yield f"  {words}"
        yield from paragraph(reason, "    ")
