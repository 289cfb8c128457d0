"""Tells the reader which of the paper's rows are absent, and why."""

from typing import Any

from moabb_mmi.names import format_subjects


def shared_methods(
    results: dict[int, list[dict[str, Any]]], chosen: tuple[str, ...]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Keep the methods that every subject's bands allow, and say why any others are absent."""
    scored = {
        subject: {outcome["method"] for outcome in result} for subject, result in results.items()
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
    outcomes = [outcome for result in results.values() for outcome in result]
    return [outcome for outcome in outcomes if outcome["method"] in shared], notes
