"""The forms in which a pipeline is given its trials."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances
from sklearn.pipeline import Pipeline
from sklearn.utils import gen_batches

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.joining import Trials
from moabb_mmi.study.binding import BoundPipeline
from moabb_mmi.study.shared_mean import SharedMean, with_shared_mean

_TRIALS_AT_ONCE = 256


@dataclass(frozen=True)
class Arrays:
    """Arrays, as MOABB's evaluations give by default. Each call returns a copy of its own."""

    trials: Trials

    def take(self, rows: Indices, y: Indices | None = None) -> Any:
        """Return these rows. ``y`` has the classes of all trials, if the pipeline may see them."""
        return self.convert(self.trials.X[rows], rows, y)

    def convert(self, signals: Floats, rows: Indices, y: Indices | None = None) -> Any:
        """Return signals in this form, as if they were those of the rows."""
        return signals

    def seconds_spared(self, n_trials: int) -> float:
        """Return the time that a fit on so many trials would have spent on making this form."""
        return 0.0

    @property
    def shared_mean(self) -> SharedMean:
        """The means that pipelines on these trials have computed."""
        return self.trials.derived.setdefault("means", SharedMean())


@dataclass(frozen=True)
class AsEpochs(Arrays):
    """MNE's Epochs, in volts."""

    problem: Problem

    def convert(self, signals: Floats, rows: Indices, y: Indices | None = None) -> Any:
        labels = None if y is None else np.take(self.problem.events, y[rows])
        return self.trials.as_epochs(signals / self.problem.dataset.unit_factor, rows, labels)


@dataclass(frozen=True)
class AsCovariances(Arrays):
    """pyRiemann's covariances. They learn nothing and are slow, so all folds share them."""

    step: Covariances

    def take(self, rows: Indices, y: Indices | None = None) -> Any:
        matrices, _ = self._of_all_trials()
        return matrices[rows]

    def convert(self, signals: Floats, rows: Indices, y: Indices | None = None) -> Any:
        return self.step.transform(signals)

    def seconds_spared(self, n_trials: int) -> float:
        matrices, seconds = self._of_all_trials()
        return seconds * n_trials / len(matrices)

    def _of_all_trials(self) -> tuple[Floats, float]:
        key, X = repr(vars(self.step)), self.trials.X
        if key not in self.trials.derived:
            start = time.perf_counter()
            parts = [self.step.transform(X[rows]) for rows in gen_batches(len(X), _TRIALS_AT_ONCE)]
            self.trials.derived[key] = np.concatenate(parts), time.perf_counter() - start
        return self.trials.derived[key]


def possible_inputs(
    pipeline: BoundPipeline, trials: Trials, problem: Problem
) -> list[tuple[Arrays, Any]]:
    """List the forms to try, in MOABB's order, each with the estimator that takes it."""
    estimator = pipeline.estimator
    if trials.X.ndim > 3:  # a filter bank
        return [(Arrays(trials), estimator)]
    is_chain = type(estimator) is Pipeline and len(estimator) > 1 and not pipeline.grid
    if is_chain and type(estimator[0]) is Covariances:
        inputs = AsCovariances(trials, estimator[0])
        return [(inputs, with_shared_mean(estimator[1:], inputs.shared_mean))]
    return [(Arrays(trials), estimator), (AsEpochs(trials, problem), estimator)]
