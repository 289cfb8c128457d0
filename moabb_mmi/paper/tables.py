"""The paper's tables with our figures, the published ones and their difference."""

import pandas as pd

from moabb_mmi._formatting import ABSENT, number, p_value
from moabb_mmi.paper.comparison import MEAN, significance_mark
from moabb_mmi.paper.published import ACROSS
from moabb_mmi.report.page.tables import Table, first_of_each


def means_table(means: pd.DataFrame) -> Table:
    """Tabulate the means over subjects."""
    cells = pd.DataFrame(
        {
            "Experiment": first_of_each(means["experiment"]),
            "Method": means["method"],
            "Ours": [number(value, 1) for value in means["accuracy"]],
            "Paper": [number(value, 1) for value in means["published"]],
            "Difference": [number(value, 1, "+") for value in means["difference"]],
        }
    )
    return Table(means, cells, "Mean accuracy over subjects in %, and ours minus the paper's.", 2)


def subjects_table(accuracies: pd.DataFrame, experiment: str) -> Table:
    """Tabulate one block of Table I or II, with up to three lines for each method."""
    data = accuracies[accuracies["experiment"] == experiment]
    lines = []
    for method, rows in data.groupby("method", sort=False):
        lines.append([method, "ours", *_with_sd(rows["accuracy"], rows["sd"])])
        if rows["published"].notna().any():
            differences = [number(difference, 1, "+") for difference in rows["difference"]]
            lines.append(["", "paper", *_with_sd(rows["published"], rows["published_sd"])])
            lines.append(["", "difference", *differences])
    subjects = ["Mean" if name == MEAN else f"P{name}" for name in data["subject"].unique()]
    spread = "the two directions" if experiment == ACROSS else "the repeats"
    caption = (
        f"{experiment}: accuracy in %, with its standard deviation over {spread} in parentheses. "
        "The last column averages both over subjects."
    )
    return Table(data, pd.DataFrame(lines, columns=["Method", "Source", *subjects]), caption, 2)


def t_tests_table(tests: pd.DataFrame, experiment: str) -> Table:
    """Tabulate the paired t-tests of one experiment."""
    data = tests[tests["experiment"] == experiment]
    cells = pd.DataFrame(
        {
            "Method": first_of_each(data["reference"]),
            "Versus": data["method"],
            "Gain": [number(gain, 1, "+") for gain in data["difference"]],
            "t": [number(t, 2) for t in data["t"]],
            "p": [f"{significance_mark(p)} {p_value(p)}".strip() for p in data["p"]],
            "Paper's gain": [number(gain, 1, "+") for gain in data["published_difference"]],
            "Paper's p": [ABSENT if pd.isna(p) else f"{p:g}" for p in data["published_p"]],
        }
    )
    caption = (
        f"{experiment}: mean gain in points, and two-sided t-tests paired over subjects, "
        "uncorrected as in the paper (* p < 0.05, ** p < 0.01, *** p < 0.001). The paper's figures "
        "rest on all nine subjects; it prints only some p-values, and none below 0.001."
    )
    return Table(data, cells, caption, 2)


def _with_sd(means: pd.Series, deviations: pd.Series) -> list[str]:
    return [
        number(mean, 1) if pd.isna(sd) else f"{number(mean, 1)} ({number(sd, 1)})"
        for mean, sd in zip(means, deviations, strict=True)
    ]
