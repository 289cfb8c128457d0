"""The tables of paired tests. Each shows one p-value for a pair; the CSV has the others."""

import pandas as pd

from moabb_mmi._formatting import ABSENT, number, p_value
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.page.tables import Table, first_of_each, intervals
from moabb_mmi.report.page.verdicts import rounded_count
from moabb_mmi.report.statistics.paired import deciding_p
from moabb_mmi.report.statistics.questions import AFTER_THE_FACT, ALL_PAIRS

_MAX_T = "a two-sided step-down max-T permutation test"
_RANDOM_EFFECTS = "a two-sided random-effects test over the data sets, with Holm’s method"


def tests_table(tests: pd.DataFrame, metric: Metric) -> Table:
    """Tabulate the rows of ``every_pair``, of one data set or across several."""
    cells = _differences(tests, metric)
    if "datasets" in tests:
        cells["Data sets"] = tests["datasets"].astype(str)
        cells["Subjects"] = tests["subjects"].astype(str)
        caption = f"Differences{metric.in_points}, as means over the data sets that have both."
    else:
        cells["W/T/L"] = [f"{t.wins}/{t.ties}/{t.losses}" for t in tests.itertuples()]
        cells["Effect"] = [number(effect, 2, "+") for effect in tests["effect"]]
        caption = (
            f"Differences{metric.in_points}, their intervals, and subjects won, tied and lost. The "
            "effect is the standardised mean difference."
        )
    cells["p"] = deciding_p(tests).map(p_value)
    caption += f" The p-value is from {_test_name(tests)}."
    is_planned = tests["family"] != ALL_PAIRS
    if is_planned.any():
        cells["Corrected for"] = is_planned.map({True: "its family", False: "all pairs"})
        caption += " A pair of the answers keeps the p-value and the interval of its family."
    else:
        caption += " It is corrected for all pairs."
    return Table(tests, cells, caption, names=2)


def answers_table(data: pd.DataFrame, tests: pd.DataFrame, metric: Metric) -> Table:
    """Tabulate the fixed comparisons: ``data`` as they are stored, ``tests`` as they are shown."""
    cells, names = _differences(tests, metric), 2
    if "comparison" in tests and tests["comparison"].nunique() > 1:
        cells.insert(0, "Comparison", first_of_each(tests["comparison"]))
        names += 1
    cells["p"] = deciding_p(tests).map(p_value)
    cells["Verdict"] = tests["verdict"]
    caption = (
        f"Mean differences{metric.in_points}, with the intervals of the test. The p-value is from "
        f"{_test_name(tests)}, corrected within each family of each comparison: "
        f"{'; '.join(tests['family'].unique())}."
    )
    if tests["family"].eq(AFTER_THE_FACT).any():
        caption += " The best mean is corrected for all pairs."
    for column, noun in [("subjects_needed", "People"), ("datasets_needed", "Data sets")]:
        if column in tests and tests[column].notna().any():
            needed = tests[column]
            cells[f"{noun} needed"] = [
                ABSENT if pd.isna(n) else str(rounded_count(n)) for n in needed
            ]
            caption += f" “{noun} needed” would show the difference four times in five."
    return Table(data, cells, caption, names)


def forest_table(rows: pd.DataFrame, metric: Metric) -> Table:
    """Tabulate each pair on each data set, and across them."""
    cells = _differences(rows, metric)
    cells.insert(2, "Data set", rows["dataset"])
    cells.loc[rows.duplicated(["pipeline", "versus"]), ["Pipeline", "Versus"]] = ""
    cells["Subjects"] = rows["subjects"].astype(str)
    cells["p"] = rows["p_corrected"].map(p_value)
    cells["Verdict"] = rows["verdict"]
    caption = (
        f"Mean differences{metric.in_points}, with the intervals of the tests. The corrected "
        f"p-value on one data set is from {_MAX_T}, and that across them from {_RANDOM_EFFECTS}."
    )
    return Table(rows, cells, caption, names=3)


def _differences(tests: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    cells = {
        "Pipeline": tests["pipeline"],
        "Versus": tests["versus"],
        "Difference": [metric.text(difference, "+") for difference in tests["difference"]],
        "95% interval": intervals(tests, metric),
    }
    return pd.DataFrame(cells)


def _test_name(tests: pd.DataFrame) -> str:
    return _RANDOM_EFFECTS if "datasets" in tests else _MAX_T
