"""Scores that can come from the run, and the ones to believe in their place."""

import pandas as pd

from moabb_mmi.report.results.protocol import BY_RUN, PROTOCOL_COLUMNS, Results, load_results

# The values of the column `confound`: what a session's classes follow, or that nothing helps.
RUNS, TIME, INSEPARABLE = "runs", "time", "inseparable"
HOW_TO_RECORD = (
    "Mix the classes at random within each run, or record at least three runs of each class, "
    "in turns. If the trials were sorted by class afterwards, use the recorded order."
)
_MEASURES = ("score", "chance", "p_chance", "predictions")


def is_inflated(frame: pd.DataFrame) -> pd.Series:
    """Mark the loaded rows whose folds mix trials of runs that the classes follow."""
    is_shuffled = (frame["evaluation"] == "within") & (frame["split"] == "shuffled")
    return is_shuffled & (frame["confound"] != "")


def unshuffled(results: Results) -> pd.DataFrame:
    """Return results with the scores to believe, as the page ranks and tests them.

    Parameters
    ----------
    results : path-like or pandas.DataFrame
        The results of a benchmark.

    Returns
    -------
    pandas.DataFrame
        Where a session's classes follow its runs or its time, ``score`` is ``score_unshuffled``,
        and so for the chance level; ``score_shuffled`` keeps MOABB's, and ``cv`` tells of the
        change. Sessions that no split can help are left out.
    """
    frame = load_results(results)
    frame = frame[~(is_inflated(frame) & (frame["confound"] == INSEPARABLE))].copy()
    inflated = is_inflated(frame)
    if not inflated.any():
        return frame
    protocols = [frame[column] for column in PROTOCOL_COLUMNS]
    is_changed = inflated.groupby(protocols, dropna=False).transform("any")
    for name in frame.columns.intersection(_MEASURES):
        frame[f"{name}_shuffled"] = frame[name].where(is_changed)
        frame[name] = frame[name].mask(inflated, frame[f"{name}_unshuffled"])
    frame.loc[inflated, "split"] = "runs"
    frame.loc[is_changed, "cv"] = BY_RUN + frame["cv"]
    return frame
