"""What can be said of each person alone: the score, how sure it is, and whether it beats chance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from moabb_mmi._formatting import Floats
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.protocol.scores import bits, trial_losses
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.chance import class_counts

_SHARES = np.linspace(0, 1, 2001)
_Z = 1.96
# Within a session each trial is also trained on, which up to doubles the variance of a score.
_SHARED_TRAINING = 2


def people(comparison: Comparison) -> pd.DataFrame:
    """Return each subject's score by pipeline, with its 95% interval, chance level and p-value."""
    protocol, records = comparison.protocol, []
    variance = _SHARED_TRAINING if protocol.kind.is_within else 1
    groups = dict(list(comparison.rows.groupby(["subject", "pipeline"])))
    for (subject, pipeline), score in comparison.scores.stack().items():
        rows = groups[subject, pipeline].drop_duplicates("session")
        trials = [np.array([*class_counts(cell).values()]) for cell in rows["class_counts"]]
        counts = list(map(_independent, trials, rows["n_groups"]))
        ends = np.full(2, np.nan)
        if protocol.metric == "log_loss":
            ends = score + _Z * np.sqrt(variance * _loss_variance(rows, counts)) * np.array([-1, 1])
        elif all(len(by_class) > 1 for by_class in counts):
            ends = _score_interval(score, protocol.metric, counts, variance)
        low, high = ends.clip(protocol.scale.least)
        chance, p = rows["chance"].mean(skipna=False), _combined(rows["p_chance"].to_numpy())
        records.append((subject, pipeline, score, low, high, sum(map(sum, trials)), chance, p))
    columns = ["subject", "pipeline", "score", "ci_low", "ci_high", "trials", "chance", "p_chance"]
    return pd.DataFrame(records, columns=columns)


def _independent(trials: np.ndarray, n_groups: float) -> np.ndarray:
    """Count a session's classes in groups, since copies and windows of a trial add no evidence."""
    return trials if np.isnan(n_groups) else trials * n_groups / trials.sum()


def _combined(p_values: Floats) -> float:
    """Combine the sessions' p-values by Fisher's method."""
    return float(chdtrc(2 * len(p_values), -2 * np.log(p_values).sum()))


def _score_interval(score: float, metric: str, counts: Sequence[np.ndarray], factor: int) -> Floats:
    """Return the true scores that lie within 1.96 of their own standard errors of this one.

    This is Wilson's interval for a share, and Newcombe's (2006) for ROC-AUC. Kappa and bits are
    functions of the share of right answers.
    """
    share, n_classes = _SHARES, len(counts[0])
    if metric == "roc_auc":
        spread = (1 - share) / (2 - share) + share / (1 + share)
        sizes = [(by_class.min(), by_class.sum() - by_class.min()) for by_class in counts]
        weights = [(1 + ((m + n) / 2 - 1) * spread) / (m * n) for m, n in sizes]
    elif metric == "accuracy":
        weights = [1 / by_class.sum() for by_class in counts]
    elif metric in ("balanced_accuracy", "kappa", "bits"):
        weights = [(1 / by_class).sum() / len(by_class) ** 2 for by_class in counts]
    else:
        return np.full(2, np.nan)
    values = share
    if metric == "kappa":
        values = (n_classes * share - 1) / (n_classes - 1)
    elif metric == "bits":
        values = bits(share, n_classes)
    error = np.sqrt(factor * share * (1 - share) * sum(weights)) / len(counts)
    observed = np.interp(score, values, share)
    return values[np.abs(share - observed) <= _Z * error + share[1] / 2][[0, -1]]


def _loss_variance(rows: pd.DataFrame, counts: Sequence[np.ndarray]) -> float:
    stored = rows.get("predictions", [None])
    if not all(isinstance(predictions, Predictions) for predictions in stored):
        return np.nan
    variances = np.array([trial_losses(predictions).var() for predictions in stored])
    return float(np.mean(variances / [by_class.sum() for by_class in counts]) / len(rows))
