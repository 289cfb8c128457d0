"""Our accuracies and t-tests beside the published ones."""

import numpy as np
import pandas as pd
from scipy import stats

from moabb_mmi.paper.published import (
    BEST_SIZE_ON_TEST,
    CLASSES,
    EXPERIMENTS,
    PROPOSED,
    ROWS,
    published_accuracies,
    published_p_values,
)

MEAN = "mean"
_ROW = ["experiment", "method"]
_CELL = [*_ROW, "subject"]
_TEST_COLUMNS = ["experiment", "reference", "method", "subjects", "difference", "t", "p"]


def compare_accuracies(scores: pd.DataFrame) -> pd.DataFrame:
    """Put each cell of the paper's tables beside ours.

    Parameters
    ----------
    scores : DataFrame
        Columns experiment, method, subject, repeat and accuracy (in %).

    Returns
    -------
    DataFrame
        One row per experiment, method and subject, then one with the subject "mean". Columns
        accuracy, sd (over repeats), published, published_sd and difference. The published
        mean covers the same subjects as ours.
    """
    scores = scores[scores["method"].isin(ROWS)]
    ours = scores.astype({"subject": str}).groupby(_CELL)["accuracy"]
    cells = ours.agg(accuracy="mean", sd="std").reset_index()
    paper = published_accuracies().rename(columns={"accuracy": "published", "sd": "published_sd"})
    cells = cells.merge(paper, on=_CELL, how="left")

    means = cells.drop(columns="subject").groupby(_ROW).mean()
    printed = paper[paper["subject"] == MEAN].set_index(_ROW).drop(columns="subject")
    has_all_subjects = set(paper["subject"]) == set(cells["subject"]) | {MEAN}
    if has_all_subjects:
        means.update(printed)

    table = pd.concat([cells, means.reset_index().assign(subject=MEAN)])
    table["difference"] = table["accuracy"] - table["published"]
    return _in_paper_order(table, _CELL)


def mean_rows(accuracies: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of :func:`compare_accuracies` for the mean over subjects."""
    return accuracies[accuracies["subject"] == MEAN].drop(columns="subject").reset_index(drop=True)


def paired_t_tests(accuracies: pd.DataFrame) -> pd.DataFrame:
    """Test MMI-LinT and MMI-NonLinT against every other method, as the paper does.

    The tests are two-sided, paired over subjects, and not corrected for their number.

    Parameters
    ----------
    accuracies : DataFrame
        From :func:`compare_accuracies`.

    Returns
    -------
    DataFrame
        Columns experiment, reference, method, subjects, difference (reference minus method, in
        points), t, p, published_difference and published_p. The last two rest on all nine
        subjects. Empty with one subject, or without either reference.
    """
    columns = ["experiment", "reference", "method"]
    tests = _t_tests(accuracies)
    paper = _t_tests(published_accuracies())[[*columns, "difference"]]
    paper = paper.rename(columns={"difference": "published_difference"})
    printed = published_p_values().rename(columns={"p": "published_p"})
    tests = tests.merge(paper, on=columns, how="left").merge(printed, on=columns, how="left")
    return _in_paper_order(tests, columns)


def significance_mark(p: float) -> str:
    """Return the paper's stars for a p-value: one below 0.05, two below 0.01, three below 0.001."""
    if p < 0.001:
        return "***"
    if p < 0.01:
        return "**"
    if p < 0.05:
        return "*"
    return ""


def best_method(accuracies: pd.DataFrame, experiment: str) -> str:
    """Return the method with our highest mean, among those that never saw the test folds."""
    means = mean_rows(accuracies)
    means = means[(means["experiment"] == experiment) & (means["method"] != BEST_SIZE_ON_TEST)]
    return str(means.set_index("method")["accuracy"].idxmax())


def confusion_matrix(confusions: pd.DataFrame, experiment: str, method: str) -> pd.DataFrame:
    """Return the share of each actual class (rows) per prediction, averaged over subjects."""
    counts = confusions[(confusions["experiment"] == experiment) & (confusions["method"] == method)]
    totals = counts.groupby(["subject", "actual"])["count"].transform("sum")
    shares = counts.assign(share=counts["count"] / totals)
    matrix = shares.pivot_table("share", "actual", "predicted", aggfunc="mean")
    return matrix.loc[list(CLASSES), list(CLASSES)]


def _t_tests(accuracies: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for experiment, cells in accuracies[accuracies["subject"] != MEAN].groupby("experiment"):
        wide = cells.pivot(index="subject", columns="method", values="accuracy")
        if len(wide) < 2:
            continue
        for reference in wide.columns.intersection(PROPOSED):
            for method in wide.columns.drop(reference):
                gain = (wide[reference] - wide[method]).to_numpy()
                t, p = _t_test(gain)
                rows.append((experiment, reference, method, len(gain), gain.mean(), t, p))
    return pd.DataFrame(rows, columns=_TEST_COLUMNS)


def _t_test(differences: np.ndarray) -> tuple[float, float]:
    # Equal differences leave t undefined; rounding would turn that into a tiny p.
    if np.ptp(differences) < 1e-9:
        return np.nan, np.nan
    result = stats.ttest_1samp(differences, 0.0)
    return result.statistic, result.pvalue


def _in_paper_order(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    position = {name: index for index, name in enumerate(EXPERIMENTS + ROWS)}

    def sort_key(column: pd.Series) -> pd.Series:
        return column if column.name == "subject" else column.map(position)

    return table.sort_values(columns, key=sort_key, ignore_index=True)
