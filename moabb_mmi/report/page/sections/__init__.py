"""What the page says and shows: a module for each kind of section, and here what all share."""

from dataclasses import replace
from functools import partial

from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.statistics.summaries import stamped


def section_of(
    comparison: Comparison, marks: Marks, notes: list[str], parts: list[Part], verdict: str = ""
) -> Section:
    """Put parts on one comparison under its title and settings. Empty notes are left out."""
    protocol = comparison.protocol
    return Section(
        name="_".join(filter(None, [protocol.dataset, protocol.evaluation, protocol.adapt])),
        title=comparison.title,
        origin=f"{comparison.title} · {comparison.scope}{dagger_key(marks)}",
        made_up=made_up(protocol.simulated),
        stamp=partial(stamped, comparison=comparison),
        settings=[comparison.scope, *protocol.settings()],
        verdict=verdict,
        notes=[note for note in notes if note],
        parts=marked_parts(parts, marks),
    )


def marked_parts(parts: list[Part], marks: Marks) -> list[Part]:
    """Put the daggers on the parts' tables."""
    return [replace(part, table=part.table.marked(marks)) if part.table else part for part in parts]


def dagger_key(marks: Marks) -> str:
    """Explain the daggers at the end of a figure's heading."""
    return "".join(f" · {key}" for key in marks.legend())


def made_up(is_simulated: bool) -> str:
    """Return the ``made_up`` of a section."""
    return "simulated" if is_simulated else ""
