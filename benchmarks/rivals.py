"""What TS+MMI is compared with. Each function fits on X, y and returns probabilities of X_test."""

import itertools
import warnings

import numpy as np
from moabb.pipelines.features import AugmentedDataset
from pyriemann.estimation import Covariances
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from pyriemann.tangentspace import TangentSpace
from real_data import PHYSIONET_RATE
from sklearn.base import TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from moabb_mmi import make_decoder
from moabb_mmi.tsmmi import TangentEmbedding

Array = np.ndarray
ACM_ORDERS_AND_LAGS = [(1, 1), *itertools.product([2, 3], [2, 4])]


def _is_covariance(X: Array) -> bool:
    return X.shape[1] == X.shape[2]


def _decoder(X: Array, recenter: str | None) -> Pipeline:
    return make_decoder(
        "TS+MMI", sfreq=PHYSIONET_RATE, precomputed=_is_covariance(X), recenter=recenter
    )


def _tangent_vectors(X: Array, X_test: Array, recenter: str | None) -> tuple[Array, Array]:
    if not _is_covariance(X):
        X, X_test = (Covariances("oas").transform(trials) for trials in (X, X_test))
    space = TangentSpace(tsupdate=recenter == "batch")
    return space.fit_transform(X), space.transform(X_test)


def _tuned_regression(
    step: TransformerMixin, X: Array, y: Array, X_test: Array, grid: Array
) -> Array:
    """Choose C by the log loss of an inner 5-fold CV, which fits the step anew."""
    losses = np.zeros(len(grid))
    for kept, held in StratifiedKFold(5, shuffle=True, random_state=0).split(X, y):
        features, held_features = step.fit_transform(X[kept], y[kept]), step.transform(X[held])
        for index, C in enumerate(grid):
            model = LogisticRegression(C=C, max_iter=500).fit(features, y[kept])
            losses[index] += log_loss(y[held], model.predict_proba(held_features))
    model = LogisticRegression(C=grid[losses.argmin()], max_iter=500)
    return model.fit(step.fit_transform(X, y), y).predict_proba(step.transform(X_test))


def ts_lr(X: Array, y: Array, X_test: Array, recenter: str | None) -> Array:
    train, test = _tangent_vectors(X, X_test, recenter)
    return LogisticRegression(C=1).fit(train, y).predict_proba(test)


def ts_lr_tuned(X: Array, y: Array, X_test: Array, recenter: str | None) -> Array:
    train, test = _tangent_vectors(X, X_test, recenter)
    return _tuned_regression(FunctionTransformer(), train, y, test, np.logspace(-1.5, 2, 8))


def ts_mmi(X: Array, y: Array, X_test: Array, recenter: str | None) -> Array:
    return _decoder(X, recenter).fit(X, y).predict_proba(X_test)


def own_features_lr(X: Array, y: Array, X_test: Array, recenter: str | None) -> Array:
    front = _decoder(X, recenter)[:-1]
    train, test = front.fit_transform(X), front.transform(X_test)
    return _tuned_regression(TangentEmbedding(), train, y, test, np.logspace(-0.5, 3, 8))


def acm_ts_svm(X: Array, y: Array, X_test: Array, recenter: str | None) -> Array:
    """Return scores, not probabilities. Reduced: 30 settings, and two steps to the mean."""
    searches = []
    for order, lag in ACM_ORDERS_AND_LAGS:
        train, test = (
            Covariances("cov").transform(AugmentedDataset(order, lag).transform(trials))
            for trials in (X, X_test)
        )
        with warnings.catch_warnings(action="ignore"):
            mean = mean_riemann(train, maxiter=2)
        train, test = tangent_space(train, mean), tangent_space(test, mean)
        gamma = 1 / (train.shape[1] * train.var())
        span = np.linalg.qr(np.vstack([train, test]).T).Q  # a rotation, which no kernel notices
        grid = {"C": [0.5, 1, 1.5], "kernel": ["rbf", "linear"]}
        search = GridSearchCV(
            SVC(gamma=gamma), grid, cv=StratifiedKFold(3, shuffle=True, random_state=42)
        )
        searches.append((search.fit(train @ span, y), test @ span))
    best, test = max(searches, key=lambda pair: pair[0].best_score_)
    if len(best.classes_) > 2:
        return np.eye(len(best.classes_))[best.predict(test)]
    return np.outer(best.decision_function(test), [0, 1])
