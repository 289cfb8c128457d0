"""The settings of a run, checked once. They give the cache key, the columns and the manifest."""

import math
from dataclasses import asdict, dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Self

from moabb_mmi.names import match_name
from moabb_mmi.protocol.evaluations import (
    CROSS_SESSION,
    NO_ADAPTATION,
    SHUFFLED,
    SPLITS,
    Evaluation,
    Mode,
    Split,
)

_SPLITS_IN_WORDS = ", ".join(f"{split.name} ({split.description})" for split in SPLITS.values())


def _flag(default: Any, kind: type, metavar: str, text: str) -> Any:
    """Declare a setting that the command takes as a flag with one value."""
    return field(default=default, metadata={"type": kind, "metavar": metavar, "help": text})


@dataclass(frozen=True)
class Preparation:
    """How recordings become trials: the band, the window, the rate and the channels.

    The window counts from the start of a MOABB data set's interval, or from the marker in the
    user's own recordings.
    """

    fmin: float | None = _flag(8.0, float, "HZ", "lower edge of the band (default: 8)")
    fmax: float | None = _flag(32.0, float, "HZ", "upper edge of the band (default: 32)")
    tmin: float = _flag(0.0, float, "S", "start of the window in the trial (default: 0)")
    tmax: float | None = _flag(None, float, "S", "end of the window (default: the trial's end)")
    resample: float | None = _flag(None, float, "HZ", "sampling rate (default: the data's own)")
    channels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        # Plain types, so that 8 and 8.0 are one setting and NumPy's numbers fit in JSON.
        for name in ("fmin", "fmax", "tmin", "tmax", "resample"):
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


@dataclass(frozen=True)
class Splitting:
    """How trials become folds, the sizes of a learning curve, and the number of permutations."""

    folds: int = _flag(5, int, "N", "folds within a session (default: 5)")
    repeats: int = _flag(1, int, "N", "repetitions of those folds (default: 1)")
    seed: int = _flag(42, int, "N", "seed of the folds (default: 42)")
    calibration_trials: tuple[int, ...] = ()
    split: str = _flag(SHUFFLED.name, str, "NAME", _SPLITS_IN_WORDS)
    permutations: int = _flag(
        0,
        int,
        "N",
        "measure each session's chance level and p-value with N permutations (default: 0)",
    )

    def __post_init__(self) -> None:
        for name, least in (("folds", 2), ("repeats", 1), ("seed", 0), ("permutations", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        sizes = {whole_number("calibration_trials", n, 0) for n in self.calibration_trials}
        object.__setattr__(self, "calibration_trials", tuple(sorted(sizes)))
        object.__setattr__(self, "split", match_name(self.split, SPLITS, "split"))
        if self.kind != SHUFFLED and self.repeats > 1:
            raise ValueError(
                f"--split {self.split} always gives the same folds, so --repeats adds nothing. "
                "Leave it out."
            )

    @property
    def kind(self) -> Split:
        """The record of the split."""
        return SPLITS[self.split]

    def cv(self, evaluation: Evaluation, mode: Mode = NO_ADAPTATION) -> str:
        """Name the cross-validation scheme of an evaluation."""
        if evaluation == CROSS_SESSION and self.kind.cv_across:
            return self.kind.cv_across
        if not evaluation.is_within:
            return f"leave-one-{evaluation.held_out}-out"
        if self.kind.cv_within:
            if self.folds == Splitting.folds:
                return self.kind.cv_within
            return f"{self.kind.cv_within}-in-up-to-{self.folds}-folds"
        if mode.is_curve:
            return f"{self.repeats * self.folds}-shuffles-testing-1/{self.folds}"
        return f"{self.folds}-fold" if self.repeats == 1 else f"{self.repeats}x{self.folds}-fold"

    def used_by(self, evaluation: Evaluation, mode: Mode) -> Self:
        """Reset what has no effect on such a score, so that changing it recomputes nothing."""
        unused: dict[str, Any] = (
            {"permutations": 0} if mode.is_curve else {"calibration_trials": ()}
        )
        if not evaluation.is_within:
            unused |= {"folds": Splitting.folds, "repeats": Splitting.repeats}
            if self.cv(evaluation) == Splitting().cv(evaluation):
                unused["split"] = Splitting.split
        return replace(self, **unused)


@dataclass(frozen=True)
class Settings:
    """All that the user sets of how a score is obtained."""

    preparation: Preparation = field(default_factory=Preparation)
    splitting: Splitting = field(default_factory=Splitting)

    def changed(self, **values: Any) -> "Settings":
        """Return a copy with other values, each named as its option is."""
        preparing = {name: values[name] for name in values if name in vars(self.preparation)}
        splitting = {name: values[name] for name in values if name not in preparing}
        return Settings(
            replace(self.preparation, **preparing), replace(self.splitting, **splitting)
        )

    def manifest(self) -> dict[str, Any]:
        """Return every setting by its name."""
        return asdict(self.preparation) | asdict(self.splitting)

    def key(self, evaluation: Evaluation, mode: Mode) -> list[Any]:
        """Return what a stored score of this evaluation and mode depends on."""
        used = Settings(self.preparation, self.splitting.used_by(evaluation, mode))
        return [evaluation.name, mode.name, used.manifest()]

    def columns(self, evaluation: Evaluation, mode: Mode) -> dict[str, Any]:
        """Return the cells of a row of the results. The schema says which of them are written."""
        return self.manifest() | {
            "evaluation": evaluation.name,
            "adapt": mode.name,
            "cv": self.splitting.cv(evaluation, mode),
            "fmin": self.preparation.fmin or 0.0,  # two empty cells mean "not recorded"
            "channel_choice": ",".join(self.preparation.channels or ["all"]),
            "calibration_trials": None,  # each point of a learning curve has its own
        }


def flags() -> dict[str, dict[str, Any]]:
    """Return the settings' flags, each with its arguments for argparse."""
    declared = [*fields(Preparation), *fields(Splitting)]
    return {
        f"--{setting.name.replace('_', '-')}": dict(setting.metadata)
        for setting in declared
        if setting.metadata
    }


def whole_number(name: str, value: object, least: int) -> int:
    """Return an option of a run as a plain integer, which fits in JSON and seeds NumPy."""
    if not isinstance(value, Integral) or not least <= int(value) < 2**32:
        raise ValueError(f"{name} is {value!r}. Give a whole number from {least} to 2³²-1.")
    return int(value)
