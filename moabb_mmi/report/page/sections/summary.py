"""The table of pipelines by data sets, which goes with the answers."""

from collections.abc import Sequence

import pandas as pd

from moabb_mmi.report.page.answers import Answer
from moabb_mmi.report.page.sections import dagger_key, made_up, marked_parts
from moabb_mmi.report.page.tables.summary import shared_parts, summary_table
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.statistics.summaries import with_protocol, with_target_use


def summary_section(answered: Sequence[tuple[Comparison, Answer]]) -> Section:
    """Describe the table for a paper. With one column it repeats the ranking, and is folded."""
    comparisons = [comparison for comparison, _ in answered]
    protocols = [comparison.protocol for comparison in comparisons]
    marks = Marks.joined(comparison.marks for comparison in comparisons)
    shared = " · ".join(shared_parts(comparisons))
    uses_target: dict[str, bool] = {}
    for comparison in comparisons:
        for name, uses in comparison.uses_target.items():
            uses_target[name] = uses or uses_target.get(name, False)

    def stamp(table: pd.DataFrame) -> pd.DataFrame:
        """Put the settings last, so that the file opens as the printed table."""
        stamped = with_protocol(with_target_use(table, uses_target), shared, *protocols)
        return stamped[[*table.columns, *stamped.columns.difference(table.columns, sort=False)]]

    is_single = len(comparisons) == 1
    origin = (shared[:1].upper() + shared[1:] or "Scores") + dagger_key(marks)
    text = "" if is_single else f"{origin}."
    part = Part(
        "summary", "The table for a paper", text, table=summary_table(answered), folded=is_single
    )
    return Section(
        name="",
        title="",
        origin=origin,
        made_up=made_up(any(protocol.simulated for protocol in protocols)),
        stamp=stamp,
        settings=[],
        parts=marked_parts([part], marks),
    )
