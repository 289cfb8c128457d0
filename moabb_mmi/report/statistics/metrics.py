"""Scores from the predictions of single trials."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from moabb_mmi._formatting import Floats
from moabb_mmi.report.results.predictions import Predictions


def score(predictions: Predictions, metric: str) -> float:
    """Return the mean over the folds, as MOABB does; NaN if no fold has the metric."""
    if metric == "bits":  # a small fold's luck would count as information
        right = score(predictions, "balanced_accuracy")
        return float(bits(right, len(np.unique(predictions.label))))
    folds = (predictions.rows(predictions.fold == fold) for fold in np.unique(predictions.fold))
    values = [value for fold in folds if not np.isnan(value := _fold_score(fold, metric))]
    return float(np.mean(values)) if values else np.nan


def bits(accuracy: ArrayLike, n_classes: int) -> Floats:
    """Return the information in an answer, by Wolpaw et al. (2002); none at or below chance."""
    right = np.maximum(accuracy, 1 / n_classes)
    nats = xlogy(right, n_classes * right) + xlogy(
        1 - right, (1 - right) * n_classes / max(n_classes - 1, 1)
    )
    return np.maximum(nats / np.log(2), 0) * (right > 1 / n_classes)


def trial_losses(predictions: Predictions) -> Floats:
    """Return each trial's log loss, with probabilities clipped as scikit-learn clips them."""
    given = predictions.probabilities[np.arange(len(predictions.label)), predictions.label]
    return -np.log(given.clip(np.finfo(float).eps, 1 - np.finfo(float).eps))


def _fold_score(fold: Predictions, metric: str) -> float:
    label, predicted, probabilities = fold.label, fold.predicted, fold.probabilities
    is_right, present = label == predicted, np.unique(label)
    if metric == "accuracy":
        return is_right.mean()
    if metric == "balanced_accuracy":
        return float(np.mean([is_right[label == code].mean() for code in present]))
    if metric == "kappa":
        by_chance = np.mean(np.bincount(label, minlength=predicted.max() + 1)[predicted]) / len(
            label
        )
        return (is_right.mean() - by_chance) / (1 - by_chance) if by_chance < 1 else np.nan
    if metric == "log_loss":
        return trial_losses(fold).mean()
    if len(present) < 2:
        return np.nan
    if not np.isnan(fold.decision).any():
        return _area(label == present[1], fold.decision)
    columns = present[1:] if probabilities.shape[1] == 2 else present
    return float(np.mean([_area(label == code, probabilities[:, code]) for code in columns]))


def _area(is_member: np.ndarray, evidence: Floats) -> float:
    """Return ROC-AUC. scikit-learn's checks would take longer than a permutation's fit."""
    members = is_member.sum()
    wins = ranks(evidence)[is_member].sum() - members * (members + 1) / 2
    return wins / (members * (len(evidence) - members))


def ranks(values: Floats) -> Floats:
    """Return ranks from 1, with ties at their mean; NaN if a value is."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts - 1) / 2)[places] + (np.nan if np.isnan(values).any() else 0)
