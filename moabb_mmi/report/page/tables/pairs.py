"""The tables of paired tests."""

import pandas as pd

from moabb_mmi._formatting import number, p_value
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.page.tables import Table, first_of_each, intervals
from moabb_mmi.report.statistics.questions import AFTER_THE_FACT


def tests_table(tests: pd.DataFrame, metric: Metric) -> Table:
    """Tabulate paired tests, of one data set or combined over several."""
    cells = pd.DataFrame({"Pipeline": tests["pipeline"], "Versus": tests["versus"]})
    if "difference" in tests:
        cells["Difference"] = tests["difference"].map(lambda value: metric.text(value, "+"))
        cells["95% interval"] = intervals(tests, metric)
        cells["W/T/L"] = [f"{t.wins}/{t.ties}/{t.losses}" for t in tests.itertuples()]
        caption = (
            f"Differences{metric.in_points}, their intervals, and subjects won, tied and lost."
        )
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


def answers_table(data: pd.DataFrame, tests: pd.DataFrame, metric: Metric) -> Table:
    """Tabulate the fixed comparisons: ``data`` as they are stored, ``tests`` as they are shown."""
    cells = pd.DataFrame({"Pipeline": tests["pipeline"], "Versus": tests["versus"]})
    if "comparison" in tests and tests["comparison"].nunique() > 1:
        cells.insert(0, "Comparison", first_of_each(tests["comparison"]))
    names = cells.shape[1]
    if "difference" in tests:
        cells["Difference"] = tests["difference"].map(lambda value: metric.text(value, "+"))
        cells["95% interval"] = intervals(tests, metric)
        caption = f"Mean differences{metric.in_points}, with the intervals of the test."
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
        caption += " The best mean is corrected for all pairs."
    return Table(data, cells, caption, names)
