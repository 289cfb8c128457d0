"""What names alone leave open about a folder: which files are used, and what the user must hear."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from moabb_mmi.data.recordings.facts import READER_ADVICE, NotARecording, by_cause
from moabb_mmi.data.recordings.folder import DOCUMENTS
from moabb_mmi.data.recordings.formats import rank_of
from moabb_mmi.data.recordings.in_memory import IN_MEMORY
from moabb_mmi.data.recordings.layout import BIDS, ONE_FILE, WITH_SESSIONS, Layout
from moabb_mmi.data.recordings.pattern import propose_pattern
from moabb_mmi.data.recordings.survey import Finding
from moabb_mmi.names import listed

# Smaller files are no recordings in a form that is not read.
_SMALLEST_RECORDING = 50_000


def has_doubts(layout: Layout) -> bool:
    """Tell whether the subjects and sessions depend on what the files hold."""
    if layout.kind == IN_MEMORY:
        return False
    return bool(layout.loose or layout.reading.reader) or any(
        rank_of(file.path) for file in layout.files()
    )


def pooled_people(layout: Layout, findings: Mapping[str, Finding]) -> dict[str, list[str]]:
    """Return the people of each file that holds several, unless a pattern names the subjects."""
    if not has_doubts(layout) or layout.pattern_names_subjects:
        return {}
    return {label: finding.people for label, finding in findings.items() if finding.people}


def settle(layout: Layout, findings: Mapping[str, Finding]) -> Layout:
    """Decide on loose files, and drop the folders whose tables are logs, exports or copies."""
    layout = layout.settled({label: finding.own_trials for label, finding in findings.items()})
    lowest = min(rank_of(file.path) for file in layout.files())
    reasons = {}
    for subject in layout.subjects:
        files = layout.files(subject)
        rank = min(rank_of(file.path) for file in files)
        if rank == 0:
            continue
        of_subject = {file.label: findings[file.label] for file in files}
        # Among tables alone, one that cannot be read or has no trial is a subject's failure.
        is_idle = all(
            finding.reason or (rank > lowest and not finding.own_trials)
            for finding in of_subject.values()
        )
        for label, finding in of_subject.items():
            if is_idle or isinstance(finding.error, NotARecording):
                reasons[label] = finding.reason or _why_idle(finding)
    return layout if len(reasons) == len(layout.files()) else layout.without(reasons)


def _why_idle(finding: Finding) -> str:
    if finding.error:
        return f"it fails: {finding.error}".removesuffix(".")
    return "it has no trial of the classes"


def notices(layout: Layout) -> Iterator[str]:
    """Name the recordings and people that are left out, and files that pool several people."""
    for cause in by_cause(layout.passed_over.items()):
        yield f"Passed over {cause.files}, as {cause.text}."
    if layout.pattern or layout.kind in (IN_MEMORY, BIDS, ONE_FILE):
        return
    if unread := _unread(layout):
        yield (
            f"Not read: {listed(unread, 5)}. If these are recordings, name them with --pattern. "
            f"{READER_ADVICE}"
        )
    if proposal := pooling_pattern(layout):
        yield (
            "The files' names suggest several people, but they are scored as one person. If they "
            f'are several, add --pattern "{proposal}".'
        )


def pooling_pattern(layout: Layout) -> str | None:
    """Return a pattern that parts the files of a subject into several people, if there is one."""
    if layout.kind in (BIDS, ONE_FILE):
        return None
    for subject in layout.subjects:
        names = [file.path.name for file in layout.files(subject)]
        if for_names := propose_pattern(names, with_class=False):
            labels = [file.label for file in layout.files()]
            return propose_pattern(labels, with_class=False) or f"**/{for_names}"
    return None


def _unread(layout: Layout) -> list[str]:
    """List what may be a recording in the folder of a person or session that has no other."""
    depth = 2 if layout.kind == WITH_SESSIONS else 1

    def place_of(label: str) -> tuple[str, ...]:
        return tuple(label.split("/")[:-1][:depth])

    used = {place_of(label) for label in layout.passed_over}
    used |= {place_of(file.label) for file in layout.files()}
    used |= {place[:1] for place in used}
    return [
        label
        for label in layout.other_files
        if "/" in label and place_of(label) not in used and _may_be_recording(layout.folder / label)
    ]


def _may_be_recording(path: Path) -> bool:
    is_document = path.suffix.lower() in DOCUMENTS
    return not is_document and path.is_file() and path.stat().st_size > _SMALLEST_RECORDING
