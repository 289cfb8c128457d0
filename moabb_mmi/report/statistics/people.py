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
    protocol, found = comparison.protocol, []
    variance = _SHARED_TRAINING if protocol.kind.is_within else 1
    groups = dict(list(comparison.rows.groupby(["subject", "pipeline"])))
    for (subject, pipeline), score in comparison.scores.stack().items():
        rows = groups[subject, pipeline].drop_duplicates("session")
        counts = [np.array([*class_counts(cell).values()]) for cell in rows["class_counts"]]
        ends = np.full(2, np.nan)
        if protocol.metric == "log_loss":
            ends = score + _Z * np.sqrt(variance * _loss_variance(rows)) * np.array([-1, 1])
        elif all(len(own) > 1 for own in counts):
            ends = _score_interval(score, protocol.metric, counts, variance)
        chance, p = rows["chance"].mean(skipna=False), _combined(rows["p_chance"].to_numpy())
        found.append(
            (
                subject,
                pipeline,
                score,
                *ends.clip(protocol.scale.least),
                sum(map(sum, counts)),
                chance,
                p,
            )
        )
    columns = ["subject", "pipeline", "score", "ci_low", "ci_high", "trials", "chance", "p_chance"]
    return pd.DataFrame(found, columns=columns)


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
        sizes = [(own.min(), own.sum() - own.min()) for own in counts]
        weights = [(1 + ((m + n) / 2 - 1) * spread) / (m * n) for m, n in sizes]
    elif metric == "accuracy":
        weights = [1 / own.sum() for own in counts]
    elif metric in ("balanced_accuracy", "kappa", "bits"):
        weights = [(1 / own).sum() / len(own) ** 2 for own in counts]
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


def _loss_variance(rows: pd.DataFrame) -> float:
    stored = rows.get("predictions", [None])
    if not all(isinstance(own, Predictions) for own in stored):
        return np.nan
    trials = [sum(class_counts(cell).values()) for cell in rows["class_counts"]]
    return float(
        np.mean([trial_losses(own).var() for own in stored] / np.array(trials)) / len(rows)
    )
