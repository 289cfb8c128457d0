"""Finds the options with which a folder would be read, by trying those that its files propose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from moabb_mmi.data.recordings.doubts import pooling_pattern
from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.facts import (
    LABELS,
    MARKERS,
    PATTERN,
    RATE,
    NotARecording,
    Proposal,
    ReadingError,
    by_cause,
)
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.in_memory import IN_MEMORY
from moabb_mmi.data.recordings.labelling import SOME_FILE
from moabb_mmi.data.recordings.layout import BIDS, ONE_FILE, Layout, find_layout
from moabb_mmi.data.recordings.pattern import propose_pattern
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.shell import shell_word
from moabb_mmi.data.recordings.survey import Finding, without_frames
from moabb_mmi.names import printable

_FILES_TRIED = 8
_MOST_CAUSES = 3


class Contents(NamedTuple):
    """What some files hold, without their signals, and why the others cannot be read."""

    read: dict[RecordingFile, Recording]
    errors: dict[RecordingFile, Exception]
    findings: dict[str, Finding]

    def causes(self) -> list[tuple[str, str]]:
        """Return each unreadable file's label with the reason."""
        return [(file.label, file.cause_of(error)) for file, error in self.errors.items()]


def read_contents(files: Sequence[RecordingFile]) -> Contents:
    """Read one file at a time. Any recording may turn out to have trials."""
    contents = Contents({}, {}, {})
    for file in files:
        try:
            recording = file.read()
        except (ValueError, OSError) as error:
            contents.findings[file.label] = Finding(error=without_frames(error))
            contents.errors[file] = error
            continue
        contents.findings[file.label] = replace(Finding.of(recording), n_trials=1)
        no_signals = np.empty((0, recording.n_samples))
        contents.read[file] = replace(recording, data=no_signals, locations=None, stamps=None)
    return contents


@dataclass(frozen=True)
class Advice:
    """The options to add, each with its reason, and the layout that they give."""

    proposals: dict[Proposal, str]
    layout: Layout

    @property
    def is_complete(self) -> bool:
        """Whether no value is left for the user to fill in."""
        return not any(proposal.blank for proposal in self.proposals)

    def words(self) -> str:
        """Write the options for a command line."""
        return " ".join(
            f"{proposal.option} {proposal.blank or shell_word(proposal.value)}"
            for proposal in self.proposals
        )


def advise(layout: Layout, contents: Contents) -> Advice:
    """Follow the proposals one after the other, on a few files, while they do no harm."""
    no_recordings = {file.label for file, error in contents.errors.items() if _is_no_use(error)}
    proposals: dict[Proposal, str] = {}
    tried: set[Proposal] = set()
    while True:
        taken = {proposal.option for proposal in proposals}
        if LABELS in taken:  # a column that stood for the labels may then mark the trials' starts
            taken.discard(MARKERS)
        for proposal, reason in _candidates(layout, contents, no_recordings):
            if proposal.option in taken or proposal in tried or not proposal.value:
                continue
            tried.add(proposal)
            if outcome := _tried(layout, proposal, contents, no_recordings):
                layout, contents = outcome
                proposals = {
                    old: proposals[old] for old in proposals if old.option != proposal.option
                }
                proposals[proposal] = reason
                break
        else:
            return Advice(proposals, layout)


def _is_no_use(error: Exception) -> bool:
    return isinstance(error, NotARecording) and error.proposal is None


def _candidates(
    layout: Layout, contents: Contents, no_recordings: set[str]
) -> Iterator[tuple[Proposal, str]]:
    """Yield what unreadable files ask for, then what would give classes, then several people."""
    kinds = [{plain(marker.text) for marker in read.markers} for read in contents.read.values()]
    n_marked = sum(len(of_file) > 1 for of_file in kinds)
    has_classes = len(set().union(*kinds)) > 1
    for file in sorted(contents.errors, key=_size, reverse=True):
        error = contents.errors[file]
        is_needed = not (has_classes and isinstance(error, NotARecording))
        if isinstance(error, ReadingError) and error.proposal and is_needed:
            yield error.proposal, f"{file.label}: {file.cause_of(error)}"
    may_name = not layout.pattern and layout.kind not in (BIDS, ONE_FILE)
    recordings = layout.without(dict.fromkeys(no_recordings, ""))
    if may_name and recordings.subjects and 2 * n_marked <= len(kinds):
        pattern = propose_pattern([file.label for file in recordings.files()], with_class=True)
        if pattern and "{class}" in pattern:
            yield Proposal(PATTERN, pattern), "The files' names seem to tell their classes."
    for file, recording in list(contents.read.items())[: 2 * _FILES_TRIED]:
        if recording.proposal and (recording.notes or not has_classes):
            yield recording.proposal, f"That seems to mark the trials of {file.label}."
        if LABELS not in recording.facts and not (file.events or file.bids_root):
            proposal = file.completed(SOME_FILE)
            # Beside a recording that has classes, a file of its very name is rather an export.
            if not (has_classes and proposal.value.startswith("*.")):
                yield proposal, f"The labels of {file.label} seem to lie beside it."
    # While no file has classes, the part of the names that varies may as well be those.
    if may_name and (has_classes or not kinds) and (pattern := pooling_pattern(recordings)):
        yield Proposal(PATTERN, pattern), "The files' names seem to tell several people."


def _tried(
    layout: Layout, proposal: Proposal, before: Contents, no_recordings: set[str]
) -> tuple[Layout, Contents] | None:
    """Read a few files with one more option, or return None if that spoils one that was read."""
    pattern, reading = layout.pattern, layout.reading
    if proposal.option == PATTERN:
        pattern = proposal.value
    else:
        value: Any = float(proposal.value) if proposal.option == RATE else proposal.value
        reading = replace(reading, **{proposal.option[2:].replace("-", "_"): value})
    try:
        layout = find_layout(layout.folder, pattern, reading)
    except ValueError:
        return None
    files = [file for file in layout.files() if file.label not in no_recordings]
    spread = files[:: -(-len(files) // _FILES_TRIED) or 1]
    contents = read_contents(list(dict.fromkeys([*files[:2], *spread])))
    was_read = {file.label for file in before.read}
    for file, error in contents.errors.items():
        if file.label in was_read and not getattr(error, "proposal", None):
            return None
    return layout, contents


def _size(file: RecordingFile) -> int:
    return file.path.stat().st_size if file.path.exists() else 0


def check_readable(layout: Layout) -> None:
    """Raise if no file can be read, with each cause once and the options that would mend that."""
    errors: dict[RecordingFile, Exception] = {}
    for file in layout.files():
        _, failed, _ = read_contents([file])
        if not failed:
            return
        errors |= failed
    first = next(iter(errors.values()))
    if isinstance(first, OSError) or layout.kind == IN_MEMORY:
        raise first
    contents = Contents({}, errors, {})
    lines = [f"No file of {layout.folder} can be read."]
    causes = sorted(by_cause(contents.causes()), key=lambda cause: -len(cause.labels))
    lines += map(str, causes[:_MOST_CAUSES])
    if words := advise(layout, contents).words():
        lines.append(f"Try adding {words}, and check the result with `moabb-mmi inspect`.")
    raise ValueError("\n".join(map(printable, lines)))
