"""What can make a score differ from that of the imagery."""

from moabb_mmi.names import listed

# The values of the column `confound`: what a session's classes follow, or that nothing helps.
RUNS, TIME, INSEPARABLE = "runs", "time", "inseparable"
HOW_TO_RECORD = (
    "Mix the classes at random within each run, or record at least three runs of each class, "
    "in turns. If the trials were sorted by class afterwards, use the recorded order."
)


class DoubtWarning(UserWarning):
    """The data give a reason to doubt every score on them. The report repeats it."""


def confound_warning(confound: str, sessions: list[str], is_within: bool) -> str:
    """Say what a confound does to a score whose fit saw labels of these sessions, and the cure."""
    where = f"In session {listed(sessions)}"
    if confound == INSEPARABLE:
        return (
            f"{where} a class has only one run or block, so a decoder can score by recognising "
            "that, without any imagery. No --split can help, and nothing can be claimed from its "
            f"score. {HOW_TO_RECORD}"
        )
    cause = "follow the runs" if confound == RUNS else "come in blocks of time"
    if is_within:
        return (
            f"{where} the classes {cause}, so with shuffled folds a decoder can score by "
            "recognising when a trial was recorded. Believe score_unshuffled, or use --split runs."
        )
    return (
        f"{where} the classes {cause}, so its labelled trials can teach a decoder when a trial "
        "was recorded, and the score may be too high. Compare with --evaluation within --split "
        "runs."
    )
