"""Finds out whether a pipeline's answer for one trial depends on the other test trials."""

import warnings
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.study.answers import ask
from moabb_mmi.study.fitting import Learner
from moabb_mmi.study.seeding import seeded
from moabb_mmi.study.splits import Fold

_TRIALS_PROBED = 24
_KEPT, _REPLACED = slice(1, None, 2), slice(0, None, 2)


@dataclass
class AdaptationProbe:
    """Looks at a pipeline's first model; with a grid at each, since they may differ in kind."""

    is_adaptive: bool | None = None

    def inspect(self, learner: Learner, fold: Fold, y: Indices, model: Any) -> None:
        """Probe a model that was fitted on this fold, unless the answer is known."""
        if self.is_adaptive is None or (learner.grid and not self.is_adaptive):
            self.is_adaptive = _adapts(model, learner, fold, y)


def _adapts(model: Any, learner: Learner, fold: Fold, y: Indices) -> bool:
    """Ask for the same trials among other neighbours. Their places stay, for random steps."""
    X, rows = learner.inputs.trials.X, fold.test[:_TRIALS_PROBED]
    plain, mixed = X[rows], X[rows]
    channel_gains = np.resize([0.5, 1, 2], X.shape[1]).reshape(-1, *np.ones(X.ndim - 2, int))
    mixed[_REPLACED] = channel_gains * X[np.resize(fold.train, len(rows))[_REPLACED]]
    classes = np.unique(y[fold.train])
    before = _outputs(model, learner, plain, rows, classes)
    after = _outputs(model, learner, mixed, rows, classes)
    return not all(map(_agree, before, after))


def _outputs(
    model: Any, learner: Learner, signals: Floats, rows: Indices, classes: Indices
) -> list[np.ndarray]:
    """Return the answers, and the features if they are numbers: classes alone hide small shifts."""
    X = learner.inputs.convert(signals, rows)
    with warnings.catch_warnings(action="ignore"):
        asking = partial(ask, _copy(model), X, classes, learner.n_classes)
        answers, features = seeded(learner.seed, asking)
    is_numeric = isinstance(features, np.ndarray) and features.dtype.kind == "f"
    if is_numeric and len(features) == len(rows):
        return [*answers, features]
    return list(answers)


def _agree(before: np.ndarray, after: np.ndarray) -> bool:
    largest = np.abs(before[np.isfinite(before)]).max(initial=0)
    return np.allclose(before[_KEPT], after[_KEPT], rtol=1e-5, atol=1e-6 * largest, equal_nan=True)


def _copy(model: Any) -> Any:
    """Spare a model that learns as it predicts, if it can be copied."""
    try:
        return deepcopy(model)
    except Exception:
        return model
