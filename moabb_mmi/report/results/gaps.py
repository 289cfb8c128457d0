"""What a benchmark could not score, which its results alone do not show."""

import json
from collections import defaultdict
from contextlib import suppress

from moabb_mmi.names import Subject, format_subjects
from moabb_mmi.report.results.loading import Results
from moabb_mmi.report.results.predictions import beside

_UNFINISHED = ("running", "interrupted")


def gaps_of(results: Results) -> list[str]:
    """Read the manifest beside a benchmark's results; there are no gaps in any other results."""
    if not (path := beside(results, "manifest.json")):
        return []
    with suppress(OSError, ValueError, KeyError, TypeError):
        manifest = json.loads(path.read_bytes())
        subjects: dict[tuple[str, str], set[Subject]] = defaultdict(set)
        for failure in manifest["failures"]:
            where = ", ".join(filter(None, [failure["dataset"], failure["pipeline"]]))
            cause = failure["message"]
            if failure["kind"] == "download":
                cause = "The files could not be downloaded."
            subjects[where, cause] |= {failure["subject"]} - {None}
        stopped = ["It was stopped before its end."] * (manifest["status"] in _UNFINISHED)
        return stopped + [
            f"{where}{', subject ' * bool(who)}{format_subjects(who)}: {cause}".removeprefix(": ")
            for (where, cause), who in subjects.items()
        ]
    return []
