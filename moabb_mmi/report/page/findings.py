"""All that a benchmark asks of the report, once its scores are written."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from moabb_mmi._io.csv_files import csv_text
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.terminal import format_findings


class Findings:
    """What a run's results show, as a page, as text and as a notebook's output."""

    def __init__(self, results: pd.DataFrame, folder: Path, reference: str | None) -> None:
        self._folder, self._table = folder, folder / "results.csv"
        self.contents = None
        if results["score"].notna().any():
            # The folder adds the predictions, unless it holds other rows by now.
            written = csv_text(results).encode(errors="backslashreplace")
            is_current = self._table.is_file() and self._table.read_bytes() == written
            is_scored = reference in set(results["pipeline"])
            self.contents = contents_of(
                self._table if is_current else results, None, reference if is_scored else None
            )

    def write_page(self, jobs: int) -> None:
        """Write report.html with its figures and tables, if there is a score."""
        from moabb_mmi.report.page.report import write_contents  # matplotlib is slow to import

        if self.contents:
            write_contents(self.contents, self._table, self._folder, jobs=jobs)

    def text(self) -> str:
        """Return the rankings and the answers for a terminal; nothing if there is no score."""
        return format_findings(self.contents) if self.contents else ""

    def html(self, failures: Sequence[str]) -> str:
        """Return the output of a notebook's cell."""
        from moabb_mmi.report.page.notebook import cell_output

        return cell_output(self.contents, failures, f"Files: {self._folder}")
