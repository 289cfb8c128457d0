"""Scores from the predictions of single trials."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from moabb_mmi._formatting import Floats
from moabb_mmi.protocol.predictions import Predictions


def score(predictions: Predictions, metric: str) -> float:
    """Return the mean over the folds, as MOABB does.

    A fold is left out only if its classes do not allow the metric. A value that the metric needs
    and the pipeline did not give makes the whole score NaN.
    """
    if metric == "bits":  # a small fold's luck would count as information
        share_right = score(predictions, "balanced_accuracy")
        return float(bits(share_right, len(np.unique(predictions.label))))
    values = [_FOLD_SCORES[metric](fold) for fold in predictions.folds()]
    defined = [value for value in values if value is not None]
    return float(np.mean(defined)) if defined else np.nan


def as_moabb_stores(value: float) -> float:
    """Round to single precision, which also makes equal means of folds exactly equal."""
    return float(str(np.float32(value)))


def bits(accuracy: ArrayLike, n_classes: int) -> Floats:
    """Return the information in an answer, by Wolpaw et al. (2002); none at or below chance."""
    right = np.maximum(accuracy, 1 / n_classes)
    wrong = 1 - right
    nats = xlogy(right, n_classes * right) + xlogy(wrong, wrong * n_classes / max(n_classes - 1, 1))
    return np.where(right > 1 / n_classes, np.maximum(nats / np.log(2), 0), 0.0)


def trial_losses(predictions: Predictions) -> Floats:
    """Return each trial's log loss, with probabilities clipped as scikit-learn clips them."""
    given = predictions.probabilities[np.arange(len(predictions.label)), predictions.label]
    return -np.log(given.clip(np.finfo(float).eps, 1 - np.finfo(float).eps))


def ranks(values: Floats) -> Floats:
    """Return ranks from 1, with ties at their mean; all NaN if a value is."""
    if np.isnan(values).any():
        return np.full(len(values), np.nan)
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts - 1) / 2)[places]


def _accuracy(fold: Predictions) -> float:
    return float(np.mean(fold.label == fold.predicted))


def _balanced_accuracy(fold: Predictions) -> float:
    is_right = fold.label == fold.predicted
    return float(np.mean([is_right[fold.label == code].mean() for code in np.unique(fold.label)]))


def _kappa(fold: Predictions) -> float | None:
    class_sizes = np.bincount(fold.label, minlength=fold.predicted.max() + 1)
    by_chance = np.mean(class_sizes[fold.predicted]) / len(fold.label)
    return (_accuracy(fold) - by_chance) / (1 - by_chance) if by_chance < 1 else None


def _log_loss(fold: Predictions) -> float:
    return float(trial_losses(fold).mean())


def _roc_auc(fold: Predictions) -> float | None:
    present = np.unique(fold.label)
    if len(present) < 2:
        return None
    if not np.isnan(fold.decision).all():
        return _area(fold.label == present[1], fold.decision)
    codes = present[1:] if fold.probabilities.shape[1] == 2 else present
    return float(
        np.mean([_area(fold.label == code, fold.probabilities[:, code]) for code in codes])
    )


def _area(is_member: np.ndarray, evidence: Floats) -> float:
    """Return ROC-AUC. scikit-learn's checks would take longer than a permutation's fit."""
    members = is_member.sum()
    wins = ranks(evidence)[is_member].sum() - members * (members + 1) / 2
    return wins / (members * (len(evidence) - members))


# None stands for a fold whose classes do not allow the metric.
_FOLD_SCORES: dict[str, Callable[[Predictions], float | None]] = {
    "accuracy": _accuracy,
    "balanced_accuracy": _balanced_accuracy,
    "kappa": _kappa,
    "log_loss": _log_loss,
    "roc_auc": _roc_auc,
}
