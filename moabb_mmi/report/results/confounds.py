"""Scores that can come from the run, and the ones to believe in their place."""

import pandas as pd

from moabb_mmi.protocol.columns import COMPARED
from moabb_mmi.protocol.confounds import INSEPARABLE
from moabb_mmi.protocol.evaluations import BY_RUN, SHUFFLED, WITHIN
from moabb_mmi.report.results.loading import Results, load_results

_MEASURES = ("score", "chance", "p_chance", "predictions")


def is_inflated(frame: pd.DataFrame) -> pd.Series:
    """Mark the loaded rows whose folds mix trials of runs that the classes follow."""
    is_shuffled = (frame["evaluation"] == WITHIN.name) & (frame["split"] == SHUFFLED.name)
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
        and so for the chance level; ``score_shuffled`` keeps MOABB's, and ``by_run`` tells of the
        change. Sessions that no split can help are left out.
    """
    frame = load_results(results)
    frame = frame[~(is_inflated(frame) & (frame["confound"] == INSEPARABLE))].copy()
    inflated = is_inflated(frame)
    if not inflated.any():
        return frame
    protocols = [frame[column] for column in COMPARED]
    is_changed = inflated.groupby(protocols, dropna=False).transform("any")
    for name in frame.columns.intersection(_MEASURES):
        frame[f"{name}_shuffled"] = frame[name].where(is_changed)
        frame[name] = frame[name].mask(inflated, frame[f"{name}_unshuffled"])
    frame.loc[inflated, "split"] = BY_RUN.name
    frame["by_run"] |= is_changed
    return frame
