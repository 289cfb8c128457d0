"""The tables of scores on one data set, and of the trials behind them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from moabb_mmi._formatting import ABSENT, number, p_value, seconds
from moabb_mmi.report.page.tables import Table, first_of_each, intervals
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.statistics.chance import class_counts

_BESIDE = {"chance": "Chance", "mean_shuffled": "Shuffled", "chance_shuffled": "Its chance"}


def ranking_table(ranks: pd.DataFrame, protocol: Protocol) -> Table:
    """Tabulate the ranking of one comparison."""
    metric = protocol.scale
    cells = {
        "Rank": [ABSENT if pd.isna(rank) else str(rank) for rank in ranks["rank"]],
        "Pipeline": ranks["pipeline"],
        "Mean": ranks["mean"].map(metric.text),
        "95% interval": intervals(ranks, metric),
        "SD": ranks["sd"].map(metric.text),
    }
    for column, title in _BESIDE.items():
        if column in ranks:
            cells[title] = ranks[column].map(metric.text)
    cells["Subjects"] = ranks["subjects"].astype(str)
    cells["Fit (s)"] = ranks["time"].map(seconds)
    if len(ranks) == 1:
        del cells["Rank"]
    if ranks["sd"].isna().all():
        del cells["95% interval"], cells["SD"]
    caption = f"Mean {protocol.metric_label} over subjects, and the median time of a fit."
    return Table(ranks, pd.DataFrame(cells), caption, names=2 if "Rank" in cells else 1)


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
        "95% interval": intervals(table, metric),
        "Trials": table["trials"].astype(str),
        "Chance": table["chance"].map(metric.text),
        "p": table["p_chance"].map(p_value),
    }
    caption = f"Each person's {protocol.metric_label}. The p-values are not corrected."
    return Table(table, pd.DataFrame(cells), caption, names=2)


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


def confusion_table(matrices: Mapping[Any, pd.DataFrame], keys: list[str]) -> Table:
    """Tabulate confusion matrices, whose keys go into these columns."""
    data = pd.concat(matrices, names=keys).rename_axis(columns=None)
    names = data.index.to_frame(index=False).rename(columns=str.capitalize)
    names["Actual"] = names["Actual"].str.replace("_", " ")
    shares = data.map(lambda share: number(share, 2)).reset_index(drop=True)
    cells = pd.concat([names, shares.rename(columns=lambda name: name.replace("_", " "))], axis=1)
    caption = "The share of each actual class that was given each prediction."
    return Table(data.reset_index(allow_duplicates=True), cells, caption, len(keys) + 1)
