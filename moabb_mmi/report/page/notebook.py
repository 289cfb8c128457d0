"""The answers and the rankings as the output of a notebook's cell."""

from collections.abc import Sequence

from moabb_mmi.report.page.contents import Contents
from moabb_mmi.report.page.tables.curves import curves_table
from moabb_mmi.report.page.tables.scores import ranking_table
from moabb_mmi.report.page.writer import render
from moabb_mmi.report.statistics.summaries import ranked


def cell_output(contents: Contents | None, failures: Sequence[str], footer: str) -> str:
    """Return HTML that takes the notebook's own style."""
    tables, answers, alarms = {}, [], []
    if contents:
        answers, alarms = contents.answers, contents.alarms
        for comparison, answer in contents.comparisons:
            table = ranking_table(ranked(comparison), comparison.protocol)
            tables[answer.title] = table.marked(comparison.marks), comparison.notes
        for curves, answer in contents.curves:
            tables[answer.title] = curves_table(curves), curves.comparison.notes
    return render(
        "cell.html.j2",
        answers=answers,
        tables=tables,
        alarms=alarms,
        failures=failures,
        footer=footer,
    )
