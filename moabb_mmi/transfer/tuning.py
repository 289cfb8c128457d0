"""The inner validation of the peers."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression

from moabb_mmi._classifier import normalise_logs
from moabb_mmi._validation import Floats, Indices

_N_FOLDS = 3
Folds = list[tuple[Indices, Indices]]


def candidates(name: str, value: Any, automatic: Iterable[float]) -> list[float]:
    """Return the values to try for a setting."""
    if isinstance(value, str) and value == "auto":
        return list(dict.fromkeys(automatic))
    if not (isinstance(value, Real) and float(value) >= 0):
        raise ValueError(f'{name} must be "auto" or a number of 0 or more, not {value!r}.')
    return [float(value)]


def folds_within(codes: Indices, is_chosen: NDArray[np.bool_]) -> Folds:
    """Hold out consecutive chosen trials of each class that has several; none if only one has."""
    parts_by_class = []
    for code in np.unique(codes):
        rows = np.flatnonzero(is_chosen & (codes == code))
        if len(rows) > 1:
            parts_by_class.append(np.array_split(rows, _N_FOLDS))
    if len(parts_by_class) < 2:
        return []
    folds = []
    for fold in range(_N_FOLDS):
        held = np.concatenate([parts[fold] for parts in parts_by_class])
        if len(held):
            folds.append((np.delete(np.arange(len(codes)), held), held))
    return folds


def folds_between(codes: Indices, domains: NDArray[Any]) -> Folds:
    """Hold out whole recordings, or else trials, so that every class is always trained on."""
    _, recordings = np.unique(domains, return_inverse=True)
    groups = recordings % _N_FOLDS
    folds = []
    for group in np.unique(groups):
        kept = np.flatnonzero(groups != group)
        if set(codes[kept]) == set(codes):
            folds.append((kept, np.flatnonzero(groups == group)))
    return folds or folds_within(codes, np.ones(len(codes), dtype=bool))


def regression(C: float, **options: Any) -> LogisticRegression:
    """Return a logistic regression; from scikit-learn 1.10 on, it takes the inverse of C."""
    if C == 0:
        raise ValueError('C is the inverse of the penalty. Give "auto" or a number above 0.')
    model = LogisticRegression(max_iter=1000, **options)
    if hasattr(model, "alpha"):
        return model.set_params(alpha=1 / C)
    return model.set_params(C=C)


def log_proba(model: Any, X: Floats) -> Floats:
    """Return a linear model's log probabilities, which stay finite however sure it is."""
    scores = model.decision_function(X)
    if scores.ndim == 1:  # two classes have one score, the log odds of the second
        scores = np.c_[np.zeros(len(scores)), scores]
    return normalise_logs(scores)


def held_out_loss(
    vectors: Floats, codes: Indices, weights: Floats, C: float, folds: Folds
) -> float:
    """Return the log loss of a logistic regression on held-out trials."""
    total = 0.0
    for kept, held in folds:
        model = regression(C, tol=1e-3)
        logs = log_proba(model.fit(vectors[kept], codes[kept], weights[kept]), vectors[held])
        true_columns = np.searchsorted(model.classes_, codes[held])
        total -= logs[np.arange(len(held)), true_columns].sum()
    return total
