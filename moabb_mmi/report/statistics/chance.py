"""The score of a guess."""

import json
import math
from dataclasses import dataclass

import pandas as pd

from moabb_mmi.report.results.comparison import Comparison

# Below this lead of the largest class over an even share, the classes count as balanced.
_IMBALANCE = 0.02
_LEVELS = {"roc_auc": 0.5, "kappa": 0.0, "bits": 0.0}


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
    if protocol.metric in _LEVELS:
        return Baseline(_LEVELS[protocol.metric], "chance")
    if protocol.metric == "log_loss" and protocol.n_classes:
        return Baseline(math.log(protocol.n_classes), "a uniform guess")
    if protocol.metric not in ("accuracy", "balanced_accuracy") or not protocol.n_classes:
        return None
    even = 1 / protocol.n_classes
    if protocol.metric == "balanced_accuracy":
        return Baseline(even, "chance")
    counts = _counts_of(comparison)
    if counts is None:
        return Baseline(even, "chance, if the classes are balanced", is_known=False)
    shares = counts.div(counts.sum(axis=1), axis=0)
    score = shares.max(axis=1).groupby("subject").mean().mean()
    if score < even + _IMBALANCE:
        return Baseline(score, "chance")
    largest = shares.idxmax(axis=1).unique()
    answer = f"“{largest[0]}”" if len(largest) == 1 else "the most frequent class"
    warning = (
        f"The classes are unbalanced: always answering {answer} scores {score:.1%}, where "
        f"a uniform guess scores {even:.1%}."
    )
    return Baseline(score, f"always {answer}", warning)


def _counts_of(comparison: Comparison) -> pd.DataFrame | None:
    """Return compared recordings by classes, or None unless all have their counts."""
    cells = comparison.recordings["class_counts"]
    counts = pd.DataFrame([class_counts(cell) for cell in cells], index=cells.index).fillna(0)
    return counts if (counts.sum(axis=1) > 0).all() else None


def class_counts(cell: object) -> dict[str, int]:
    """Read a cell of the column of that name."""
    return json.loads(cell) if isinstance(cell, str) else {}
