"""The section on scores with shuffled folds and by run."""

from dataclasses import replace
from functools import partial

from moabb_mmi.report.figures.splits import splits_figure
from moabb_mmi.report.page.sections import dagger_key, section_of
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.summaries import ranked


def splits_section(comparison: Comparison) -> Section:
    """Describe the figure of a comparison's scores with shuffled folds and by run."""
    ranks = ranked(comparison).dropna(subset="rank")
    text = "The gap is the bias of the shuffled folds, and a little of what more training adds."
    part = Part(
        "splits",
        "Shuffled, and by run",
        text,
        partial(splits_figure, comparison, comparison.marks.on(ranks)),
    )
    origin = f"{comparison.protocol.dataset} · {comparison.scope}{dagger_key(comparison.marks)}"
    return replace(section_of(comparison, comparison.marks, [], [part]), title="", origin=origin)
