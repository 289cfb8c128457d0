"""The score of a guess, and the permutations that it takes to tell a person from it."""

import json
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtri

from moabb_mmi._formatting import Floats
from moabb_mmi.protocol.scores import bits
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.paired import ALPHA

# Below this lead of the largest class over an even share, the classes count as balanced.
_IMBALANCE = 0.02
_LEVELS = {"roc_auc": 0.5, "kappa": 0.0}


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
    if protocol.metric == "bits":
        return _bits_of_a_guess(comparison)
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


def fewest_permutations(sessions: int, pipelines: int) -> int:
    """Return the fewest permutations with which a person's p-value can be below ``ALPHA``.

    That p-value joins those of the sessions by Fisher's method, and is multiplied by the number
    of pipelines from which the best was picked.
    """
    session_p = math.exp(-chdtri(2 * sessions, ALPHA / pipelines) / (2 * sessions))
    # The smallest p of n permutations is 1 / (n + 1), and it must lie strictly below.
    return math.floor(round(1 / session_p, 6))


def _bits_of_a_guess(comparison: Comparison) -> Baseline:
    """Wolpaw's formula counts good luck as information, and bad luck as none."""
    counts = _counts_of(comparison)
    if counts is None:
        warning = (
            "In bits a guess scores above 0, since its lucky sessions count as information. These "
            "results do not count their trials, so that level is not known."
        )
        return Baseline(0.0, "no information; a guess scores more", warning)
    # Within a session each trial is also trained on, which up to doubles a score's variance.
    variance = 2 if comparison.protocol.kind.is_within else 1
    levels = counts.apply(lambda row: _expected_bits(row[row > 0].to_numpy(), variance), axis=1)
    level = float(levels.groupby("subject").mean().mean())
    warning = (
        f"In bits a guess scores up to about {level:.3f} on these trials, since its lucky sessions "
        "count as information. Only a mean above that is above chance."
    )
    return Baseline(level, "a guess, at most", warning)


def _expected_bits(class_sizes: Floats, variance: int) -> float:
    """Average the bits over a binomial share that scatters as a guess's balanced accuracy does."""
    n_classes = len(class_sizes)
    trials = max(round(n_classes**2 / np.sum(1 / class_sizes) / variance), 1)
    right = np.arange(trials + 1)
    probabilities = np.diff(bdtr(right, trials, 1 / n_classes), prepend=0)
    return float(probabilities @ bits(right / trials, n_classes))


def _counts_of(comparison: Comparison) -> pd.DataFrame | None:
    """Return compared recordings by classes, or None unless all have their counts."""
    cells = comparison.recordings["class_counts"]
    counts = pd.DataFrame([class_counts(cell) for cell in cells], index=cells.index).fillna(0)
    return counts if (counts.sum(axis=1) > 0).all() else None


def class_counts(cell: object) -> dict[str, int]:
    """Read a cell of the column of that name."""
    return json.loads(cell) if isinstance(cell, str) and cell else {}
