"""Daggers for the pipelines that do not do what the mode of their scores suggests."""

from collections.abc import Iterable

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
