"""Probabilities that are no surer than a classifier proves to be on groups it has not seen.

Where the classes follow the runs, a run's own state gives its classes away, and any validation
that splits a run finds the classifier too good. Tempering corrects for that afterwards, by one
rising function of the log probabilities, so that no answer changes.
"""

import warnings
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar
from sklearn.base import clone
from sklearn.model_selection import StratifiedGroupKFold

from moabb_mmi._classifier import LogProbabilityClassifier, normalise_logs
from moabb_mmi._validation import (
    DataWarning,
    Floats,
    Indices,
    by_first_appearance,
    encode_groups,
    encode_labels,
    name_some,
)

_MOST_FOLDS = 3
# The least factor is positive, so that the trials keep their order.
_LEAST_FACTOR = 1e-3
# Log odds beyond this grow only with their logarithm, or a few wild trials would decide the factor.
_KNEE = 4.0
# The inner models have seen fewer trials, so flattening must gain this many nats to be believed.
_COST_OF_FLATTENING = 4.0


class TemperedClassifier(LogProbabilityClassifier):
    """A classifier whose ``fit`` takes ``groups``, and requests them from metadata routing."""

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
    tempering_: float | None = None

    def _fit_tempering(self, X: Any, y: ArrayLike, groups: ArrayLike | None) -> None:
        """Set ``tempering_``, from clones that are fitted without some of the groups."""
        self.tempering_ = None
        if groups is None:
            return
        numbers = encode_groups(groups, len(X))
        if numbers.max() == 0:  # the classes cannot follow a single group
            return
        labels = np.asarray(y).ravel()
        classes, codes = encode_labels(labels, len(X))
        folds = group_folds(codes, numbers)
        is_tested = np.zeros(len(codes), dtype=bool)
        for held in folds:
            is_tested |= held
        untested = np.setdiff1d(codes, codes[is_tested])
        if len(untested):
            warnings.warn(
                f"Class {name_some(classes[untested])} cannot be held out, since it lies in one "
                "group or shares its groups with a class that does. Nothing shows that a new "
                "group would be decoded, so the probabilities are flattened; the answers are "
                "unchanged. Record every class in at least two groups.",
                DataWarning,
                stacklevel=3,
            )
        if not folds:
            self.tempering_ = _LEAST_FACTOR
            return
        logs = []
        for held in folds:
            model = clone(self).fit(_rows(X, ~held), labels[~held])
            logs.append(model.predict_log_proba(_rows(X, held)))
        targets = _targets(codes, numbers, untested)
        held_targets = [targets[held] for held in folds]
        self.tempering_ = _best_factor(np.vstack(logs), np.vstack(held_targets))

    def _tempered(self, logs: Floats) -> Floats:
        return logs if self.tempering_ is None else temper(logs, self.tempering_)


def temper(logs: Floats, factor: float) -> Floats:
    """Return flatter log probabilities, with the classes and two-class odds in the same order."""
    behind = logs - logs.max(axis=1, keepdims=True)
    return normalise_logs(factor * _KNEE * np.arcsinh(behind / _KNEE))


def group_folds(codes: Indices, groups: Indices) -> list[NDArray[np.bool_]]:
    """Mark the trials of whole groups to hold out, so that each class keeps two trials.

    Each fold has the classes in about their overall proportions. One that lacked a class would
    shift the priors against the classes that it holds.
    """
    codes, _ = by_first_appearance(codes)
    n_classes = codes.max() + 1
    fewest_groups = min(len(np.unique(groups[codes == code])) for code in range(n_classes))
    splitter = StratifiedGroupKFold(np.clip(fewest_groups, 2, _MOST_FOLDS))
    folds = []
    for kept, rows in splitter.split(codes, codes, groups):
        is_short = np.bincount(codes[kept], minlength=n_classes) < 2
        needed = groups[is_short[codes]]
        held = np.isin(groups, np.setdiff1d(groups[rows], needed))
        if held.any():
            folds.append(held)
    return folds


def _targets(codes: Indices, groups: Indices, untested: Indices) -> Floats:
    """Return the probabilities that held-out trials should get, (trials, classes)."""
    targets = np.eye(codes.max() + 1)[codes]
    # For all that is known, a new trial of an untested class looks like any other.
    shares = np.zeros(targets.shape[1])
    shares[untested] = targets[:, untested].mean(axis=0)
    targets = (1 - shares.sum()) * targets + shares
    # A group of one class is right or wrong as a whole, and a few may all be right by luck.
    n_groups = groups.max() + 1
    n_classes_in_group = np.bincount(np.unique(np.c_[groups, codes], axis=0)[:, 0])
    is_pure = n_classes_in_group[groups] == 1
    targets[is_pure] = (n_groups * targets[is_pure] + 1) / (n_groups + targets.shape[1])
    return targets


def _best_factor(logs: Floats, targets: Floats) -> float:
    """Return the factor, up to one, with the least log loss."""

    def loss(log_factor: float) -> float:
        factor = np.exp(log_factor)
        return _COST_OF_FLATTENING * (1 - factor) - np.vdot(targets, temper(logs, factor))

    best = minimize_scalar(loss, bounds=(np.log(_LEAST_FACTOR), 0), method="bounded")
    return float(np.exp(best.x))


def _rows(X: Any, chosen: NDArray[np.bool_]) -> Any:
    rows = np.flatnonzero(chosen)
    return X.iloc[rows] if hasattr(X, "iloc") else X[rows]
