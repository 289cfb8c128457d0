"""Tables as text for a terminal."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from moabb_mmi.names import printable
from moabb_mmi.protocol.metrics import metric_of
from moabb_mmi.report.results.marks import Marks

if TYPE_CHECKING:
    import pandas as pd

    from moabb_mmi.report.page.contents import Contents

_SIMULATED = "These data are simulated: the scores say nothing about accuracy on EEG."
# Not every console can print these.
_ASCII = str.maketrans({"−": "-", "–": "-", "’": "'", "“": '"', "”": '"', "†": "*", "‡": "**"})


def format_table(columns: Mapping[Any, Iterable[object]], left: int) -> str:
    """Set columns under their headings, the first ``left`` of them flush left. No cell is cut."""
    padded = []
    for position, (heading, cells) in enumerate(columns.items()):
        texts = [printable(cell) for cell in (heading, *cells)]
        width = max(map(cell_len, texts))
        texts.insert(1, "-" * width)
        pad = str.ljust if position < left else str.rjust
        padded.append([pad(text, width + len(text) - cell_len(text)) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def format_ranking(ranking: "pd.DataFrame") -> str:
    """Set the frame of :func:`~moabb_mmi.report.ranking`, a table for each comparison.

    The sizes of a calibration are left to ``format_findings``, which sets them as curves.
    """
    lines = []
    if "calibration_trials" in ranking:
        ranking = ranking[ranking["calibration_trials"].isna()]
    for title, rows in ranking.groupby("comparison", sort=False):
        marks = _marks_of(rows)
        columns = _ranking_columns(rows, marks)
        lines += ["", printable(title), format_table(columns, left=2 if "rank" in columns else 1)]
        lines += [printable(note) for note in rows["note"].dropna().unique() if note]
        lines += marks.legend()
        if rows["simulated"].any():
            lines.append(_SIMULATED)
    return to_ascii_marks("\n".join([*lines, ""]))


def format_findings(contents: "Contents") -> str:
    """Set the rankings, the sentences that open the report, and any learning curves."""
    import pandas as pd

    from moabb_mmi.report.page.tables.curves import curves_table
    from moabb_mmi.report.statistics.summaries import ranked, stamped

    tables = [stamped(ranked(comparison), comparison) for comparison, _ in contents.comparisons]
    lines = [format_ranking(pd.concat(tables, ignore_index=True))] if tables else []
    lines += [f"{_wrapped(alarm.text)}\n" for alarm in contents.alarms]
    curves_by_title = {answer.title: curves for curves, answer in contents.curves}
    for answer in contents.answers:
        lines.append(printable(answer.title))
        sentences = [*answer.findings, *answer.cautions]
        if curves := curves_by_title.get(answer.title):
            table = curves_table(curves)
            lines.append(format_table(table.cells.to_dict("list"), table.names))
            sentences = [table.caption, *curves.comparison.notes, *sentences]
        lines += [textwrap.indent(_wrapped(sentence), "  ") for sentence in sentences]
        if answer.simulated:
            lines.append(f"  {_SIMULATED}")
        lines.append("")
    return to_ascii_marks("\n".join(lines))


def to_ascii_marks(text: str) -> str:
    """Replace the page's dashes, quotes and daggers by those that any console has."""
    return text.translate(_ASCII)


def _ranking_columns(rows: "pd.DataFrame", marks: Marks) -> dict[str, list[str]]:
    """Return the columns that have something to say, with scores written as on the page."""
    metric = metric_of(rows["metric"].iloc[0])
    heading = f"{metric.label} %" if metric.unit is None else metric.label
    columns = {"rank": _numbers(rows["rank"], 0)} if len(rows) > 1 else {}
    columns["pipeline"] = [marks.label(name) for name in rows["pipeline"]]
    columns[heading] = [metric.text(mean) for mean in rows["mean"]]
    if rows["ci_low"].notna().any():
        columns["95% interval"] = list(map(metric.span, rows["ci_low"], rows["ci_high"]))
    for column in ("chance", "mean_shuffled"):
        if column in rows and rows[column].notna().any():
            columns[column.removeprefix("mean_")] = [metric.text(mean) for mean in rows[column]]
    columns["subjects"] = _numbers(rows["subjects"], 0)
    if rows["time"].notna().any():
        columns["fit (s)"] = _numbers(rows["time"], 3)
    return columns


def _marks_of(ranking: "pd.DataFrame") -> Marks:
    facts = ranking.reindex(columns=["pipeline", "adapt", "uses_target"])
    uses_target = facts.set_index("pipeline")["uses_target"].dropna()
    return Marks.of(bool(facts["adapt"].notna().any()), uses_target.to_dict())


def _wrapped(sentence: str) -> str:
    return textwrap.fill(printable(sentence), 96, subsequent_indent="  ", break_on_hyphens=False)


def _numbers(values: "pd.Series", digits: int) -> list[str]:
    return [f"{value:.{digits}f}".replace("nan", "") for value in values.astype(float)]
