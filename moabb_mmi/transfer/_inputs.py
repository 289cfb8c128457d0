"""Checks of what ``fit`` is given beside the source trials."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moabb_mmi._validation import Floats, Indices, by_first_appearance, encode_labels, name_some

# In a calibration this small, a class with one trial is no slip of the pen.
_FEW_PER_CLASS = 3


def encode_source_labels(y: ArrayLike | None, n_trials: int) -> tuple[NDArray[Any], Indices]:
    """Do as ``encode_labels``, but let a very short calibration have one trial of a class."""
    labels = np.asarray(y)
    if labels.shape == (n_trials,) and labels.dtype.kind in "biuUO":
        names = labels.tolist()
        if n_trials < 1000 and max(map(names.count, names)) <= _FEW_PER_CLASS:
            classes, codes = encode_labels(np.tile(labels, 2), 2 * n_trials)
            return classes, codes[:n_trials]
    return encode_labels(y, n_trials)


def number_recordings(subjects: ArrayLike | None, n_trials: int) -> Indices:
    """Return each trial's recording, numbered as they first appear."""
    if subjects is None:
        return np.zeros(n_trials, dtype=np.intp)
    names = np.asarray(subjects)
    if names.shape != (n_trials,):
        raise ValueError(
            f"X has {n_trials} trials but subjects has shape {names.shape}. Give, for each trial, "
            "the person or session that it came from."
        )
    texts = names.astype(str)
    missing = np.isin(texts, ["nan", "None", "<NA>"])
    if names.dtype.kind in "fO" and missing.any():
        raise ValueError(
            f"subjects has no value for trial {name_some(np.flatnonzero(missing))} (counting from "
            "0). Name the person or session of every trial."
        )
    _, alphabetical = np.unique(texts, return_inverse=True)
    numbers, _ = by_first_appearance(alphabetical)
    return numbers


def count_trials(X: Any) -> int:
    """Return the number of target trials; None and an empty array both mean none."""
    if X is None:
        return 0
    if hasattr(X, "events"):  # Epochs have no length until they are loaded
        return len(X.events)
    if not hasattr(X, "__len__"):
        raise ValueError(f"The target trials are a {type(X).__name__}. Give them in the form of X.")
    return len(X)


def encode_target_labels(y: ArrayLike | None, n_trials: int, classes: NDArray[Any]) -> Indices:
    """Return each labelled target trial's index into the sources' classes."""
    labels = np.empty(0) if y is None else np.asarray(y)
    if labels.shape != (n_trials,):
        given = "is missing" if y is None else f"has shape {labels.shape}"
        raise ValueError(
            f"X_target_labeled has {n_trials} trials but y_target_labeled {given}. Give one label "
            "per trial; trials without labels go in X_target_unlabeled."
        )
    codes = {label: code for code, label in enumerate(classes.tolist())}
    unknown = [label for label in dict.fromkeys(labels.tolist()) if label not in codes]
    if unknown:
        raise ValueError(
            f"y_target_labeled holds {name_some(unknown)}, but the classes of y are "
            f"{name_some(classes)}. Label the target's trials as the sources' are."
        )
    return np.array([codes[label] for label in labels.tolist()], dtype=np.intp)


def read_proportions(given: Any, n_unlabelled: int, classes: NDArray[Any]) -> Floats | None:
    """Return the share of each class among the unlabelled trials, if they were given."""
    if given is None:
        return None
    if not n_unlabelled:
        raise ValueError(
            "target_proportions describes X_target_unlabeled, which has no trials. Give both, or "
            "neither."
        )
    if hasattr(given, "keys"):  # a dict, or the value counts of a pandas Series
        given = dict(given)
        unknown = [name for name in given if name not in classes.tolist()]
        if unknown:
            raise ValueError(
                f"target_proportions names {name_some(unknown)}, but the classes of y are "
                f"{name_some(classes)}. Name them as y does."
            )
        given = [given.get(name, 0) for name in classes.tolist()]
    shares = np.asarray(given)
    is_numeric = shares.shape == classes.shape and shares.dtype.kind in "iuf"
    if not (is_numeric and shares.min() >= 0 and 0 < shares.sum() < np.inf):
        raise ValueError(
            f"target_proportions is {given!r}. Give a share of 0 or more for each of the classes "
            f"{name_some(classes)}, and not 0 for all."
        )
    return shares / shares.sum()
