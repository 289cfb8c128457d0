"""Checks of parameters, labels and feature matrices, shared by every estimator."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d, validate_data

from moabb_mmi.limits import check_array_size, check_limit
from moabb_mmi.names import listed

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Seed = int | np.random.RandomState | None


class DataWarning(UserWarning):
    """The data can be used, but something in it may make the result misleading."""


class NotLearnedWarning(UserWarning):
    """The model is finite, but it learned nothing, or less than it could have."""


class Estimator(BaseEstimator):
    """An estimator that says whether it is fitted, so that MOABB can save it.

    On any other, MOABB sets a local function as a method, and the pickle does not load.
    """

    def __sklearn_is_fitted__(self) -> bool:
        return any(name.endswith("_") and not name.startswith("__") for name in vars(self))

    def _sklearn_is_fitted_true(self) -> bool:
        """Stand in for MOABB's function, which the models that it saved from 0.1.0 name."""
        return True


class SupervisedEstimator(Estimator):
    """An estimator whose ``fit`` needs labels."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def check_fitted(estimator: BaseEstimator, attribute: str) -> None:
    """Raise as scikit-learn's ``check_is_fitted`` does, without its cost on every trial."""
    if not hasattr(estimator, attribute):
        raise NotFittedError(f"This {type(estimator).__name__} is not fitted yet. Call fit first.")


def check_choice(name: str, value: object, choices: Collection[str | None]) -> None:
    """Require one of a few options."""
    if not (isinstance(value, str | None) and value in choices):
        raise ValueError(f"{name}={value!r} is not an option. Use one of {list(choices)}.")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Require a whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_number(name: str, value: object, least: float, below: float = np.inf) -> None:
    """Require a number in [least, below)."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < below:
        hint = " In YAML, write 0.001 or 1.0e-3: 1e-3 is text." if isinstance(value, str) else ""
        raise ValueError(f"{name} must be a number in [{least}, {below}), not {value!r}.{hint}")


def name_some(items: ArrayLike) -> str:
    """List the first few items, for a message."""
    return listed(map(repr, np.atleast_1d(items).tolist()), 5)


def check_finite(X: NDArray[Any]) -> None:
    """Name the trials that hold NaN or infinity."""
    if not np.isfinite(X).all():
        trials = [index for index, trial in enumerate(X) if not np.isfinite(trial).all()]
        raise ValueError(
            f"X contains NaN or infinity in trial {name_some(trials)} (counting from 0). "
            "Drop or repair those trials."
        )


def check_features(estimator: BaseEstimator, X: ArrayLike, *, reset: bool) -> Floats:
    """Return finite features as float64; with ``reset``, record their number and names."""
    shape: tuple[int, ...] = tuple(getattr(X, "shape", []))
    if len(shape) > 2:
        raise ValueError(
            f"{type(estimator).__name__} takes features of shape (trials, features), not an array "
            f"of shape {shape}. Put FilterBankCSP before it, or use make_decoder."
        )
    if len(shape) == 2:
        check_limit("trials", shape[0], "Use fewer at a time.")
        check_limit("features", shape[1], "Check that X has one row per trial.")
        check_array_size(*shape)
    # scikit-learn's validation costs more than a trial's prediction, so plain arrays skip it.
    is_plain = type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2 and X.size
    is_plain = is_plain and not hasattr(estimator, "feature_names_in_")
    if is_plain and reset:
        estimator.n_features_in_ = shape[1]
    elif not (is_plain and shape[1] == estimator.n_features_in_):
        X = validate_data(estimator, X, reset=reset, dtype=np.float64, ensure_all_finite=False)
    features = np.asarray(X)
    check_finite(features)
    return features


def encode_labels(y: ArrayLike | None, n_trials: int) -> tuple[NDArray[Any], Indices]:
    """Return the sorted classes, and each trial's index into them."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None. Give the labels.")
    labels = np.asarray(y)
    if labels.ndim != 1:
        labels = column_or_1d(labels, warn=True)
    if len(labels) != n_trials:
        raise ValueError(
            f"X has {n_trials} trials but y has {len(labels)} labels. Give one label per trial; "
            "with Epochs, call drop_bad() before reading the labels from their events."
        )
    if labels.dtype.kind in "fO":
        _check_no_label_missing(labels)
    if labels.dtype == object and not isinstance(labels[0], str):
        labels = np.array(labels.tolist())
    if labels.dtype.kind not in "biuU":
        check_classification_targets(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    counts = np.bincount(codes)
    check_limit("classes", len(classes), "Check that y holds class labels.")
    if len(classes) < 2:
        raise ValueError(
            f"y holds only one class, {name_some(classes)}. Give trials of at least two classes."
        )
    if counts.min() < 2:
        raise ValueError(
            f"Class {name_some(classes[counts < 2])} has only one trial (1 sample), which has no "
            "spread. Give at least two trials of every class, or drop that class."
        )
    return classes, codes


def _is_label(value: object) -> bool:
    if isinstance(value, Real):
        return math.isfinite(value)
    return isinstance(value, str | np.bool_)


def _check_no_label_missing(labels: NDArray[Any]) -> None:
    missing = [index for index, label in enumerate(labels) if not _is_label(label)]
    if missing:
        raise ValueError(
            f"y contains NaN, infinity or no label in trial {name_some(missing)} (counting from "
            "0). Drop those trials, or label them."
        )


def encode_groups(groups: ArrayLike, n_trials: int) -> Indices:
    """Return each trial's group, numbered as they first appear."""
    names = np.asarray(groups)
    if names.shape != (n_trials,):
        raise ValueError(
            f"X has {n_trials} trials but groups has shape {names.shape}. Give, for each trial, "
            "the run or other group that it belongs to."
        )
    texts = names.astype(str)
    missing = np.flatnonzero(np.isin(texts, ["nan", "None", "<NA>", "NaT"]))
    if names.dtype.kind != "U" and len(missing):
        raise ValueError(
            f"groups has no value for trial {name_some(missing)} (counting from 0). Name the "
            "group of every trial."
        )
    _, numbers = np.unique(texts, return_inverse=True)
    return by_first_appearance(numbers)[0]


def by_first_appearance(codes: Indices) -> tuple[Indices, Indices]:
    """Renumber classes as they first appear, so that their names cannot affect any rounding.

    Returns the new codes, and the old code of each new one.
    """
    old_codes = np.argsort(np.unique(codes, return_index=True)[1])
    return np.argsort(old_codes)[codes], old_codes


def make_generator(seed: Seed) -> np.random.Generator:
    """Read ``random_state`` as scikit-learn does, into a generator that is quicker to set up."""
    if not isinstance(seed, Integral) or int(seed) < 0:
        seed = check_random_state(seed).randint(2**31)
    return np.random.default_rng(seed)


def check_priors(name: str, priors: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return positive weights of this shape, normalised along the last axis."""
    try:
        weights = np.array(priors, dtype=np.float64)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.shape != shape or not np.all((weights > 0) & (weights < np.inf)):
        raise ValueError(
            f"{name}={priors!r} cannot be used. Give None, 'empirical', or positive numbers of "
            f"shape {shape}."
        )
    return weights / weights.sum(axis=-1, keepdims=True)


def class_priors(priors: ArrayLike | str | None, codes: Indices) -> Floats:
    """Read a classifier's ``priors``: None is uniform, "empirical" the training frequencies."""
    counts = np.bincount(codes)
    if isinstance(priors, str) and priors == "empirical":
        priors = counts
    return check_priors("priors", np.ones(len(counts)) if priors is None else priors, counts.shape)
