"""Multi-class decoding through a tree of binary classifiers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.class_weight import compute_class_weight

from moabb_mmi._classifier import LogProbabilityClassifier, normalise_logs
from moabb_mmi._validation import (
    Floats,
    Indices,
    check_features,
    check_finite,
    check_fitted,
    check_priors,
    encode_labels,
)
from moabb_mmi.density import KDEClassifier
from moabb_mmi.geometry import is_symmetric, mean_shape, unit_trace, whitener
from moabb_mmi.information import column_units
from moabb_mmi.tempering import TemperedClassifier
from moabb_mmi.tree import find_tree, resolve_tree, tree_names
from moabb_mmi.trials import as_epochs, epochs_to_array, good_channels

# A probability this close to 1 has lost the digits that rank it.
_LEAST_PROBABILITY = 1e-15


@dataclass(frozen=True)
class Level:
    """One fitted split of a :class:`HierarchicalDecoder`.

    Attributes
    ----------
    left, right : tuple
        The labels on each side, as in ``y``.
    name : str
        Such as ``"feet | right_hand, left_hand"``.
    estimator : estimator
        Fitted on this level's trials, with 0 for left and 1 for right.
    priors : ndarray of shape (2,)
        The priors of the two sides.
    offset : float
        Added to the estimator's log odds, to exchange its priors for these.
    """

    left: tuple[Any, ...]
    right: tuple[Any, ...]
    name: str
    estimator: Any
    priors: Floats
    offset: float


class HierarchicalDecoder(MetaEstimatorMixin, TemperedClassifier):
    """A binary tree of classifiers; a class's probability is the product along its path.

    Parameters
    ----------
    estimator : estimator or None, default=None
        Any classifier or pipeline; a clone is fitted on each level's trials. None is a
        :class:`KDEClassifier`. Without ``predict_proba``, its ``decision_function`` is read as
        log odds, and the probabilities are not calibrated.
    hierarchy : list or None, default=None
        The labels as a chain, ``["tongue", "feet", "right", "left"]``, or as nested lists,
        ``[["tongue", "feet"], ["right", "left"]]``. None joins the classes that are closest in
        the training data.
    level_priors : None, "empirical" or array-like of shape (n_levels, 2), default=None
        The priors of left and right at each level, depth first from the root. None is uniform,
        unless the estimator was given ``priors`` or ``class_weight`` of its own. They replace the
        estimator's priors where those are known (discriminant analysis, naive Bayes, logistic
        regression, trees); any other estimator is taken to use uniform ones.
    encoded_labels : bool, default=False
        Whether ``hierarchy`` has class names while ``y`` has their alphabetical ranks, as MOABB
        passes them.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted labels.
    hierarchy_ : list
        The tree in use, as nested pairs.
    levels_ : list of Level
        Each split with its fitted estimator, depth first from the root.
    tempering_ : float or None
        The factor, up to 1, on the log odds that held-out ``groups`` called for; else None.
    """

    def __init__(
        self,
        estimator: BaseEstimator | None = None,
        hierarchy: Sequence[Any] | None = None,
        level_priors: ArrayLike | str | None = None,
        encoded_labels: bool = False,
    ) -> None:
        self.estimator = estimator
        self.hierarchy = hierarchy
        self.level_priors = level_priors
        self.encoded_labels = encoded_labels

    def _check_input(self, X: Any, *, reset: bool) -> Any:
        """Validate feature matrices; trials of other shapes are left to the estimator."""
        epochs = as_epochs(X)
        if epochs is not None:
            return epochs
        if not hasattr(X, "shape"):
            X = np.asarray(X)
        if len(X.shape) > 2:
            return X
        features = check_features(self, X, reset=reset)
        return X if hasattr(X, "iloc") else features

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit every level on trials in any form that the estimator takes.

        With each trial's group, such as its run, the classes' probabilities are tempered on
        held-out groups. Those of the levels are not, since that would change the answers.
        """
        X = self._check_input(X, reset=True)
        self.classes_, codes = encode_labels(y, len(X))
        labels = names = self.classes_.tolist()
        if self.hierarchy is None:
            features = _comparable_features(X) if len(labels) > 2 else np.zeros((len(X), 1))
            self._tree = find_tree(features, codes)
        else:
            if self.encoded_labels:
                names = tree_names(self.hierarchy, labels)
            self._tree = resolve_tree(self.hierarchy, names)
        self.hierarchy_ = self._tree.labelled(names)

        levels = []
        for split, priors in zip(self._tree.splits, self._given_priors(codes), strict=True):
            trials = np.flatnonzero(np.isin(codes, split[0] + split[1]))
            sides = np.isin(codes[trials], split[1]).astype(np.intp)
            estimator = KDEClassifier() if self.estimator is None else clone(self.estimator)
            estimator.fit(X.iloc[trials] if hasattr(X, "iloc") else X[trials], sides)
            assumed, is_stated = _assumed_priors(estimator, sides)
            if priors is None:
                priors = assumed if is_stated else np.full(2, 0.5)
            left, right = (tuple(labels[code] for code in side) for side in split)
            name = " | ".join(", ".join(str(names[code]) for code in side) for side in split)
            offset = float(np.diff(np.log(priors / assumed))[0])
            levels.append(Level(left, right, name, estimator, priors, offset))
        self.levels_ = levels
        self._fit_tempering(X, y, groups)
        return self

    def _given_priors(self, codes: Indices) -> list[Floats | None]:
        splits, priors = self._tree.splits, self.level_priors
        if priors is None:
            return [None] * len(splits)
        if isinstance(priors, str) and priors == "empirical":
            priors = [[np.isin(codes, side).sum() for side in split] for split in splits]
        return list(check_priors("level_priors", priors, (len(splits), 2)))

    def describe(self) -> str:
        """Return the tree as text, one level a line."""
        check_fitted(self, "levels_")
        return "\n".join(f"level {n}: {level.name}" for n, level in enumerate(self.levels_, 1))

    def _level_log_proba(self, X: Any) -> Floats:
        check_fitted(self, "levels_")
        X = self._check_input(X, reset=False)
        scores = np.zeros((len(X), len(self.levels_), 2))
        for index, level in enumerate(self.levels_):
            scores[:, index, 1] = _log_odds(level.estimator, X) + level.offset
        return normalise_logs(scores)

    def predict_level_proba(self, X: Any) -> Floats:
        """Return each level's probability of left and right, of shape (n_trials, n_levels, 2)."""
        return np.exp(self._level_log_proba(X))

    def predict_levels(self, X: Any) -> Indices:
        """Return each level's decision, 0 for left or 1 for right: (n_trials, n_levels)."""
        return self._level_log_proba(X).argmax(axis=2)

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        level_log_proba = self._level_log_proba(X)
        return self._tempered(self._tree.combine(level_log_proba))


def _final_step(estimator: Any) -> Any:
    if isinstance(estimator, Pipeline):
        return _final_step(estimator.steps[-1][1])
    best = getattr(estimator, "best_estimator_", None)
    return estimator if best is None else _final_step(best)


def _assumed_priors(estimator: Any, sides: Indices) -> tuple[Floats, bool]:
    """Return the priors within a fitted estimator's output, and whether its user stated them."""
    final = _final_step(estimator)
    class_weight = getattr(final, "class_weight", None)
    is_stated = class_weight is not None or getattr(final, "priors", None) is not None
    priors = getattr(final, "priors_", getattr(final, "class_prior_", None))
    if priors is None and hasattr(final, "class_weight") and hasattr(final, "predict_proba"):
        if isinstance(class_weight, str):  # every named weighting balances the classes
            class_weight = "balanced"
        weights = compute_class_weight(class_weight, classes=np.arange(2), y=sides)
        priors = np.bincount(sides) * weights
    elif priors is None:  # margins and distances hold no priors that could be divided out
        priors = np.ones(2)
    return np.asarray(priors) / np.sum(priors), is_stated


def _log_odds(estimator: Any, X: Any) -> Floats:
    """Return the log odds of the right side, without ties where probabilities saturate."""
    if isinstance(_final_step(estimator), LogProbabilityClassifier):
        scores = estimator.predict_log_proba(X)  # a pipeline's decision_function is slower
        return scores[:, 1] - scores[:, 0]
    has_scores = hasattr(estimator, "decision_function")
    if hasattr(estimator, "predict_proba"):
        proba = np.asarray(estimator.predict_proba(X))
    elif has_scores:
        return np.ravel(estimator.decision_function(X))
    else:
        proba = np.eye(2)[np.asarray(estimator.predict(X), dtype=np.intp)]
    odds = np.diff(np.log(proba.clip(_LEAST_PROBABILITY)))[:, 0]
    saturated = proba.min(axis=1) < _LEAST_PROBABILITY
    if has_scores and saturated.any():
        scores = np.abs(np.ravel(estimator.decision_function(X)))
        odds = np.where(saturated, np.sign(odds) * np.maximum(np.abs(odds), scores), odds)
    return odds


def _comparable_features(X: Any) -> Floats:
    """Return one row per trial, in which Euclidean distance is a fair guide to separability."""
    epochs = as_epochs(X)
    values: NDArray[Any] = (
        np.asarray(X, np.float64)
        if epochs is None
        else epochs_to_array(epochs, good_channels(epochs))
    )
    check_finite(values)
    if values.ndim == 2:
        centre, unit = column_units(values)
        values = (values - centre) / unit
        return values / np.maximum(values.std(axis=0), 1e-12)
    if values.shape[-1] != values.shape[-2] or not is_symmetric(values[:2]).all():
        series = np.moveaxis(values.reshape(*values.shape[:3], -1), 3, 1)
        series = series - series.mean(axis=-1, keepdims=True)
        values = series @ series.mT
    matrices = values.reshape(len(values), -1, *values.shape[-2:])
    rows = []
    for band, mean in enumerate(mean_shape(matrices)):
        white = whitener(mean)
        rows.append(unit_trace(white @ matrices[:, band] @ white.T).reshape(len(values), -1))
    return np.hstack(rows)
