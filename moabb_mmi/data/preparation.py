"""How recordings are filtered and cut into trials."""

import math
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from moabb_mmi.data.datasets import Problem

_NUMBERS = ("fmin", "fmax", "tmin", "tmax", "resample")


@dataclass(frozen=True)
class Preparation:
    """The band, the window, the rate and the channels."""

    fmin: float | None = 8.0
    fmax: float | None = 32.0
    tmin: float = 0.0
    tmax: float | None = None
    resample: float | None = None
    channels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        # Plain types, so that 8 and 8.0 are one setting and NumPy's numbers fit in JSON.
        for name in _NUMBERS:
            value = getattr(self, name)
            if value is None and name != "tmin":
                continue
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"{name} is {value!r}. Give a finite number.")
            object.__setattr__(self, name, float(value))

        edges = [0, *(edge for edge in (self.fmin, self.fmax) if edge is not None)]
        if edges != sorted(set(edges)):
            raise ValueError(
                f"The band is {self.fmin}-{self.fmax} Hz. Use 0 < fmin < fmax, None for an open "
                "side, or --no-filter."
            )
        if self.tmax is not None and self.tmax <= self.tmin:
            raise ValueError(f"The window is {self.tmin:g} to {self.tmax:g} s. Use tmin < tmax.")
        if self.resample is not None and self.resample <= 2 * edges[-1]:
            raise ValueError(
                f"A rate of {self.resample:g} Hz cannot hold a band up to {edges[-1]:g} Hz. "
                f"Resample to more than {2 * edges[-1]:g} Hz, or lower fmax."
            )

    def paradigm_arguments(self, problem: Problem) -> dict[str, Any]:
        """Return the arguments of MOABB's paradigm, but for the channels."""
        arguments = {name: getattr(self, name) for name in _NUMBERS}
        start, end = problem.dataset.interval
        if problem.has_window:
            arguments |= {"tmin": 0.0, "tmax": None}
        elif self.tmax is None and self.tmin >= end - start:
            raise ValueError(
                f"tmin is {self.tmin:g} s, but trials of {problem.dataset.code} last "
                f"{end - start:g} s. Lower tmin, or give tmax."
            )
        if problem.paradigm == "MotorImagery":
            arguments |= {"events": list(problem.events), "n_classes": len(problem.events)}
        return arguments


def as_filter_bank(arguments: dict[str, Any]) -> dict[str, Any]:
    """Put bands of about 4 Hz in the place of a paradigm's band. From 8 to 32 they are MOABB's."""
    low = arguments["fmin"] or min(8, (arguments["fmax"] or math.inf) / 2)
    high = arguments["fmax"] or max(32, 2 * low)
    edges = np.linspace(low, high, max(round((high - low) / 4), 2) + 1).tolist()
    others = {key: value for key, value in arguments.items() if key not in ("fmin", "fmax")}
    return others | {"filters": list(map(list, pairwise(edges)))}
