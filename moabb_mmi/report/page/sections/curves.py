"""The section on learning curves."""

from functools import partial

from moabb_mmi.report.figures.curves import curves_figure
from moabb_mmi.report.page.sections import section_of
from moabb_mmi.report.page.sections.notes import condition_notes
from moabb_mmi.report.page.tables.curves import curves_table
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.statistics.curves import Curves


def curves_section(curves: Curves) -> Section:
    """Describe the learning curves of one protocol."""
    part = Part(
        "curves",
        "Learning curves",
        "Lines are means over subjects, and bands are their 95% intervals. Every point rests on "
        "the same subjects and sessions. Read off the size at which a curve is high enough for "
        "you; one that still rises at its end would gain from a longer calibration.",
        partial(curves_figure, curves),
        curves_table(curves),
    )
    notes = [*curves.comparison.notes, *condition_notes(curves.comparison)]
    return section_of(curves.comparison, curves.marks, notes, [part])
