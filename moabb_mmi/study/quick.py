"""A decoder quick enough to score many parts of each session: ridge on log-covariances.

The logarithm of a trial's covariance learns nothing, so all folds share it.
"""

import numpy as np
from sklearn.linear_model import ridge_regression

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.geometry import diagonals, traces
from moabb_mmi.matrix_functions import logarithms
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.study.answers import Answers, predictions_of

_SHRINKAGE = 0.05
_RIDGE = 0.1  # as a share of the training trials' mean squared distance from their centre


def features_of(covariances: Floats) -> Floats:
    """Return each trial's shrunk covariance in the log-Euclidean tangent space."""
    n_channels = covariances.shape[-1]
    matrices = np.nan_to_num(covariances).astype(float)
    power = traces(matrices) / n_channels
    diagonals(matrices)[:] += (_SHRINKAGE * power + 1e-9 * (power.mean() or 1))[:, None]
    rows, columns = np.triu_indices(n_channels)
    logs = logarithms(matrices / (power.mean() or 1))
    return logs[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def quick_predictions(
    features: Floats, y: Indices, n_classes: int, folds: list[tuple[Indices, Indices]]
) -> Predictions:
    """Cross-validate on folds of training and test rows."""
    answers = [_answers(features, y, n_classes, *fold) for fold in folds]
    return predictions_of([test for _, test in folds], answers, y)


def _answers(
    features: Floats, y: Indices, n_classes: int, train: Indices, test: Indices
) -> Answers:
    classes, codes, counts = np.unique(y[train], return_inverse=True, return_counts=True)
    centre = features[train].mean(axis=0)
    centred = features[train] - centre
    # These targets weigh the classes alike, however many trials each has.
    targets = np.eye(len(classes))[codes] / counts
    penalty = _RIDGE * np.mean(np.sum(centred**2, axis=1)) or 1.0
    weights = ridge_regression(centred, targets, penalty, solver="cholesky", check_input=False)
    outputs = (features[test] - centre) @ weights.T
    decision = np.full(len(outputs), np.nan)
    if n_classes == 2:
        decision = outputs[:, -1] - outputs[:, 0]
    probabilities = np.full((len(outputs), n_classes), np.nan)
    return Answers(classes[outputs.argmax(axis=1)], probabilities, decision)
