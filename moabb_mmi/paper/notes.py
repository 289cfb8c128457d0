"""What a run must tell its reader: absent rows, failed subjects and warnings."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from moabb_mmi.data.datasets import format_subjects
from moabb_mmi.paper.subjects import Result


def shared_methods(
    results: dict[int, Result], chosen: tuple[str, ...]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Keep the methods that every subject's bands allow, and say why any others are absent."""
    scored = {
        subject: {outcome["method"] for outcome in result.outcomes}
        for subject, result in results.items()
        if not result.error
    }
    shared = set.intersection(*scored.values())
    if not shared:
        raise ValueError("The subjects' files have no band in common. Give each the same bands.")
    notes = []
    for absent, needs in (
        ([m for m in chosen if m == "CSP" and m not in shared], "the band 8-30 Hz"),
        (
            [m for m in chosen if m != "CSP" and m not in shared],
            "the bands 8-12, 12-16, 16-22 and 22-30 Hz",
        ),
    ):
        if absent:
            lacking = format_subjects(
                s for s, methods in scored.items() if absent[0] not in methods
            )
            notes.append(
                f"Not computed: {', '.join(absent)}. That needs {needs}, which the covariance "
                f"files do not hold (subjects: {lacking})."
            )
    outcomes = [outcome for result in results.values() for outcome in result.outcomes]
    return [outcome for outcome in outcomes if outcome["method"] in shared], notes


def remarks(results: dict[int, Result], failures: dict[int, str]) -> list[str]:
    """Report the subjects that failed, and those whose fits gave warnings."""
    warned = [(subject, text) for subject, result in results.items() for text in result.warnings]
    left_out = [(subject, f"failed, and left out. {text}") for subject, text in failures.items()]
    return by_message(left_out + warned)


def by_message(messages: Iterable[tuple[int, str]]) -> list[str]:
    """Give each distinct message once, with its subjects."""
    subjects = defaultdict(list)
    for subject, message in messages:
        subjects[message].append(subject)
    return [
        f"Subject{'s' * (len(group) > 1)} {format_subjects(group)}: {message}"
        for message, group in subjects.items()
    ]
