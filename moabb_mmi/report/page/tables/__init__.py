"""The report's tables: exact numbers for CSV, and rounded text for the page and for LaTeX."""

from dataclasses import dataclass, replace

import pandas as pd

from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.results.marks import Marks


@dataclass(frozen=True)
class Table:
    """A table in both forms. The first ``names`` columns of ``cells`` are names, not numbers.

    ``bold`` and ``raised`` have the shape of ``cells``: whether each is bold, and its superscript.
    """

    data: pd.DataFrame
    cells: pd.DataFrame
    caption: str
    names: int
    bold: pd.DataFrame | None = None
    raised: pd.DataFrame | None = None

    def marked(self, marks: Marks) -> "Table":
        """Put the daggers on the pipelines that the cells name, or that head columns."""
        cells = self.cells.copy()
        for position, title in enumerate(cells.columns[: self.names]):
            if title in ("Pipeline", "Versus"):
                cells.isetitem(position, cells.iloc[:, position].map(marks.label))
        titles = [*cells.columns[: self.names], *map(marks.label, cells.columns[self.names :])]
        return replace(self, cells=cells.set_axis(titles, axis=1))


def first_of_each(names: pd.Series) -> pd.Series:
    """Blank the repeats in a column that groups rows."""
    return names.mask(names.duplicated(), "")


def intervals(table: pd.DataFrame, metric: Metric) -> list[str]:
    """Write the interval of each row."""
    return list(map(metric.span, table["ci_low"], table["ci_high"]))
