"""Pipelines share a fold's Riemannian mean, and neither their answers nor their times show it."""

from types import SimpleNamespace

import pandas as pd
from doubles import Small

from moabb_mmi.study import inputs, shared_mean


def test_each_folds_mean_is_computed_once_and_charged_to_every_pipeline(run, tmp_path, monkeypatch):
    def slow_mean(X):
        clock.append(100)
        return mean_riemann(X)

    def predictions(folder):
        done = run(Small([1]), pipelines=["FgMDM", "TS+LR"], folds=2, output=tmp_path / folder)
        return done.results, pd.read_csv(done.output / "predictions.csv")

    clock, mean_riemann = [], shared_mean.mean_riemann
    monkeypatch.setattr(shared_mean, "mean_riemann", slow_mean)
    monkeypatch.setattr(shared_mean, "time", SimpleNamespace(perf_counter=lambda: sum(clock)))
    results, shared = predictions("shared")
    assert len(clock) == 4  # two sessions of two folds
    assert (results.loc[results["pipeline"] == "TS+LR", "time"] > 100).all()

    monkeypatch.setattr(inputs, "with_shared_mean", lambda steps, _: steps)
    pd.testing.assert_frame_equal(shared, predictions("apart")[1], check_exact=True)
    assert len(clock) == 4
