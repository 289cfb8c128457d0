"""The report's tables: exact numbers for CSV, and rounded text for the page and for LaTeX."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from moabb_mmi._formatting import ABSENT, number, p_value, seconds
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.statistics.chance import class_counts
from moabb_mmi.report.statistics.curves import Curves, first_to_stay_above
from moabb_mmi.report.statistics.questions import AFTER_THE_FACT

NEAR = 0.02
_BESIDE = {"chance": "Chance", "mean_shuffled": "Shuffled", "chance_shuffled": "Its chance"}


@dataclass(frozen=True)
class Table:
    """A table in both forms. The first ``names`` columns of ``cells`` are names, not numbers."""

    data: pd.DataFrame
    cells: pd.DataFrame
    caption: str
    names: int

    def marked(self, marks: Marks) -> "Table":
        """Put the daggers on the pipelines that the cells name, or that head columns."""
        cells = self.cells.copy()
        for position, title in enumerate(cells.columns[: self.names]):
            if title in ("Pipeline", "Versus"):
                cells.isetitem(position, cells.iloc[:, position].map(marks.label))
        titles = [*cells.columns[: self.names], *map(marks.label, cells.columns[self.names :])]
        return replace(self, cells=cells.set_axis(titles, axis=1))


def ranking_table(ranks: pd.DataFrame, protocol: Protocol) -> Table:
    """Tabulate the ranking of one comparison."""
    metric = protocol.scale
    cells = pd.DataFrame(
        {
            "Rank": [ABSENT if pd.isna(rank) else str(rank) for rank in ranks["rank"]],
            "Pipeline": ranks["pipeline"],
            "Mean": ranks["mean"].map(metric.text),
            "95% interval": _intervals(ranks, metric),
            "SD": ranks["sd"].map(metric.text),
            **{
                title: ranks[name].map(metric.text)
                for name, title in _BESIDE.items()
                if name in ranks
            },
            "Subjects": ranks["subjects"].astype(str),
            "Fit (s)": ranks["time"].map(seconds),
        }
    )
    caption = f"Mean {protocol.metric_label} over subjects, and the median time of a fit."
    return Table(ranks, cells, caption, names=2)


def subjects_table(comparison: Comparison) -> Table:
    """Tabulate each subject's score."""
    scores = comparison.all_scores
    data = scores.unstack().rename_axis(["pipeline", "subject"]).reset_index(name="score")
    data["ranked"] = data["subject"].isin(comparison.scores.index)
    data["ranked"] &= data["pipeline"].isin(comparison.scores.columns)
    cells = scores.map(comparison.protocol.scale.text)
    cells.insert(0, "Subject", comparison.subject_labels, allow_duplicates=True)
    caption = f"Each subject's {comparison.protocol.metric_label}, averaged over sessions."
    if len(scores) > len(comparison.scores):
        caption += " A star marks a subject left out of the ranking and the tests."
    return Table(data, cells, caption, names=1)


def people_table(table: pd.DataFrame, protocol: Protocol) -> Table:
    """Tabulate the rows of ``people``."""
    metric = protocol.scale
    cells = {
        "Subject": first_of_each(table["subject"].astype(str)),
        "Pipeline": table["pipeline"],
        "Score": table["score"].map(metric.text),
        "95% interval": _intervals(table, metric),
        "Trials": table["trials"].astype(str),
        "Chance": table["chance"].map(metric.text),
        "p": table["p_chance"].map(p_value),
    }
    caption = f"Each person's {protocol.metric_label}. The p-values are not corrected."
    return Table(table, pd.DataFrame(cells), caption, names=2)


def tests_table(tests: pd.DataFrame, metric: Metric) -> Table:
    """Tabulate paired tests, of one data set or combined over several."""
    cells = pd.DataFrame({"Pipeline": tests["pipeline"], "Versus": tests["versus"]})
    if "difference" in tests:
        cells["Difference"] = tests["difference"].map(lambda value: metric.text(value, "+"))
        cells["95% interval"] = _intervals(tests, metric)
        cells["W/T/L"] = [f"{t.wins}/{t.ties}/{t.losses}" for t in tests.itertuples()]
        caption = f"Differences{_in(metric)}, their intervals, and subjects won, tied and lost."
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
        cells["95% interval"] = _intervals(tests, metric)
        caption = f"Mean differences{_in(metric)}, with the intervals of the test."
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


def first_of_each(names: pd.Series) -> pd.Series:
    """Blank the repeats in a column that groups rows."""
    return names.mask(names.duplicated(), "")


def overview_table(means: pd.DataFrame, protocol: Protocol) -> Table:
    """Tabulate the mean of each pipeline on each data set."""
    data = means.unstack().rename_axis(["dataset", "pipeline"]).reset_index(name="mean")
    cells = means.map(protocol.scale.text)
    cells.insert(0, "Pipeline", means.index, allow_duplicates=True)
    return Table(
        data, cells, f"Mean {protocol.metric_label} over the subjects of each data set.", names=1
    )


def _intervals(table: pd.DataFrame, metric: Metric) -> list[str]:
    return list(map(metric.span, table["ci_low"], table["ci_high"]))


def _in(metric: Metric) -> str:
    return metric.points and f" in{metric.points}"


def recordings_table(comparison: Comparison) -> Table | None:
    """Tabulate the channels and classes of each recording, if the results record them."""
    data = comparison.recordings.reset_index()
    if data[["channels_left_out", "class_counts"]].isna().all(axis=None):
        return None
    classes = [
        ", ".join(f"{name} {count}" for name, count in class_counts(cell).items()) or ABSENT
        for cell in data["class_counts"]
    ]
    cells = {
        "Subject": data["subject"].astype(str),
        "Session": data["session"],
        "Scored trials": classes,
        "Left out": data["channels_left_out"].fillna(ABSENT).str.replace(",", ", "),
        "Channels": [number(count, 0) for count in data["channels"]],
    }
    caption = "The scored trials of each class, and the channels left out and used."
    return Table(data, pd.DataFrame(cells), caption, names=4)


def curves_table(curves: Curves) -> Table:
    """Tabulate the mean of each curve at each size, and where it has nearly levelled off."""
    sizes = sorted(set(curves.points["calibration_trials"]))
    protocol, lines, previous = curves.comparison.protocol, [], None
    metric = protocol.scale
    for line in curves.lines():
        name, means = (
            curves.marks.label(line.pipeline),
            line.points.set_index("calibration_trials")["mean"],
        )
        enough = first_to_stay_above(metric.sign * means, metric.sign * means.iloc[-1] - NEAR)
        cells = [
            *means.reindex(sizes).map(metric.text),
            ABSENT if enough == means.index[-1] else str(enough),
        ]
        lines.append(["" if name == previous else name, line.training, *cells])
        previous = name
    caption = (
        f"Mean {protocol.metric_label}, by the number of {protocol.target}’s labelled "
        "trials. “Level from” is the size from which a curve is never more than "
        f"{metric.factor * NEAR:g}{metric.points} worse than its last mean; a dash says that it "
        "has not levelled off."
    )
    titles = ["Pipeline", "Training", *map(str, sizes), "Level from"]
    return Table(curves.points, pd.DataFrame(lines, columns=titles), caption, names=2)


def confusion_table(matrices: Mapping[Any, pd.DataFrame], keys: list[str]) -> Table:
    """Tabulate confusion matrices, whose keys go into these columns."""
    data = pd.concat(matrices, names=keys).rename_axis(columns=None)
    names = data.index.to_frame(index=False).rename(columns=str.capitalize)
    names["Actual"] = names["Actual"].str.replace("_", " ")
    shares = data.map(lambda share: number(share, 2)).reset_index(drop=True)
    cells = pd.concat([names, shares.rename(columns=lambda name: name.replace("_", " "))], axis=1)
    caption = "The share of each actual class that was given each prediction."
    return Table(data.reset_index(allow_duplicates=True), cells, caption, len(keys) + 1)
