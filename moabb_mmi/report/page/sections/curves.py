"""The section on learning curves."""

from functools import partial

from moabb_mmi.report.figures.curves import MOST_WITH_BANDS, curves_figure
from moabb_mmi.report.page.sections import section_of
from moabb_mmi.report.page.sections.notes import condition_notes
from moabb_mmi.report.page.tables.curves import curves_table
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.statistics.curves import Curves


def curves_section(curves: Curves) -> Section:
    """Describe the learning curves of one protocol."""
    text = "Means over subjects. Every point rests on the same subjects and sessions."
    draw = None
    if curves.points["calibration_trials"].nunique() > 1:
        draw = partial(curves_figure, curves)
        if curves.points["pipeline"].nunique() <= MOST_WITH_BANDS:
            text += " Bands are 95% intervals."
        text += (
            " Read off the size at which a curve is high enough for you; one that still rises at "
            "its end would gain from a longer calibration."
        )
    part = Part("curves", "Learning curves", text, draw, curves_table(curves))
    notes = [*curves.comparison.notes, *condition_notes(curves.comparison)]
    return section_of(curves.comparison, curves.marks, notes, [part])
