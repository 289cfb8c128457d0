"""How recordings are filtered and cut into trials."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from moabb_mmi.data.datasets import Problem

_NUMBERS = ("fmin", "fmax", "tmin", "tmax", "resample")


@dataclass(frozen=True)
class Preparation:
    """The band, the window, the rate and the channels."""

    fmin: float = 8.0
    fmax: float = 32.0
    tmin: float = 0.0
    tmax: float | None = None
    resample: float | None = None
    channels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        # Plain types, so that 8 and 8.0 are one setting and NumPy's numbers fit in JSON.
        for name in _NUMBERS:
            value = getattr(self, name)
            if value is None and name in ("tmax", "resample"):
                continue
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"{name} is {value!r}. Give a finite number.")
            object.__setattr__(self, name, float(value))

        if not 0 < self.fmin < self.fmax:
            raise ValueError(f"The band is {self.fmin:g}-{self.fmax:g} Hz. Use 0 < fmin < fmax.")
        if self.tmax is not None and self.tmax <= self.tmin:
            raise ValueError(f"The window is {self.tmin:g} to {self.tmax:g} s. Use tmin < tmax.")
        if self.resample is not None and self.resample <= 2 * self.fmax:
            raise ValueError(
                f"A rate of {self.resample:g} Hz cannot hold a band up to {self.fmax:g} Hz. "
                f"Resample to more than {2 * self.fmax:g} Hz, or lower fmax."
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
