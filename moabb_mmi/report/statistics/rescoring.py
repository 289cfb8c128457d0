"""A benchmark's results in another metric, from its stored predictions."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from moabb_mmi.names import listed
from moabb_mmi.protocol.evaluations import BY_RUN
from moabb_mmi.protocol.metrics import METRICS, find_metric, why_no_score
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.protocol.scores import as_moabb_stores, score
from moabb_mmi.report.results.loading import Results, joined, load_results
from moabb_mmi.report.results.predictions import (
    RESTORE,
    keys_of,
    read_keyed,
    with_predictions,
)
from moabb_mmi.report.results.sources import Source, beside, source_name, sources_of

Key = tuple[str, ...]


def rescore(results: Results, metric: str) -> pd.DataFrame:
    """Compute another metric from a benchmark's stored predictions. Nothing is fitted.

    Parameters
    ----------
    results : path-like, or list of them
        The output folder of a benchmark, or its results.csv.
    metric : str
        "accuracy", "balanced_accuracy", "kappa", "roc_auc", "log_loss" or "bits".

    Returns
    -------
    pandas.DataFrame
        The results, with scores and chance levels in that metric.
    """
    return read_scores(results, metric).drop(
        columns=["predictions", "predictions_unshuffled"], errors="ignore"
    )


def read_scores(results: Results, metric: str | None) -> pd.DataFrame:
    """Load results with any predictions that lie beside them, in their own metric or in this."""
    name = find_metric(metric) if metric else None
    frames = [_scores_of(source, name) for source in sources_of(results)]
    return frames[0] if len(frames) == 1 else joined(frames)


def _scores_of(source: Path | pd.DataFrame, name: str | None) -> pd.DataFrame:
    frame, path = load_results(source), beside(source, "predictions.csv")
    if name is None or (frame["metric"] == name).all():
        try:
            return with_predictions(frame, path) if path else frame
        except ValueError as error:
            warnings.warn(f"There are no confusion matrices, since {error}", stacklevel=3)
            return frame

    if path:
        frame = with_predictions(frame, path)
    if not path or frame["predictions"].isna().any():
        raise ValueError(
            f"Scoring by {METRICS[name].label} needs the prediction of every trial, and the "
            f"results of {source_name(source)} lack some. Give the output folder of `moabb-mmi "
            "benchmark`. If it has no whole predictions.csv, run the same benchmark again in it."
        )
    levels = _chance_levels(source, name)
    _rescore(frame, name, levels, "", keys_of(frame))
    _rescore(frame, name, levels, "_unshuffled", keys_of(frame, BY_RUN.name))
    if lacking := list(frame.loc[frame["score"].isna(), "pipeline"].unique()):
        problem = f"{listed(lacking)}: {why_no_score(name)}"
        if frame["score"].isna().all():
            raise ValueError(problem)
        warnings.warn(problem, stacklevel=3)
    return frame.assign(metric=name, metric_assumed=False)


def _chance_levels(source: Source, metric: str) -> dict[Key, np.ndarray]:
    """Return the chance level and the p-value of each score that has them."""
    if not (path := beside(source, "chance.csv")):
        return {}
    table = read_keyed(path, "metric", numbers=("chance", "p_chance"))
    table = table[table["metric"] == metric]
    return dict(zip(keys_of(table), table[["chance", "p_chance"]].to_numpy(), strict=True))


def _rescore(
    frame: pd.DataFrame, metric: str, levels: dict[Key, np.ndarray], suffix: str, keys: list[Key]
) -> None:
    """Replace the score and its chance level, in the columns with this suffix."""
    measures = np.full((len(frame), 3), np.nan)
    was_measured = frame["chance" + suffix].notna().to_numpy()
    for row, predictions in enumerate(frame["predictions" + suffix]):
        if isinstance(predictions, Predictions):
            measures[row, 0] = as_moabb_stores(score(predictions, metric))
        if was_measured[row] and not np.isnan(measures[row, 0]):
            if keys[row] not in levels:
                raise ValueError(f"chance.csv is missing, or has lost rows. {RESTORE}")
            measures[row, 1:] = levels[keys[row]]
    frame[[name + suffix for name in ("score", "chance", "p_chance")]] = measures
