"""The evaluations, and how a run splits its trials."""

from dataclasses import dataclass

from moabb_mmi._run.tasks import whole_number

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


@dataclass(frozen=True)
class Splitting:
    """The cross-validation within a session, the seed, and the sizes of a learning curve."""

    folds: int = 5
    repeats: int = 1
    seed: int = 42
    calibration_trials: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for name, least in (("folds", 2), ("repeats", 1), ("seed", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        sizes = {whole_number("calibration_trials", n, 0) for n in self.calibration_trials}
        object.__setattr__(self, "calibration_trials", tuple(sorted(sizes)))

    def cv(self, evaluation: str, adapt: str = "none") -> str:
        """Name the cross-validation scheme of an evaluation."""
        if evaluation != "within":
            return f"leave-one-{evaluation.removeprefix('cross-')}-out"
        if adapt == CALIBRATION:
            return f"{self.repeats * self.folds}-shuffles-testing-1/{self.folds}"
        return f"{self.repeats}x{self.folds}-fold".removeprefix("1x")
