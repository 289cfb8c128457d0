"""What can make a score with shuffled folds differ from that of the imagery."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from moabb_mmi.names import listed

HOW_TO_RECORD = (
    "Mix the classes at random within each run, or record at least three runs of each class, "
    "in turns. If the trials were sorted by class afterwards, use the recorded order."
)
# A second score does no harm, so weak evidence of alternation is enough for one.
SUSPECTED_ALTERNATION = 0.05
_SHOWN_ALTERNATION = 0.005
_CERTAIN_ALTERNATION = 0.0005


class DoubtWarning(UserWarning):
    """The data give a reason to doubt every score on them. The report repeats it."""


@dataclass(frozen=True)
class Confound:
    """A value of the column ``confound``: what the trials do, and what that does to a score.

    ``heading`` opens the page's alarm.
    """

    name: str
    cause: str
    effect: str
    heading: str


_RECOGNISING = "a decoder can score by recognising when a trial was recorded"
_FROM_THE_RUN = "A score can come from the run."
RUNS = Confound("runs", "the classes follow the runs", _RECOGNISING, _FROM_THE_RUN)
TIME = Confound("time", "the classes come in blocks of time", _RECOGNISING, _FROM_THE_RUN)
SHARED = Confound(
    "shared",
    "trials share samples, or are copies or windows of one another",
    "a decoder is tested on what it was trained on",
    "A score can come from trials that were also trained on.",
)
ALTERNATING = Confound(
    "alternating",
    "the classes alternate more than chance would have them",
    "a test trial resembles its training neighbours, which mostly have another class, and as "
    "the signal drifts the score tends to be too low",
    "Shuffled folds can score these trials too low.",
)
INSEPARABLE = Confound(
    "inseparable",
    "a class has only one run, block or group of trials",
    "a decoder can score by recognising that, without any imagery",
    _FROM_THE_RUN,
)
CONFOUNDS = {confound.name: confound for confound in (RUNS, TIME, SHARED, ALTERNATING, INSEPARABLE)}


def confound_warning(confound: Confound, sessions: Sequence[str], is_within: bool) -> str:
    """Say what a confound does to a score whose fit saw labels of these sessions, and the cure."""
    finding = f"In session {listed(sessions)} {confound.cause}"
    if confound == INSEPARABLE:
        return (
            f"{finding}, so {confound.effect}. No --split can help, and nothing can be claimed "
            f"from its score. {HOW_TO_RECORD}"
        )
    if is_within:
        return (
            f"{finding}, so with shuffled folds {confound.effect}. Believe score_unshuffled, or "
            "use --split runs."
        )
    return (
        f"{finding}, so its labelled trials can teach a decoder when a trial was recorded, and "
        "the score may be too high. Compare with --evaluation within --split runs."
    )


def alternating_sessions(p_values: Sequence[float]) -> list[bool]:
    """Judge from the p-values of all sessions of a data set which of them alternate.

    One session is weak evidence. The suspected ones count if they are at least half, and all
    sessions together pass Fisher's test: many sessions would pass it for a trifle.
    """
    p = np.asarray(p_values, dtype=float)
    is_suspected = p < SUSPECTED_ALTERNATION
    combined = chdtrc(2 * len(p), -2 * np.log(p).sum())
    if is_suspected.mean() >= 0.5 and combined < _SHOWN_ALTERNATION:
        return is_suspected.tolist()
    return (p < _CERTAIN_ALTERNATION).tolist()
