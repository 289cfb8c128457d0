"""What names alone leave open about a folder: which files are used, and what the user must hear."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from moabb_mmi.data.recordings.formats import rank_of
from moabb_mmi.data.recordings.in_memory import IN_MEMORY
from moabb_mmi.data.recordings.layout import Layout
from moabb_mmi.data.recordings.pattern import propose_pattern
from moabb_mmi.data.recordings.recording import NotARecording
from moabb_mmi.data.recordings.survey import Finding
from moabb_mmi.names import listed

# Files of these kinds, or smaller, are no recordings in a form that is not read.
_DOCUMENTS = (
    ".pdf",
    ".png",
    ".jpg",
    ".jpeg",
    ".svg",
    ".html",
    ".ipynb",
    ".doc",
    ".docx",
    ".mp4",
    ".wav",
)
_SMALLEST_RECORDING = 50_000


def has_doubts(layout: Layout) -> bool:
    """Tell whether the subjects and sessions depend on what the files hold."""
    return layout.kind != IN_MEMORY and bool(
        layout.loose or any(rank_of(it.path) for it in layout.files())
    )


def settle(layout: Layout, findings: Mapping[str, Finding]) -> Layout:
    """Decide on loose files, and drop the folders whose tables are logs, exports or copies."""
    layout = layout.settled({label: finding.own_trials for label, finding in findings.items()})
    lowest, reasons = min(rank_of(file.path) for file in layout.files()), {}
    for subject in layout.subjects:
        own = {file.label: findings[file.label] for file in layout.files(subject)}
        rank = min(rank_of(file.path) for file in layout.files(subject))
        # Among tables alone, one that cannot be read or has no trial is a subject's failure.
        is_idle = all(it.reason or (rank > lowest and not it.own_trials) for it in own.values())
        for label, it in own.items():
            if rank and (is_idle or isinstance(it.error, NotARecording)):
                reasons[label] = it.reason or _why_idle(it)
    return layout if len(reasons) == len(layout.files()) else layout.without(reasons)


def _why_idle(finding: Finding) -> str:
    return (
        f"it fails: {finding.error}".removesuffix(".")
        if finding.error
        else "it has no trial of the classes"
    )


def notices(layout: Layout, pattern: str | None) -> Iterator[str]:
    """Name the recordings and people that are left out, and files that pool several people."""
    by_reason = defaultdict(list)
    for label, reason in layout.passed_over.items():
        by_reason[reason].append(label)
    for reason, labels in by_reason.items():
        yield f"Passed over {listed(labels, 5)}, as {reason}."
    if pattern or layout.kind in (IN_MEMORY, "BIDS", "one file"):
        return
    if unread := _unread(layout):
        yield (
            f"Not read: {listed(unread, 5)}. If these are recordings, name them with --pattern, "
            "or pass them to study.benchmark as Epochs or Raw."
        )
    if proposal := pooling_pattern(layout):
        yield (
            "The files' names suggest several people, but they are scored as one person. If they "
            f'are several, add --pattern "{proposal}".'
        )


def pooling_pattern(layout: Layout) -> str | None:
    """Return a pattern that parts the files of a subject into several people, if there is one."""
    for subject in layout.subjects if layout.kind not in ("BIDS", "one file") else ():
        names = [file.path.name for file in layout.files(subject)]
        if propose_pattern(names, with_class=False):
            labels = [file.label for file in layout.files()]
            return propose_pattern(labels, False) or f"**/{propose_pattern(names, False)}"
    return None


def _unread(layout: Layout) -> list[str]:
    """List what may be a recording in the folder of a person or session that has no other."""
    depth = 2 if layout.kind == "subject/session/files" else 1
    used = {
        tuple(it.split("/")[:-1][:depth])
        for it in (*layout.passed_over, *(f.label for f in layout.files()))
    }
    used |= {place[:1] for place in used}
    return [
        label
        for label in layout.other_files
        if "/" in label
        and tuple(label.split("/")[:-1][:depth]) not in used
        and not label.lower().endswith(_DOCUMENTS)
        and (path := layout.folder / label).is_file()
        and path.stat().st_size > _SMALLEST_RECORDING
    ]
