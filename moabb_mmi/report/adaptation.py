"""Words for scores that used trials of the person or session under test."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from moabb_mmi.report.protocol import Protocol

CALIBRATION = "calibration"
IGNORES_TARGET, USES_TEST_TRIALS = " †", " ‡"
_MEANINGS = {
    IGNORES_TARGET: "ignores the target data",
    USES_TEST_TRIALS: "adapts to its test trials, without their labels",
}


def mark(adapt: str, uses_target: bool) -> str:
    """Return the dagger of a pipeline that does not do what the mode of its scores suggests."""
    return IGNORES_TARGET * (not uses_target) if adapt else USES_TEST_TRIALS * bool(uses_target)


def unmarked(name: str) -> str:
    """Return a pipeline's name without its dagger."""
    return name.removesuffix(IGNORES_TARGET).removesuffix(USES_TEST_TRIALS)


def mark_keys(names: Iterable[str]) -> list[str]:
    """Explain the daggers that these names carry."""
    endings = {name[-2:] for name in names}
    return [f"{sign.strip()} {meaning}" for sign, meaning in _MEANINGS.items() if sign in endings]


def target(protocol: "Protocol") -> str:
    """Name whose trials were on offer."""
    return "the test person" if protocol.evaluation == "cross-subject" else "the test session"


def training(protocol: "Protocol", with_sources: bool | None) -> str:
    """Name the training data of a point on a learning curve."""
    if with_sources is None:
        return "other recordings not recorded"
    others = "other people" if protocol.evaluation == "cross-subject" else "other sessions"
    return f"with {others}" if with_sources else "own trials alone"


def mode_label(protocol: "Protocol") -> str:
    """Return the label that every figure and table of an adapted score carries."""
    if protocol.calibration_trials is not None:
        trials = f"{protocol.calibration_trials:g} of {target(protocol)}’s labelled trials"
        return f"{protocol.adapt} on {trials}, {training(protocol, protocol.with_sources)}"
    return protocol.adapt and f"{protocol.adapt} (uses {target(protocol)}’s trials)"


def mode_notice(protocol: "Protocol") -> str:
    """Say in a sentence which trials of the target the pipelines were given."""
    mode = re.fullmatch(r"(un)?labeled-(\d+|full)", protocol.adapt)
    if not mode:
        return ""
    labels = "without" if mode[1] else "with"
    if mode[2] == "full":
        return (
            f"The pipelines were given all of {target(protocol)}’s trials, {labels} their labels, "
            "and were scored on those same trials."
        )
    return (
        f"The pipelines were given the first {mode[2]}% of {target(protocol)}’s trials, {labels} "
        "their labels, and were scored on the rest."
    )
