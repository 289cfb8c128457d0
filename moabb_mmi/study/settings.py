"""The band, window and cross-validation of a run."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from moabb_mmi.data.datasets import Problem

EVALUATIONS = ("within", "cross-session", "cross-subject")


@dataclass(frozen=True)
class Settings:
    """Everything but the data and the pipeline that a score depends on."""

    fmin: float = 8.0
    fmax: float = 32.0
    tmin: float = 0.0
    tmax: float | None = None
    resample: float | None = None
    folds: int = 5
    repeats: int = 1
    seed: int = 42

    def __post_init__(self) -> None:
        # Plain types, so that 8 and 8.0 are one setting and NumPy's numbers fit in JSON.
        for name in ("fmin", "fmax", "tmin", "tmax", "resample"):
            value = getattr(self, name)
            if value is None and name in ("tmax", "resample"):
                continue
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"{name} is {value!r}. Give a finite number.")
            object.__setattr__(self, name, float(value))
        for name, least in (("folds", 2), ("repeats", 1), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or not least <= int(value) < 2**32:
                raise ValueError(f"{name} is {value!r}. Give a whole number from {least} to 2³²-1.")
            object.__setattr__(self, name, int(value))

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
        """Return the arguments of MOABB's paradigm, which also make a context file."""
        start, end = problem.dataset.interval
        if self.tmax is None and self.tmin >= end - start:
            raise ValueError(
                f"tmin is {self.tmin:g} s, but trials of {problem.dataset.code} last "
                f"{end - start:g} s. Lower tmin, or give tmax."
            )
        names = ("fmin", "fmax", "tmin", "tmax", "resample")
        arguments = {name: getattr(self, name) for name in names}
        if problem.paradigm == "MotorImagery":
            arguments |= {"events": list(problem.events), "n_classes": len(problem.events)}
        return arguments

    def cv(self, evaluation: str) -> str:
        """Name the cross-validation scheme of an evaluation."""
        if evaluation != "within":
            return f"leave-one-{evaluation.removeprefix('cross-')}-out"
        return f"{self.repeats}x{self.folds}-fold".removeprefix("1x")
