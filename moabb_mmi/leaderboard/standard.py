"""MOABB's published tables, and the data sets behind their columns."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import yaml

from moabb_mmi.names import name_key

ALL_CLASSES = "within_session_mi_all_classes"
BINARY_TABLES: dict[tuple[str, ...], str] = {
    ("left_hand", "right_hand"): "within_session_mi_left_vs_right_hand",
    ("feet", "right_hand"): "within_session_mi_right_hand_vs_feet",
}

_FOLDER = Path(__file__).parent / "published"
# The number of EEG channels of each data set that has a column.
_CHANNELS = {
    "AlexMI": 16,
    "BNCI2014_001": 22,
    "BNCI2014_002": 15,
    "BNCI2014_004": 3,
    "BNCI2015_001": 13,
    "BNCI2015_004": 30,
    "Cho2017": 64,
    "GrosseWentrup2009": 128,
    "Lee2019_MI": 62,
    "PhysionetMI": 64,
    "Schirrmeister2017": 128,
    "Shin2017A": 30,
    "Weibo2014": 60,
    "Zhou2016": 14,
}
# The fewest and most trials of a class in a session, where the data set's description fixes them.
_TRIALS = {
    "AlexMI": (20, 20),
    "BNCI2014_001": (72, 72),
    "BNCI2014_002": (80, 80),
    "BNCI2014_004": (60, 80),
    "BNCI2015_001": (100, 100),
    "Cho2017": (100, 120),
    "GrosseWentrup2009": (150, 150),
    "Lee2019_MI": (50, 50),
    "Shin2017A": (10, 10),
}
# Codes that are not the class's name, and the sessions that MOABB loads but does not declare.
_CODES = {"AlexMI": "AlexandreMotorImagery", "PhysionetMI": "PhysionetMotorImagery"}
_MORE_SESSIONS = {"BNCI2015_001": dict.fromkeys([8, 9, 10, 11], 3)}
# Shipped pipelines that the tables have under another name.
_PUBLISHED_AS = {"FgMDM-pyRiemann": "FgMDM"}


@dataclass(frozen=True)
class WholeDataset:
    """What a complete run covers. ``sessions`` maps each subject to its number of sessions."""

    name: str
    sessions: dict[int, int]
    events: tuple[str, ...]
    duration: float
    channels: int
    trials: tuple[int, int] | None


@cache
def whole_dataset(code: str) -> WholeDataset | None:
    """Describe the data set with this code or class name, or None if no table has it."""
    name = _class_name(code)
    if name is None:
        return None
    import moabb.datasets  # takes seconds

    dataset = getattr(moabb.datasets, name)()
    sessions = dict.fromkeys(dataset.subject_list, dataset.n_sessions)
    sessions |= _MORE_SESSIONS.get(name, {})
    start, end = dataset.interval
    events = tuple(sorted(dataset.event_id))
    return WholeDataset(name, sessions, events, end - start, _CHANNELS[name], _TRIALS.get(name))


def _class_name(code: str) -> str | None:
    for name in _CHANNELS:
        if name_key(code) in (name_key(name), name_key(_CODES.get(name, name))):
            return name
    return None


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
