"""The pipeline of a decoder, which learns from the usable training trials alone."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config, pipeline
from sklearn.base import BaseEstimator, clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_memory, has_fit_parameter

from moabb_mmi._validation import DataWarning, Indices, encode_labels, name_some
from moabb_mmi.trials import take_trials


# make_pipeline names a step after its class, and users' parameter grids spell that name.
class Pipeline(pipeline.Pipeline):
    """A pipeline that leaves out the trials that its first step lists in ``unusable_trials_``."""

    steps: list[tuple[str, Any]]

    def fit(
        self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Fit as if the unusable trials had not been given.

        ``groups`` names each trial's run, or whatever else must not be split in a validation. The
        probabilities are then tempered on held-out groups, and the answers stay the same.
        """
        if groups is not None:
            params |= self._pass_groups(groups)
        (name, first), *others = self.steps
        if not others or not getattr(first, "screens_trials", False):
            return super().fit(X, y, **params)
        if self.memory is None:
            matrices, kept = fit_usable(first, X, y)
        else:
            first, matrices, kept = check_memory(self.memory).cache(_fit_copy)(clone(first), X, y)
        if y is not None and len(first.unusable_trials_):
            n_trials = len(kept) + len(first.unusable_trials_)
            y = np.asarray(y)[kept]
            params = {key: _take_rows(value, kept, n_trials) for key, value in params.items()}
        rest = pipeline.Pipeline(
            [(name, _Handover(first)), *others],
            transform_input=self.transform_input,
            memory=self.memory,
            verbose=self.verbose,
        )
        box = [matrices]
        del matrices
        self.steps = [(name, first), *rest.fit(box, y, **params).steps[1:]]
        return self

    def _pass_groups(self, groups: ArrayLike) -> dict[str, ArrayLike]:
        """Return the parameter that takes the groups to the classifier, with routing or without."""
        name, classifier = self.steps[-1]
        if get_config()["enable_metadata_routing"]:
            if self.get_metadata_routing().consumes("fit", {"groups"}):
                return {"groups": groups}
        elif has_fit_parameter(classifier, "groups"):
            return {f"{name}__groups": groups}
        warnings.warn(
            "groups has no effect, since this decoder's last step does not take them. With "
            "hierarchy='direct', the paper's methods need calibrate=True for that.",
            DataWarning,
            stacklevel=3,
        )
        return {}

    @available_if(lambda self: hasattr(self.steps[-1][1], "predict"))
    def predict(self, X: Any, **params: Any) -> Any:
        """Return the most probable class of each trial."""
        return self._answer("predict", X, params)

    @available_if(lambda self: hasattr(self.steps[-1][1], "predict_proba"))
    def predict_proba(self, X: Any, **params: Any) -> Any:
        """Return the probability of each class."""
        return self._answer("predict_proba", X, params)

    @available_if(lambda self: hasattr(self.steps[-1][1], "predict_log_proba"))
    def predict_log_proba(self, X: Any, **params: Any) -> Any:
        """Return the log probability of each class."""
        return self._answer("predict_log_proba", X, params)

    @available_if(lambda self: hasattr(self.steps[-1][1], "decision_function"))
    def decision_function(self, X: Any, **params: Any) -> Any:
        """Return the scores of the last step."""
        return self._answer("decision_function", X, params)

    def _answer(self, method: str, X: Any, params: dict[str, Any]) -> Any:
        if params:
            return getattr(super(), method)(X, **params)
        # scikit-learn's check that all is fitted costs a tenth of a trial, and the steps make it.
        for _, step in self.steps[:-1]:
            if step is not None and not isinstance(step, str):
                X = step.transform(X)
        return getattr(self.steps[-1][1], method)(X)


class _Handover(BaseEstimator):
    """Stands in for a fitted step, and empties the list that holds its output, to free memory."""

    def __init__(self, step: Any) -> None:
        self.step = step

    def fit_transform(self, X: list[Any], y: ArrayLike | None = None) -> Any:
        return X.pop()

    def transform(self, X: Any) -> Any:
        return self.step.transform(X)


def fit_usable(step: Any, X: Any, y: ArrayLike | None = None) -> tuple[Any, Indices]:
    """Fit a step that screens trials on the usable ones; return its output and their indices."""
    output = step.fit_transform(X, y)
    unusable = step.unusable_trials_
    if not len(unusable):
        return output, np.arange(len(output))
    n_trials = len(output)
    kept = np.delete(np.arange(n_trials), unusable)
    if y is not None:
        classes, codes = encode_labels(y, n_trials)
        is_short = np.bincount(codes[kept], minlength=len(classes)) < 2
        if is_short.any():
            raise ValueError(
                f"Class {name_some(classes[is_short])} has fewer than two usable trials, since "
                f"trial {name_some(unusable)} (counting from 0) is flat or faulty. Check the "
                "recording, or drop that class."
            )
        y = np.asarray(y)[kept]
    output, still_kept = fit_usable(step, take_trials(X, kept), y)
    step.unusable_trials_ = np.delete(np.arange(n_trials), kept[still_kept])
    return output, kept[still_kept]


def _fit_copy(step: Any, X: Any, y: ArrayLike | None) -> tuple[Any, Any, Indices]:
    output, kept = fit_usable(step, X, y)
    return step, output, kept


def _take_rows(value: Any, kept: Indices, n_trials: int) -> Any:
    """Cut a parameter of ``fit`` that has one entry for each trial, such as sample weights."""
    return np.asarray(value)[kept] if np.shape(value)[:1] == (n_trials,) else value
