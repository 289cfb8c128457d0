"""Scores that shuffled folds make too high or too low, and the ones to believe in their place."""

import pandas as pd

from moabb_mmi.protocol.columns import COMPARED
from moabb_mmi.protocol.confounds import INSEPARABLE, RUNS, TIME
from moabb_mmi.protocol.evaluations import BY_RUN, SHUFFLED, WITHIN
from moabb_mmi.report.results.loading import Results, load_results

_MEASURES = ("score", "chance", "p_chance", "predictions")


def is_misleading(frame: pd.DataFrame) -> pd.Series:
    """Mark the loaded rows whose shuffled folds can mislead."""
    is_shuffled = (frame["evaluation"] == WITHIN.name) & (frame["split"] == SHUFFLED.name)
    return is_shuffled & (frame["confound"] != "")


def follow_the_recording(rows: pd.DataFrame) -> bool:
    """Tell whether the classes of any of these loaded rows fill whole runs or blocks."""
    return bool(rows["confound"].isin([RUNS.name, TIME.name, INSEPARABLE.name]).any())


def unshuffled(results: Results) -> pd.DataFrame:
    """Return results with the scores to believe, as the page ranks and tests them.

    Parameters
    ----------
    results : path-like, pandas.DataFrame, or list of them
        The results of a benchmark.

    Returns
    -------
    pandas.DataFrame
        Where a session has a ``confound``, ``score`` is ``score_unshuffled``, and so for the
        chance level; ``score_shuffled`` keeps MOABB's, and ``by_run`` tells of the change.
        Sessions that no split can help are left out.
    """
    frame = load_results(results)
    frame = frame[~(is_misleading(frame) & (frame["confound"] == INSEPARABLE.name))].copy()
    misleading = is_misleading(frame)
    if not misleading.any():
        return frame
    protocols = [frame[column] for column in COMPARED]
    is_changed = misleading.groupby(protocols, dropna=False).transform("any")
    for name in frame.columns.intersection(_MEASURES):
        frame[f"{name}_shuffled"] = frame[name].where(is_changed)
        frame[name] = frame[name].mask(misleading, frame[f"{name}_unshuffled"])
    frame.loc[misleading, "split"] = BY_RUN.name
    frame["by_run"] |= is_changed
    return frame
