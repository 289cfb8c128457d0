"""Probabilities that are as sure as a classifier proves to be on trials it has not seen."""

import warnings
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone

from moabb_mmi._classifier import normalise_logs
from moabb_mmi._validation import (
    Floats,
    Indices,
    NotLearnedWarning,
    check_fitted,
    class_priors,
    encode_labels,
)
from moabb_mmi.tempering import TemperedClassifier

_N_FOLDS = 5
# The least slope is positive, so that the trials keep their order even without a trace of signal.
_SLOPES = (0.01, 10.0)


class Calibrated(MetaEstimatorMixin, TemperedClassifier):
    """Rescale a classifier's log odds by one slope, found in an inner cross-validation.

    The log odds of kernel densities grow with the square of the distance, and a few trials reach
    thousands. They pass through asinh first, or those few would decide the slope.

    Parameters
    ----------
    estimator : estimator
        A classifier of arrays, with ``predict_log_proba`` and uniform priors.
    priors : "empirical", None or array-like of shape (n_classes,), default="empirical"
        The training frequencies, uniform priors, or weights in the order of ``classes_``.

    Attributes
    ----------
    estimator_ : estimator
        The classifier, fitted on all trials.
    slope_ : float
        The factor on the compressed log odds; 0.01 means that they carry no evidence.
    tempering_ : float or None
        The factor, up to 1, on the log odds that held-out ``groups`` called for; else None.
    """

    def __init__(
        self, estimator: BaseEstimator, priors: ArrayLike | str | None = "empirical"
    ) -> None:
        self.estimator = estimator
        self.priors = priors

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit the classifier on all trials, and the slope on predictions of held-out ones.

        With each trial's group, such as its run, the probabilities are tempered on held-out groups.
        """
        X = np.asarray(X)
        self.classes_, codes = encode_labels(y, len(X))
        self.priors_ = class_priors(self.priors, codes)
        self.estimator_ = clone(self.estimator).fit(X, codes)
        evidence, held_codes = [], []
        for held in _inner_folds(codes):
            model = clone(self.estimator).fit(X[~held], codes[~held])
            evidence.append(_evidence(model, X[held]))
            held_codes.append(codes[held])
        if evidence:
            self.slope_ = _best_slope(np.vstack(evidence), np.concatenate(held_codes))
        else:
            self.slope_ = _SLOPES[0]
            warnings.warn(
                "With two trials in every class none can be held out for calibration, so the "
                "probabilities stay near the priors. Give more trials.",
                NotLearnedWarning,
                stacklevel=2,
            )
        self._fit_tempering(X, y, groups)
        return self

    def predict_log_proba(self, X: ArrayLike) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        check_fitted(self, "slope_")
        scores = self.slope_ * _evidence(self.estimator_, X) + np.log(self.priors_)
        return self._tempered(normalise_logs(scores))


def _evidence(model: Any, X: ArrayLike) -> Floats:
    scores = np.nan_to_num(model.predict_log_proba(X))
    return np.arcsinh(scores - scores.max(axis=1, keepdims=True))


def _inner_folds(codes: Indices) -> Iterator[NDArray[np.bool_]]:
    """Hold out consecutive trials of each class, as neighbours in time are alike; two remain."""
    folds = np.full(len(codes), -1)
    for code, count in enumerate(np.bincount(codes)):
        if count > 2:
            folds[codes == code] = np.arange(count) * _N_FOLDS // count
    return (folds == fold for fold in np.unique(folds[folds >= 0]))


def _best_slope(evidence: Floats, codes: Indices) -> float:
    """Minimise the log loss under equal priors, against targets softened as Platt's are."""
    counts = np.bincount(codes)[codes, None]
    n_classes = evidence.shape[1]
    targets = (counts * np.eye(n_classes)[codes] + 1) / (counts + n_classes)

    def loss(slope: float) -> float:
        return -(targets / counts * normalise_logs(slope * evidence)).sum()

    return float(minimize_scalar(loss, bounds=_SLOPES, method="bounded").x)
