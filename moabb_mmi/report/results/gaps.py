"""What a benchmark could not score, which its results alone do not show."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

from moabb_mmi.names import Subject, format_subjects
from moabb_mmi.report.results.records import RunRecord

_UNFINISHED = ("running", "interrupted")


def gaps_in(records: list[RunRecord]) -> list[str]:
    """Say what each of these benchmarks left unscored."""
    gaps = []
    for record in records:
        prefix = f"{record.folder}: " if len(records) > 1 else ""
        with suppress(KeyError, TypeError):
            gaps += [prefix + gap for gap in _gaps(record.manifest)]
    return gaps


def _gaps(manifest: dict[str, Any]) -> list[str]:
    subjects: dict[tuple[str, str], set[Subject]] = defaultdict(set)
    for failure in manifest["failures"]:
        where = ", ".join(filter(None, [failure["dataset"], failure["pipeline"]]))
        cause = failure["message"]
        if failure["kind"] == "download":
            cause = "The files could not be downloaded."
        subjects[where, cause] |= {failure["subject"]} - {None}
    gaps = ["It was stopped before its end."] if manifest["status"] in _UNFINISHED else []
    for (where, cause), who in subjects.items():
        place = f"{where}, subject {format_subjects(who)}" if who else where
        gaps.append(f"{place}: {cause}" if place else cause)
    return gaps
