"""MOABB's published tables, and the data sets behind their columns."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import yaml
from moabb.datasets.utils import dataset_dict

from moabb_mmi.data.departures import CORRECTED, correct
from moabb_mmi.data.known import TABLE, name_in_table

ALL_CLASSES = "within_session_mi_all_classes"
BINARY_TABLES: dict[tuple[str, ...], str] = {
    ("left_hand", "right_hand"): "within_session_mi_left_vs_right_hand",
    ("feet", "right_hand"): "within_session_mi_right_hand_vs_feet",
}
TABLES = (ALL_CLASSES, *BINARY_TABLES.values())

_FOLDER = Path(__file__).parent / "published"
# Shipped pipelines that the tables have under another name.
_PUBLISHED_AS = {"FgMDM-pyRiemann": "FgMDM"}


@dataclass(frozen=True)
class WholeDataset:
    """What a complete run covers. ``sessions`` maps each subject to its number of sessions.

    ``departures`` is what such a run has in the column of that name.
    """

    name: str
    sessions: dict[int, int]
    events: tuple[str, ...]
    duration: float
    channels: int
    trials: tuple[int, int] | None
    departures: str


@cache
def whole_dataset(code: str) -> WholeDataset | None:
    """Describe the data set with this code or class name, or None if no table has it."""
    name = name_in_table(code)
    if name is None or name not in leaderboard_columns():
        return None
    dataset, facts = dataset_dict[name](), TABLE[name]
    departures = CORRECTED if correct(dataset) else ""
    sessions = dict.fromkeys(dataset.subject_list, dataset.n_sessions) | dict(facts.session_counts)
    start, end = dataset.interval
    events = tuple(sorted(dataset.event_id))
    channels = facts.size.channels if facts.size else 0
    return WholeDataset(
        name, sessions, events, end - start, channels, facts.class_trials, departures
    )


def leaderboard_columns() -> dict[str, list[str]]:
    """Return the tasks for which each data set has a column, in words."""
    tasks = {table: " against ".join(classes) for classes, table in BINARY_TABLES.items()}
    columns: dict[str, list[str]] = {}
    for table in TABLES:
        for name in published_table(table).columns:
            columns.setdefault(name, []).append(tasks.get(table, "all classes"))
    return columns


def published_table(table: str) -> pd.DataFrame:
    """Return one of MOABB's tables: cells such as ``71.97±15.46``, by pipeline and data set."""
    cells = pd.read_csv(_FOLDER / f"{table}.csv", index_col="Pipeline", encoding="utf-8")
    return cells.rename(index=_between_backticks, columns=_between_backticks)


def _between_backticks(title: str) -> str:
    """Take the name out of a reStructuredText link or role."""
    return title.split("`")[1]


def published_name(pipeline: str) -> str:
    """Return the name under which the tables would list a pipeline."""
    return _PUBLISHED_AS.get(pipeline, pipeline)


def published_origin() -> str:
    """Return the date and citation of the tables."""
    origin = yaml.safe_load((_FOLDER / "origin.yml").read_text(encoding="utf-8"))
    return f"MOABB's tables of {origin['date']}, from {origin['citation']}."
