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
    rows = (np.flatnonzero(is_chosen & (codes == code)) for code in np.unique(codes))
    parts = [np.array_split(own, _N_FOLDS) for own in rows if len(own) > 1]
    held = map(np.concatenate, zip(*parts, strict=True)) if len(parts) > 1 else ()
    return [(np.delete(np.arange(len(codes)), it), it) for it in held if len(it)]


def folds_between(codes: Indices, domains: NDArray[Any]) -> Folds:
    """Hold out whole recordings, or else trials, so that every class is always trained on."""
    groups = np.unique(domains, return_inverse=True)[1] % _N_FOLDS
    folds = [(np.flatnonzero(groups != it), np.flatnonzero(groups == it)) for it in set(groups)]
    whole = [(kept, held) for kept, held in folds if set(codes[kept]) == set(codes)]
    return whole or folds_within(codes, codes >= 0)


def regression(C: float, **options: Any) -> LogisticRegression:
    """Return a logistic regression; from scikit-learn 1.10 on, it takes the inverse of C."""
    if C == 0:
        raise ValueError('C is the inverse of the penalty. Give "auto" or a number above 0.')
    model = LogisticRegression(max_iter=1000, **options)
    return model.set_params(**{"alpha": 1 / C} if hasattr(model, "alpha") else {"C": C})


def log_proba(model: Any, X: Floats) -> Floats:
    """Return a linear model's log probabilities, which stay finite however sure it is."""
    scores = model.decision_function(X)
    return normalise_logs(np.c_[np.zeros(len(scores)), scores] if scores.ndim == 1 else scores)


def held_out_loss(
    vectors: Floats, codes: Indices, weights: Floats, C: float, folds: Folds
) -> float:
    """Return the log loss of a logistic regression on held-out trials."""
    total = 0.0
    for kept, held in folds:
        model = regression(C, tol=1e-3)
        logs = log_proba(model.fit(vectors[kept], codes[kept], weights[kept]), vectors[held])
        own = np.searchsorted(model.classes_, codes[held])
        total -= logs[np.arange(len(held)), own].sum()
    return total
