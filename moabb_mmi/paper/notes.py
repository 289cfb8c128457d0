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
    absent = [method for method in chosen if method not in shared]
    absent_filter_bank = [method for method in absent if method != "CSP"]
    notes = []
    if "CSP" in absent:
        notes.append(_absence_note(["CSP"], "the band 8-30 Hz", scored))
    if absent_filter_bank:
        needs = "the bands 8-12, 12-16, 16-22 and 22-30 Hz"
        notes.append(_absence_note(absent_filter_bank, needs, scored))
    outcomes = [outcome for result in results.values() for outcome in result]
    return [outcome for outcome in outcomes if outcome["method"] in shared], notes


def _absence_note(absent: list[str], needs: str, scored: dict[int, set[str]]) -> str:
    lacking = [subject for subject, methods in scored.items() if absent[0] not in methods]
    return (
        f"Not computed: {', '.join(absent)}. That needs {needs}, which the covariance "
        f"files do not hold (subjects: {format_subjects(lacking)})."
    )
