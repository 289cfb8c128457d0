"""The evaluations, and how a run splits its trials."""

import warnings
from dataclasses import dataclass

from moabb_mmi._run.tasks import whole_number
from moabb_mmi.names import match_name

EVALUATIONS = ("within", "cross-session", "cross-subject")
# The share of each target session that a pipeline is offered, and whether with its labels.
MODES = {
    "none": (0.0, False),
    "unlabeled-20": (0.2, False),
    "unlabeled-50": (0.5, False),
    "unlabeled-full": (1.0, False),
    "labeled-20": (0.2, True),
    "labeled-50": (0.5, True),
}
CALIBRATION = "calibration"
SPLITS = ("shuffled", "runs", "time")


@dataclass(frozen=True)
class Splitting:
    """The folds, the seed, the sizes of a learning curve, and the number of permutations."""

    folds: int = 5
    repeats: int = 1
    seed: int = 42
    calibration_trials: tuple[int, ...] = ()
    split: str = "shuffled"
    permutations: int = 0

    def __post_init__(self) -> None:
        for name, least in (("folds", 2), ("repeats", 1), ("seed", 0), ("permutations", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        sizes = {whole_number("calibration_trials", n, 0) for n in self.calibration_trials}
        object.__setattr__(self, "calibration_trials", tuple(sorted(sizes)))
        object.__setattr__(self, "split", match_name(self.split, SPLITS, "split"))
        if 0 < self.permutations < 20:
            warnings.warn(
                f"With {self.permutations} permutations no session's p can be below 0.05. That "
                "takes 20, and 200 give a steady p.",
                stacklevel=4,
            )
        if self.split != "shuffled" and self.repeats > 1:
            raise ValueError(
                f"--split {self.split} always gives the same folds, so --repeats adds nothing. "
                "Leave it out."
            )

    def cv(self, evaluation: str, adapt: str = "none") -> str:
        """Name the cross-validation scheme of an evaluation."""
        if (evaluation, self.split) == ("cross-session", "time"):
            return "train-on-earlier-sessions"
        if evaluation != "within":
            return f"leave-one-{evaluation.removeprefix('cross-')}-out"
        if self.split != "shuffled":
            name = "leave-runs-out" if self.split == "runs" else "train-on-earlier-trials"
            return name + f"-in-up-to-{self.folds}-folds" * (self.folds != Splitting.folds)
        if adapt == CALIBRATION:
            return f"{self.repeats * self.folds}-shuffles-testing-1/{self.folds}"
        return f"{self.repeats}x{self.folds}-fold".removeprefix("1x")
