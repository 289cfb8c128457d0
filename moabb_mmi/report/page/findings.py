"""All that a benchmark asks of the report, before it runs and once its scores are written."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from moabb_mmi._io.csv_files import csv_text
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.terminal import format_findings
from moabb_mmi.report.statistics.chance import fewest_permutations
from moabb_mmi.report.statistics.questions import lead_pipeline


def too_few_permutations(
    count: int, sessions: int, pipelines: Sequence[str], reference: str | None
) -> str:
    """Say so if the page could show nobody to beat chance, even with this many sessions."""
    is_picked = lead_pipeline(pipelines, reference) is None
    needed = fewest_permutations(sessions, len(pipelines) if is_picked else 1)
    if not 0 < count < needed:
        return ""
    cure = f"That takes {needed}, and {max(200, 5 * needed)} give a steady p."
    if is_picked:
        cure += (
            f" The best of the {len(pipelines)} pipelines is corrected for that choice; with "
            f"--reference, {fewest_permutations(sessions, 1)} would do."
        )
    return f"With {count} permutations nobody's corrected p can be below 0.05. {cure}"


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
