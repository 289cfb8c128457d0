"""What a benchmark could not score, which its results alone do not show."""

import json
from collections import defaultdict
from typing import Any

from moabb_mmi.names import Subject, format_subjects
from moabb_mmi.report.results.loading import Results
from moabb_mmi.report.results.predictions import beside

_UNFINISHED = ("running", "interrupted")


def gaps_of(results: Results) -> list[str]:
    """Read the manifest beside a benchmark's results; there are no gaps in any other results."""
    path = beside(results, "manifest.json")
    if path is None:
        return []
    try:
        return _gaps(json.loads(path.read_bytes()))
    except (OSError, ValueError, KeyError, TypeError):
        return []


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
