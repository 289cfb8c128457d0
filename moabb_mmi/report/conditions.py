"""What the scores rest on: each recording's channels and classes, and the score of a guess."""

import json
from dataclasses import dataclass

import pandas as pd

from moabb_mmi.report.comparison import Comparison, listing
from moabb_mmi.report.tables import ABSENT, Table, number, percent

# Below this lead of the largest class over an even share, the classes count as balanced.
_IMBALANCE = 0.02


@dataclass(frozen=True)
class Baseline:
    """The score that needs no EEG, its label on a figure, and a sentence if it needs one."""

    score: float
    label: str
    warning: str = ""
    is_known: bool = True


def baseline(comparison: Comparison) -> Baseline | None:
    """Return the best score of an answer that ignores the signal, where it is known."""
    protocol = comparison.protocol
    if protocol.metric == "roc_auc":
        return Baseline(0.5, "chance")
    if protocol.metric not in ("accuracy", "balanced_accuracy") or not protocol.n_classes:
        return None
    even = 1 / protocol.n_classes
    if protocol.metric == "balanced_accuracy":
        return Baseline(even, "chance")
    counts = _class_counts(comparison)
    if counts is None:
        return Baseline(even, "chance, if the classes are balanced", is_known=False)
    shares = counts.div(counts.sum(axis=1), axis=0)
    score = shares.max(axis=1).groupby("subject").mean().mean()
    if score < even + _IMBALANCE:
        return Baseline(score, "chance")
    largest = shares.idxmax(axis=1).unique()
    answer = f"“{largest[0]}”" if len(largest) == 1 else "the most frequent class"
    warning = (
        f"The classes are unbalanced: always answering {answer} scores {percent(score)}%, where "
        f"a uniform guess scores {percent(even)}%."
    )
    return Baseline(score, f"always {answer}", warning)


def condition_notes(comparison: Comparison) -> list[str]:
    """Say what a reader must know of the metric, the classes and the channels."""
    protocol, notes = comparison.protocol, []
    if protocol.metric_assumed:
        notes.append(
            "The results do not name their metric. MOABB's default is assumed: ROC-AUC for two "
            "classes, accuracy for more."
        )
    elif not protocol.metric:
        notes.append("The results name neither their metric nor their classes.")
    if (guess := baseline(comparison)) and guess.warning:
        notes.append(guess.warning)
    if names := left_out_channels(comparison.recordings):
        notes.append(
            "Channels left out of some recordings, as bad, flat or not common to all: "
            f"{listing(names)}."
        )
    return notes


def left_out_channels(rows: pd.DataFrame) -> list[str]:
    """Return the channels that any of these rows lacks."""
    cells = rows["channels_left_out"].dropna()
    return list(dict.fromkeys(name.strip() for cell in cells for name in cell.split(",") if name))


def recordings_table(comparison: Comparison) -> Table | None:
    """Tabulate the channels and classes of each recording, if the results record them."""
    data = comparison.recordings.reset_index()
    if data[["channels_left_out", "class_counts"]].isna().all(axis=None):
        return None
    classes = [
        ", ".join(f"{name} {count}" for name, count in _parsed(cell).items()) or ABSENT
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


def _class_counts(comparison: Comparison) -> pd.DataFrame | None:
    """Return compared recordings by classes, or None unless all have their counts."""
    cells = comparison.recordings["class_counts"]
    counts = pd.DataFrame([_parsed(cell) for cell in cells], index=cells.index).fillna(0)
    return counts if (counts.sum(axis=1) > 0).all() else None


def _parsed(cell: object) -> dict[str, int]:
    return json.loads(cell) if isinstance(cell, str) else {}
