"""The fitted steps inside a decoder, and how much its decisions depend on each feature."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from moabb_mmi._validation import Floats
from moabb_mmi.calibration import Calibrated
from moabb_mmi.covariances import BandCovariances
from moabb_mmi.csp import FilterBankCSP
from moabb_mmi.explain.answers import class_scores, explaining_failure
from moabb_mmi.hierarchy import HierarchicalDecoder


@dataclass(frozen=True)
class Stage:
    """One level of a tree, or a whole decoder that has none.

    ``steps`` lead from the decoder's input to this decision. Each of its outcomes has its labels
    in ``groups`` and its name in ``sides``.
    """

    name: str
    steps: list[Any]
    groups: list[tuple[Any, ...]]
    sides: list[str]

    def position(self, kind: type | tuple[type, ...]) -> int | None:
        """Return the position of the first step of this kind."""
        for position, step in enumerate(self.steps):
            if isinstance(step, kind):
                return position
        return None

    def transform(self, X: Any, start: int = 0, stop: int = -1) -> Any:
        """Pass X through a slice of the steps; by default all but the classifier."""
        X = deepcopy(X)  # a step may work in place
        for step in self.steps[start:stop]:
            X = step.transform(X)
        return X

    def scores(self, X: Any, start: int = 0) -> Floats:
        """Return each trial's score for each outcome. X is the input of the step at ``start``."""
        labels = [group[0] for group in self.groups]
        with explaining_failure(X):
            return class_scores(self.steps[-1], self.transform(X, start), labels)

    def front(self) -> Any:
        """Return the step that reads the trials."""
        first = self.steps[0]
        return first.covariances_ if isinstance(first, FilterBankCSP) else first

    def describe(self) -> str:
        """Name the steps, for an error message."""
        return ", ".join(type(step).__name__ for step in self.steps)


@dataclass(frozen=True)
class Reliance:
    """How a stage depends on its bands, and on the components in each."""

    bands: list[str]
    channels: list[str] | None
    patterns: Floats  # (bands, filters, channels)
    band_weights: Floats  # (bands,)
    component_weights: Floats  # (bands, filters)
    favours: NDArray[np.intp]  # (bands, filters): the outcome that goes with more power


def stages(
    decoder: Any, class_names: Mapping[Any, str] | None = None, X: Any = None
) -> list[Stage]:
    """Take a fitted decoder apart. One without ``classes_`` has those that it predicts for X."""
    check_decoder(decoder)
    names = class_names or {}
    steps = list(_steps(decoder))
    if not isinstance(steps[-1], HierarchicalDecoder):
        labels = _labels(decoder, X)
        sides = [_named((label,), names) for label in labels]
        return [Stage(" | ".join(sides), steps, [(label,) for label in labels], sides)]
    levels = []
    for level in steps[-1].levels_:
        groups = [level.left, level.right]
        sides = [_named(group, names) for group in groups]
        if not names and level.name.count(" | ") == 1:  # it knows the names behind MOABB's codes
            sides = level.name.split(" | ")
        level_steps = steps[:-1] + list(_steps(level.estimator))
        levels.append(Stage(" | ".join(sides), level_steps, groups, sides))
    return levels


def check_decoder(decoder: Any) -> None:
    """Refuse a decoder that is not fitted, if it follows the conventions that show it."""
    if type(decoder).__module__.partition(".")[0] in ("moabb_mmi", "pyriemann", "sklearn"):
        check_is_fitted(decoder, msg="This %(name)s is not fitted. Call fit before you plot it.")


def check_several(n_trials: int) -> None:
    """Refuse a single trial."""
    if n_trials < 2:
        raise ValueError("Weights are measured over trials. Give at least two, such as all of X.")


def _labels(decoder: Any, X: Any) -> list[Any]:
    if hasattr(decoder, "classes_"):
        return np.asarray(decoder.classes_).tolist()
    if X is None:
        return []
    if not hasattr(decoder, "predict"):
        raise ValueError(
            f"This {type(decoder).__name__} cannot predict. Give a fitted classifier, or a "
            "pipeline that ends in one."
        )
    with explaining_failure(X):
        # A copy, since a step may work in place.
        return np.unique(decoder.predict(deepcopy(X))).tolist()


def _named(labels: tuple[Any, ...], names: Mapping[Any, str]) -> str:
    return ", ".join(str(names.get(label, label)) for label in labels)


def _steps(estimator: Any) -> Iterator[Any]:
    if hasattr(estimator, "best_estimator_"):
        yield from _steps(estimator.best_estimator_)
    elif isinstance(estimator, Calibrated):  # it changes how sure a decision is, not its grounds
        yield from _steps(estimator.estimator_)
    elif isinstance(estimator, Pipeline) and _is_chain(estimator):
        for _, step in estimator.steps:
            yield from _steps(step)
    elif estimator is not None and not isinstance(estimator, str):
        yield estimator


def _is_chain(pipeline: Pipeline) -> bool:
    """Tell whether each step feeds the next. A sampler, which only acts in ``fit``, does not."""
    steps = [step for _, step in pipeline.steps[:-1] if not isinstance(step, str | None)]
    return all(hasattr(step, "transform") for step in steps)


def reliance(stage: Stage, X: Any) -> Reliance:
    """Hold each CSP component, then each band, at its mean, and see how far the decisions move."""
    position = stage.position(FilterBankCSP)
    if position is None:
        raise ValueError(f"This decoder has no FilterBankCSP, but {stage.describe()}.")
    csp = stage.steps[position]
    features = np.asarray(stage.transform(X, stop=position + 1))
    check_several(len(features))

    def log_odds(values: Floats) -> Floats:
        scores = stage.scores(values, start=position + 1)
        return scores - scores.mean(axis=1, keepdims=True)

    decisions = log_odds(features)

    def weights(groups: NDArray[np.intp]) -> Floats:
        moves = np.zeros(len(groups))
        for k, columns in enumerate(groups):
            held = features.copy()
            held[:, columns] = features[:, columns].mean(axis=0)
            moves[k] = np.abs(log_odds(held) - decisions).mean()
        return moves / (moves.sum() or 1)

    shape = csp.patterns_.shape[:2]
    columns = np.arange(features.shape[1]).reshape(shape)
    # A component's sign is its covariance with the decision, as a weight's sign can mislead.
    probabilities = np.exp(decisions - np.logaddexp.reduce(decisions, axis=1, keepdims=True))
    covariance = (features - features.mean(axis=0)).T @ probabilities
    first = stage.position(BandCovariances)
    front = csp.covariances_ if first is None else stage.steps[first]
    bands = [f"{low:g}–{high:g} Hz" for low, high in front.bands_ or ()]
    return Reliance(
        bands=bands or [f"band {k + 1}" for k in range(shape[0])],
        channels=front.ch_names_,
        patterns=csp.patterns_,
        band_weights=weights(columns),
        component_weights=weights(columns.reshape(-1, 1)).reshape(shape),
        favours=covariance.argmax(axis=1).reshape(shape),
    )
