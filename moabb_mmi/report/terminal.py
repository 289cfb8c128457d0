"""Tables as text for a terminal."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

if TYPE_CHECKING:
    import pandas as pd

# Controls, line separators, marks that reverse the text, and bytes that were not text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Write as escapes the characters of a name that a terminal would obey."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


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
    """Set the frame of :func:`~moabb_mmi.report.ranking`, a table for each comparison."""
    lines = []
    for title, rows in ranking.groupby("comparison", sort=False):
        metric = rows["metric"].iloc[0]
        scale, digits = (100, 1) if metric == "accuracy" else (1, 3)
        heading = {"accuracy": "accuracy %", "roc_auc": "ROC-AUC"}.get(metric, "score")
        low, high = (_numbers(rows[end] * scale, digits) for end in ("ci_low", "ci_high"))
        columns = {
            "rank": _numbers(rows["rank"], 0),
            "pipeline": list(rows["pipeline"]),
            heading: _numbers(rows["mean"] * scale, digits),
            "95% interval": [a and f"{a} to {b}" for a, b in zip(low, high, strict=True)],
            "subjects": _numbers(rows["subjects"], 0),
            "fit (s)": _numbers(rows["time"], 3),
        }
        lines += ["", printable(title), format_table(columns, left=2)]
        lines += [printable(note) for note in rows["note"].dropna().unique() if note]
        if rows["simulated"].any():
            lines.append("These data are simulated: the scores say nothing about accuracy on EEG.")
    return "\n".join([*lines, ""])


def _numbers(values: "pd.Series", digits: int) -> list[str]:
    return [f"{value:.{digits}f}".replace("nan", "") for value in values.astype(float)]
