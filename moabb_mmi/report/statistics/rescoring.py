"""A benchmark's results in another metric, from its stored predictions."""

import warnings

import numpy as np
import pandas as pd

from moabb_mmi.names import listed
from moabb_mmi.report.results.metrics import METRICS, find_metric
from moabb_mmi.report.results.predictions import (
    Predictions,
    beside,
    keys_of,
    read_keyed,
    with_predictions,
)
from moabb_mmi.report.results.protocol import Results, load_results
from moabb_mmi.report.statistics.metrics import score


def rescore(results: Results, metric: str) -> pd.DataFrame:
    """Compute another metric from a benchmark's stored predictions. Nothing is fitted.

    Parameters
    ----------
    results : path-like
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
    name, frame = metric and find_metric(metric), load_results(results)
    is_own = not name or (frame["metric"] == name).all()
    try:
        if path := beside(results, "predictions.csv"):
            frame = with_predictions(frame, path)
    except ValueError as error:
        if not is_own:
            raise
        warnings.warn(f"There are no confusion matrices, since {error}", stacklevel=3)
    if not name or is_own:
        return frame
    if not path or frame["predictions"].isna().any():
        raise ValueError(
            f"Scoring by {METRICS[name].label} needs the prediction of every trial, and these "
            "results lack some. Give the output folder of `moabb-mmi benchmark`. If it has no "
            "whole predictions.csv, run the same benchmark again in it."
        )
    levels = {}
    if path := beside(results, "chance.csv"):
        table = read_keyed(path, "metric", numbers=("chance", "p_chance")).query("metric == @name")
        levels = dict(zip(keys_of(table), table[["chance", "p_chance"]].to_numpy(), strict=True))
    for suffix, split in (("", None), ("_unshuffled", "runs")):
        stored = frame["predictions" + suffix]
        scores = [score(it, name) if isinstance(it, Predictions) else np.nan for it in stored]
        frame["score" + suffix] = (
            np.array(scores, np.float32).astype(str).astype(float)
        )  # as MOABB's are
        found = np.array([levels.get(key, [np.nan] * 2) for key in keys_of(frame, split)])
        frame[["chance" + suffix, "p_chance" + suffix]] = np.where(
            np.isnan(scores)[:, None], np.nan, found
        )
    if lacking := list(frame.loc[frame["score"].isna(), "pipeline"].unique()):
        problem = f"{listed(lacking)}: {no_probabilities(name)}"
        if frame["score"].isna().all():
            raise ValueError(problem)
        warnings.warn(problem, stacklevel=3)
    return frame.assign(metric=name, metric_assumed=False)


def no_probabilities(metric: str) -> str:
    """Say why a pipeline has no score in a metric."""
    return (
        f"It gives no probabilities, so it has no {METRICS[metric].label}. Choose another "
        "--metric, or a last step with predict_proba."
    )
