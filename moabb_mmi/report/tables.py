"""The report's tables: exact numbers for CSV, and rounded text for the page and for LaTeX."""

import math
from dataclasses import dataclass

import pandas as pd

from moabb_mmi.report.comparison import Comparison
from moabb_mmi.report.questions import AFTER_THE_FACT

ABSENT = "–"


@dataclass(frozen=True)
class Table:
    """A table in both forms. The first ``names`` columns of ``cells`` are names, not numbers."""

    data: pd.DataFrame
    cells: pd.DataFrame
    caption: str
    names: int


def number(value: float, digits: int, sign: str = "") -> str:
    """Format a number with a true minus sign, and a dash where it is missing."""
    if pd.isna(value):
        return ABSENT
    return f"{value:{sign}z.{digits}f}".replace("inf", "∞").replace("-", "−")


def percent(value: float, sign: str = "") -> str:
    """Format a fraction in percent or points."""
    return number(100 * value, 1, sign)


def p_value(value: float) -> str:
    """Format a p-value."""
    return "<0.001" if value < 0.001 else number(value, 3)


def interval(low: float, high: float) -> str:
    """Format an interval of fractions in percent or points."""
    return ABSENT if pd.isna(low) else f"{percent(low)} to {percent(high)}"


def seconds(value: float) -> str:
    """Format a duration in seconds, to about three digits."""
    digits = max(0, 2 - math.floor(math.log10(value))) if 0 < value < math.inf else 0
    return number(value, digits)


def ranking_table(ranks: pd.DataFrame, metric: str) -> Table:
    """Tabulate the ranking of one comparison."""
    cells = pd.DataFrame(
        {
            "Rank": [ABSENT if pd.isna(rank) else str(rank) for rank in ranks["rank"]],
            "Pipeline": ranks["pipeline"],
            "Mean": ranks["mean"].map(percent),
            "95% interval": _intervals(ranks),
            "SD": ranks["sd"].map(percent),
            "Subjects": ranks["subjects"].astype(str),
            "Fit (s)": ranks["time"].map(seconds),
        }
    )
    caption = f"Mean {metric} over subjects, in %, and the median time of a fit."
    return Table(ranks, cells, caption, names=2)


def subject_labels(comparison: Comparison) -> list[str]:
    """Name every subject, with a star for those that were left out of the ranking."""
    ranked = comparison.scores.index
    return [f"{name}{'' if name in ranked else '*'}" for name in comparison.all_scores.index]


def subjects_table(comparison: Comparison) -> Table:
    """Tabulate each subject's score."""
    scores = comparison.all_scores
    data = scores.unstack().rename_axis(["pipeline", "subject"]).reset_index(name="score")
    data["ranked"] = data["subject"].isin(comparison.scores.index)
    data["ranked"] &= data["pipeline"].isin(comparison.scores.columns)
    cells = scores.map(percent)
    cells.insert(0, "Subject", subject_labels(comparison), allow_duplicates=True)
    caption = f"Each subject's {comparison.protocol.metric_name} in %, averaged over sessions."
    if len(scores) > len(comparison.scores):
        caption += " A star marks a subject left out of the ranking and the tests."
    return Table(data, cells, caption, names=1)


def tests_table(tests: pd.DataFrame) -> Table:
    """Tabulate paired tests, of one data set or combined over several."""
    cells = pd.DataFrame({"Pipeline": tests["pipeline"], "Versus": tests["versus"]})
    if "difference" in tests:
        cells["Difference"] = tests["difference"].map(lambda value: percent(value, "+"))
        cells["95% interval"] = _intervals(tests)
        cells["W/T/L"] = [f"{t.wins}/{t.ties}/{t.losses}" for t in tests.itertuples()]
        caption = "Differences in points, uncorrected intervals, and subjects won, tied and lost."
    else:
        cells["Data sets"] = tests["datasets"].astype(str)
        cells["Subjects"] = tests["subjects"].astype(str)
        caption = "Paired tests, combined over the data sets that have both pipelines."
    cells["Effect"] = tests["effect"].map(lambda value: number(value, 2, "+"))
    for title, column in [("p", "p"), ("Max-T", "p_maxt"), ("Holm", "p_holm"), ("FDR", "p_fdr")]:
        cells[title] = tests[column].map(p_value)
    caption += (
        " The effect is the standardised mean difference. The p-value is two-sided. Max-T, which "
        "decides, Holm and FDR (Benjamini–Hochberg) are corrected for all rows of this table."
    )
    return Table(tests, cells, caption, names=2)


def answers_table(data: pd.DataFrame, tests: pd.DataFrame) -> Table:
    """Tabulate the fixed comparisons: ``data`` as they are stored, ``tests`` as they are shown."""
    cells = pd.DataFrame({"Pipeline": tests["pipeline"], "Versus": tests["versus"]})
    if "comparison" in tests and tests["comparison"].nunique() > 1:
        cells.insert(0, "Comparison", first_of_each(tests["comparison"]))
    names = cells.shape[1]
    if "difference" in tests:
        cells["Difference"] = tests["difference"].map(lambda value: percent(value, "+"))
        cells["95% interval"] = _intervals(tests)
        caption = "Mean differences in points, with uncorrected intervals."
    else:
        cells["Subjects"] = tests["subjects"].astype(str)
        cells["Effect"] = tests["effect"].map(lambda value: number(value, 2, "+"))
        caption = "Standardised mean differences, combined over data sets."
    cells["p"] = tests["p_maxt"].map(p_value)
    cells["Verdict"] = tests["verdict"]
    caption += (
        " The p-value is from a two-sided step-down max-T permutation test, corrected within each "
        f"family of each comparison: {'; '.join(tests['family'].unique())}."
    )
    if tests["family"].eq(AFTER_THE_FACT).any():
        caption += " The highest mean is corrected for all pairs."
    return Table(data, cells, caption, names)


def first_of_each(names: pd.Series) -> pd.Series:
    """Blank the repeats in a column that groups rows."""
    return names.mask(names.duplicated(), "")


def overview_table(means: pd.DataFrame, metric: str) -> Table:
    """Tabulate the mean of each pipeline on each data set."""
    data = means.unstack().rename_axis(["dataset", "pipeline"]).reset_index(name="mean")
    cells = means.map(percent)
    cells.insert(0, "Pipeline", means.index, allow_duplicates=True)
    return Table(data, cells, f"Mean {metric} over the subjects of each data set, in %.", names=1)


def _intervals(table: pd.DataFrame) -> list[str]:
    return list(map(interval, table["ci_low"], table["ci_high"]))
