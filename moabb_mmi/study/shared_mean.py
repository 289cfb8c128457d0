"""The Riemannian mean of a fold's training trials, computed once for all pipelines that take it.

It uses no labels, and it is most of the time of TS+LR and half that of FgMDM.
"""

import hashlib
import time
from typing import Any, Self

import numpy as np
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from moabb_mmi._validation import Floats


class SharedMean:
    """pyRiemann's mean, remembered by the matrices themselves, so no fold can get another's.

    ``seconds_spared`` adds up the time that the remembered means first took.
    """

    def __init__(self) -> None:
        self._means: dict[bytes, tuple[Floats, float]] = {}
        self.seconds_spared = 0.0

    def __call__(self, X: Floats, sample_weight: Floats | None = None) -> Floats:
        if sample_weight is not None:
            return mean_riemann(X, sample_weight=sample_weight)
        key = hashlib.sha256(np.ascontiguousarray(X).data).digest()
        if key in self._means:
            self.seconds_spared += self._means[key][1]
        else:
            start = time.perf_counter()
            self._means[key] = mean_riemann(X), time.perf_counter() - start
        return self._means[key][0].copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # every clone of a pipeline must find what the others computed


def with_shared_mean(steps: Pipeline, mean: SharedMean) -> Pipeline:
    """Return the steps, with this mean if the first of them takes the Riemannian one."""
    name, first = steps.steps[0]
    # By name, since importing the estimators would put their code into every score's key.
    is_fgmdm = (type(first).__module__, type(first).__name__) == ("moabb_mmi.fgmdm", "FastFgMDM")
    if is_fgmdm and first.mean is None:
        return clone(steps).set_params(**{f"{name}__mean": mean})
    if type(first) is TangentSpace and first.metric == "riemann":
        return clone(steps).set_params(**{f"{name}__metric": {"mean": mean, "map": "riemann"}})
    return steps
