"""TS+MMI and what it is compared with. Each function fits on X, y and scores X_test.

X holds time series at ``sfreq``, or covariances if that is None.
"""

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import Pipeline

from moabb_mmi import make_decoder
from moabb_mmi.tsmmi import DetailedEmbedding

Array = np.ndarray


def _decoder(sfreq: float | None, recenter: str | None) -> Pipeline:
    return make_decoder("TS+MMI", sfreq=sfreq, precomputed=sfreq is None, recenter=recenter)


def _tangent_vectors(
    X: Array, X_test: Array, sfreq: float | None, recenter: str | None
) -> tuple[Array, Array]:
    if sfreq:
        X, X_test = (Covariances("oas").transform(trials) for trials in (X, X_test))
    space = TangentSpace(tsupdate=recenter is not None)
    return space.fit_transform(X), space.transform(X_test)


def _tuned_regression(
    step: TransformerMixin, X: Array, y: Array, X_test: Array, grid: Array
) -> Array:
    """Choose C by the log loss of an inner 5-fold CV, which fits the step anew."""
    losses = np.zeros(len(grid))
    for kept, held in StratifiedKFold(5, shuffle=True, random_state=0).split(y, y):
        features, held_features = step.fit_transform(X[kept], y[kept]), step.transform(X[held])
        model = LogisticRegression(max_iter=500, warm_start=True)
        for index, model.C in enumerate(grid):
            logs = model.fit(features, y[kept]).predict_log_proba(held_features)
            losses[index] -= logs[np.arange(len(held)), y[held]].sum()
    model = LogisticRegression(C=grid[losses.argmin()], max_iter=500)
    return model.fit(step.fit_transform(X, y), y).predict_proba(step.transform(X_test))


def ts_lr(X: Array, y: Array, X_test: Array, sfreq: float | None, recenter: str | None) -> Array:
    train, test = _tangent_vectors(X, X_test, sfreq, recenter)
    return LogisticRegression(C=1).fit(train, y).predict_proba(test)


def ts_mmi(X: Array, y: Array, X_test: Array, sfreq: float | None, recenter: str | None) -> Array:
    return _decoder(sfreq, recenter).fit(X, y).predict_proba(X_test)


def own_features_lr(
    X: Array, y: Array, X_test: Array, sfreq: float | None, recenter: str | None
) -> Array:
    front = _decoder(sfreq, recenter)[:-1]
    train, test = front.fit_transform(X), front.transform(X_test)
    return _tuned_regression(DetailedEmbedding(), train, y, test, np.logspace(-0.5, 3, 8))
