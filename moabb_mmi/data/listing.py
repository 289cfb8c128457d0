"""Describes MOABB's imagery data sets as they are read here, without loading or fetching any."""

import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence

from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.departures import correct
from moabb_mmi.data.known import TABLE, name_in_table
from moabb_mmi.data.naming import named_dataset, parameters
from moabb_mmi.data.sizes import footprint
from moabb_mmi.names import counted, format_subjects, match_name, spoken
from moabb_mmi.protocol.settings import Preparation

_WIDTH = 100
_COMMON_ARGUMENTS = ("subjects", "accept")


def overview(columns: Mapping[str, Sequence[str]]) -> dict[str, list[object]]:
    """Return a row for each data set. ``columns`` are each one's on the leaderboard."""
    table: dict[str, list[object]] = {}
    for name, facts in TABLE.items():
        problem = _whole(name)
        row = {
            "name": name,
            "task": facts.task,
            "subjects": len(problem.subjects),
            "sessions": _session_count(problem),
            "classes": len(problem.events),
            "channels": facts.size.channels if facts.size else "",
            "Hz": f"{facts.size.sfreq:g}" if facts.size else "",
            "GB": _gigabytes(problem),
            "columns": len(columns.get(name, ())) or "",
            "quirks": len(list(quirks(problem))) or "",
        }
        for heading, cell in row.items():
            table.setdefault(heading, []).append(cell)
    return table


def description(typed: str, columns: Mapping[str, Sequence[str]]) -> str:
    """Return all that is known of one data set."""
    name = name_in_table(typed) or match_name(typed, TABLE, "imagery data set of MOABB")
    problem = _whole(name)
    dataset, facts = problem.dataset, problem.facts
    start, end = dataset.interval
    sessions = _session_count(problem)
    if facts.session_names and not facts.defaults:
        sessions += f", named {', '.join(facts.session_names)}"
    defaults = parameters(type(dataset)) | dict(facts.defaults)
    arguments = [
        f"{key}={value!r}" for key, value in defaults.items() if key not in _COMMON_ARGUMENTS
    ]
    gigabytes = _gigabytes(problem)
    entries = [
        ("task", facts.task),
        ("subjects", format_subjects(problem.subjects)),
        ("sessions", sessions),
        ("classes", " ".join(dataset.event_id)),
        ("trial", f"{end - start:g} s, from {start:g} s after the loader's marker"),
        ("EEG", f"{facts.size.channels} channels at {facts.size.sfreq:g} Hz" if facts.size else ""),
        ("memory", gigabytes and f"about {gigabytes} GB to load a subject"),
        ("arguments", ", ".join(arguments)),
        ("leaderboard", "; ".join(columns.get(name, ())) or "no column"),
        ("paper", dataset.doi and f"https://doi.org/{dataset.doi}"),
        *(("quirk", quirk) for quirk in quirks(problem)),
    ]
    lines = [name if name == dataset.code else f"{name} (in results: {dataset.code})"]
    for heading, text in entries:
        if text:
            label = f"  {heading:<13}"
            wrapper = textwrap.TextWrapper(_WIDTH, label, " " * len(label), break_on_hyphens=False)
            lines += wrapper.wrap(text)
    return "\n".join(lines)


def quirks(problem: Problem) -> Iterator[str]:
    """Yield what a user of this data set should know, and what is done about it."""
    facts = problem.facts
    if facts.correction:
        yield f"{facts.correction.reason} That is corrected."
    if facts.defaults:
        yield facts.defaults_reason
    if facts.stacked_by_class:
        yield (
            "The trials come one class after the other, and their true order is lost. They are "
            "ranked, but drift cannot be ruled out."
        )
    if facts.windows > 1:
        yield (
            f"The loader cuts each trial into {facts.windows} windows, which shuffled folds part. "
            "The ranking uses folds that keep them together."
        )
    if facts.interleaved_run_trials:
        yield "The loader's runs are conditions that took turns. The true order is restored."
    if facts.montages:
        groups = [format_subjects(group) for group in facts.montages]
        yield f"Subjects {spoken(groups)} have no channel in common."
    for count in sorted(set(facts.session_counts.values())):
        subjects = [key for key, value in facts.session_counts.items() if value == count]
        yield (
            f"Subjects {format_subjects(subjects)} have {counted(count, 'session')}, where MOABB "
            f"declares {problem.dataset.n_sessions}."
        )
    if facts.cue is not None and not facts.correction:
        lead = problem.dataset.interval[0] - facts.cue
        yield f"The cue comes {lead:g} s before the window starts."
    yield from facts.notes


def _whole(name: str) -> Problem:
    """Return all of a data set, even of one that has too few classes to be scored."""
    with warnings.catch_warnings(action="ignore"):  # its defaults are among the quirks
        dataset = named_dataset(name)
    correct(dataset)
    return Problem(dataset, tuple(dataset.subject_list), tuple(dataset.event_id))


def _session_count(problem: Problem) -> str:
    counts = {problem.dataset.n_sessions, *problem.facts.session_counts.values()}
    return "-".join(map(str, sorted(counts)))


def _gigabytes(problem: Problem) -> str:
    size = footprint(problem, Preparation())
    return f"{max((size.signals + size.trials) / 1e9, 0.1):.1f}" if size else ""
