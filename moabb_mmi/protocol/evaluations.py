"""A record for each evaluation, mode of adaptation and split: what it does, and its wording."""

from collections.abc import Sequence
from dataclasses import dataclass

from moabb_mmi.names import match_name, name_key


@dataclass(frozen=True)
class Evaluation:
    """What a score is tested on.

    ``held_out`` is the column of the trials' metadata of which one value at a time is left out,
    or None where each session is cut into folds. The other fields are wording.
    """

    name: str
    held_out: str | None
    title: str
    where: str = ""
    target: str = "the test session"
    sources: str = "other sessions"

    @property
    def is_within(self) -> bool:
        """Whether training and test trials come from one session."""
        return self.held_out is None

    @property
    def is_pooled(self) -> bool:
        """Whether it needs the trials of all subjects at once."""
        return self.held_out == "subject"


WITHIN = Evaluation("within", None, "within-session", "within a session")
CROSS_SESSION = Evaluation("cross-session", "session", "cross-session", "across sessions")
CROSS_SUBJECT = Evaluation(
    "cross-subject",
    "subject",
    "cross-subject",
    "across subjects",
    target="the test person",
    sources="other people",
)
EVALUATIONS = {evaluation.name: evaluation for evaluation in (WITHIN, CROSS_SESSION, CROSS_SUBJECT)}


@dataclass(frozen=True)
class Mode:
    """The ``share`` of each test session that a pipeline is offered, and whether with labels.

    A learning curve offers numbers of trials in place of a share.
    """

    name: str
    share: float = 0.0
    is_labeled: bool = False
    is_curve: bool = False

    def notice(self, target: str) -> str:
        """Say in a sentence which trials of the target the pipelines were given, if a share."""
        if not self.share:
            return ""
        given = "all" if self.share == 1 else f"the first {self.share:.0%}"
        scored = "those same trials" if self.share == 1 else "the rest"
        labels = "with" if self.is_labeled else "without"
        return (
            f"The pipelines were given {given} of {target}’s trials, {labels} their labels, and "
            f"were scored on {scored}."
        )


NO_ADAPTATION = Mode("none")
CALIBRATION = Mode("calibration", is_labeled=True, is_curve=True)
# Those that --adapt takes.
MODES = {
    mode.name: mode
    for mode in (
        NO_ADAPTATION,
        Mode("unlabeled-20", 0.2),
        Mode("unlabeled-50", 0.5),
        Mode("unlabeled-full", 1.0),
        Mode("labeled-20", 0.2, is_labeled=True),
        Mode("labeled-50", 0.5, is_labeled=True),
    )
}


@dataclass(frozen=True)
class Split:
    """How a session is cut into folds.

    ``cv_within`` names those folds, unless they are shuffled. ``cv_across`` names the folds across
    sessions, where the split changes them.
    """

    name: str
    description: str
    cv_within: str = ""
    cv_across: str = ""


SHUFFLED = Split("shuffled", "default, MOABB's")
BY_RUN = Split("runs", "leaves whole runs out", "leave-runs-out")
BY_TIME = Split(
    "time", "trains on the past", "train-on-earlier-trials", "train-on-earlier-sessions"
)
SPLITS = {split.name: split for split in (SHUFFLED, BY_RUN, BY_TIME)}


def departs_from_moabb(cv: str) -> bool:
    """Tell whether these folds are those of a split that MOABB's evaluations do not have."""
    names = [name for split in SPLITS.values() for name in (split.cv_within, split.cv_across)]
    return any(name and cv.startswith(name) for name in names)


def recorded_evaluation(name: str) -> Evaluation:
    """Return the evaluation that results name, in our spelling or MOABB's, or a stand-in."""
    key = name_key(name).strip(".").removesuffix("evaluation")
    for evaluation in EVALUATIONS.values():
        if key in (name_key(evaluation.name), name_key(evaluation.title)):
            return evaluation
    return Evaluation(name, "unknown", name or "evaluation not recorded")


def recorded_mode(name: str) -> Mode:
    """Return the mode that results name, or a stand-in."""
    known = MODES | {"": NO_ADAPTATION, CALIBRATION.name: CALIBRATION}
    return known.get(name, Mode(name))


def choose_modes(
    evaluations: Sequence[str], adapt: Sequence[str] | None, has_curve: bool
) -> dict[Evaluation, list[Mode]]:
    """Return the modes in which each evaluation that the user names runs."""
    spellings = EVALUATIONS | {evaluation.title: evaluation for evaluation in EVALUATIONS.values()}
    chosen = {spellings[match_name(name, spellings, "evaluation")] for name in evaluations}
    typed = {
        match_name(str(name).replace("labelled", "labeled"), MODES, "mode") for name in adapt or ()
    }
    modes = [mode for mode in MODES.values() if mode.name in typed]
    if any(mode.share for mode in modes) and all(evaluation.is_within for evaluation in chosen):
        raise ValueError(
            "--adapt offers trials of a new session or person, and within a session there is "
            "none. Add --evaluation cross-session or cross-subject."
        )
    if not modes and not has_curve:
        modes = [NO_ADAPTATION]

    by_evaluation = {}
    for evaluation in EVALUATIONS.values():
        if evaluation in chosen:
            possible = [NO_ADAPTATION] if evaluation.is_within and modes else list(modes)
            by_evaluation[evaluation] = [*possible, CALIBRATION] if has_curve else possible
    return by_evaluation
