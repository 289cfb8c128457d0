"""The fitted steps inside a decoder, and how much its decisions depend on each feature."""

from collections.abc import Iterator, Mapping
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
        return next((k for k, step in enumerate(self.steps) if isinstance(step, kind)), None)

    def transform(self, X: Any, start: int = 0, stop: int = -1) -> Any:
        """Pass X through a slice of the steps; by default all but the classifier."""
        for step in self.steps[start:stop]:
            X = step.transform(X)
        return X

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


def stages(decoder: Any, class_names: Mapping[Any, str] | None = None) -> list[Stage]:
    """Take a fitted decoder apart."""
    check_is_fitted(decoder, msg="This %(name)s is not fitted. Call fit before you plot it.")
    names = class_names or {}
    *shared, last = _steps(decoder)
    if not isinstance(last, HierarchicalDecoder):
        labels = np.asarray(getattr(decoder, "classes_", [])).tolist()
        sides = [str(names.get(label, label)) for label in labels]
        return [Stage(" | ".join(sides), [*shared, last], [(label,) for label in labels], sides)]
    found = []
    for level in last.levels_:
        groups = [level.left, level.right]
        sides = [", ".join(str(names.get(label, label)) for label in group) for group in groups]
        if not names and level.name.count(" | ") == 1:  # it knows the names behind MOABB's codes
            sides = level.name.split(" | ")
        found.append(Stage(" | ".join(sides), [*shared, *_steps(level.estimator)], groups, sides))
    return found


def _steps(estimator: Any) -> Iterator[Any]:
    if hasattr(estimator, "best_estimator_"):
        yield from _steps(estimator.best_estimator_)
    elif isinstance(estimator, Calibrated):  # it changes how sure a decision is, not its grounds
        yield from _steps(estimator.estimator_)
    elif isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from _steps(step)
    elif estimator is not None and not isinstance(estimator, str):
        yield estimator


def reliance(stage: Stage, X: Any) -> Reliance:
    """Hold each component, then each band, at its mean, and measure how far the decisions move."""
    position = stage.position(FilterBankCSP)
    if position is None or not hasattr(stage.steps[-1], "predict_log_proba"):
        raise ValueError(
            "Band weights and scalp maps need FilterBankCSP and a classifier with probabilities, "
            f"as the paper's eight methods have. This decoder has {stage.describe()}."
        )
    csp = stage.steps[position]
    features = np.asarray(stage.transform(X, stop=position + 1))
    if len(features) < 2:
        raise ValueError("Weights are measured over trials. Give at least two, such as all of X.")

    def log_odds(values: Floats) -> Floats:
        log_proba = stage.steps[-1].predict_log_proba(stage.transform(values, start=position + 1))
        log_proba = np.nan_to_num(log_proba, neginf=np.log(np.finfo(float).tiny))
        return log_proba - log_proba.mean(axis=1, keepdims=True)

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
    covariance = (features - features.mean(axis=0)).T @ np.exp(
        decisions - np.logaddexp.reduce(decisions, axis=1, keepdims=True)
    )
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
