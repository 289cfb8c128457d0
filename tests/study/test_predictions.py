"""Every trial's prediction is kept, and gives every metric as scikit-learn computes it."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from doubles import Small
from moabb.paradigms import MotorImagery
from scipy.stats import binomtest, entropy
from sklearn import metrics

from moabb_mmi import report
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.statistics.confusions import confusions
from moabb_mmi.report.statistics.metrics import bits
from moabb_mmi.report.statistics.people import people

ROW = ["subject", "session", "evaluation", "adapt", "calibration_trials", "with_sources"]


def oracle(metric, fold):
    p = fold.filter(regex="^p_")
    if metric == "roc_auc" and p.shape[1] == 2:
        return metrics.roc_auc_score(fold.label, fold.decision)
    return {
        "accuracy": partial(metrics.accuracy_score, fold.label, fold.predicted),
        "balanced_accuracy": partial(metrics.balanced_accuracy_score, fold.label, fold.predicted),
        "kappa": partial(metrics.cohen_kappa_score, fold.label, fold.predicted),
        "roc_auc": partial(metrics.roc_auc_score, fold.label, p, multi_class="ovr"),
        "log_loss": partial(metrics.log_loss, fold.label, p),
    }[metric]()


@pytest.mark.parametrize("events", [["feet", "tongue"], ["feet", "tongue", "left_hand"]])
def test_any_metric_comes_from_the_stored_predictions(run, events):
    options = {"events": events, "evaluations": ["within", "cross-subject"], "folds": 2}
    options |= {"adapt": ["none", "unlabeled-full"], "calibration_trials": 6}
    folder = run(**options).output
    stored = pd.read_csv(folder / "predictions.csv")
    for metric in ("accuracy", "balanced_accuracy", "kappa", "roc_auc", "log_loss"):
        rescored = report.rescore(folder, metric.replace("_", "-"))
        again = run(metric=metric, **options)
        assert (again.n_computed, set(again.results.metric)) == (0, {metric})
        np.testing.assert_allclose(rescored.score, again.results.score, atol=1e-6)
        by_fold = stored.groupby([*ROW, "fold"], dropna=False).apply(partial(oracle, metric))
        rows = pd.read_csv(folder / "results.csv").groupby(ROW, dropna=False).score.first()
        np.testing.assert_allclose(rows, by_fold.groupby(ROW, dropna=False).mean(), atol=1e-6)


def test_each_trial_is_named_and_a_lost_file_is_restored(run, pipeline):
    name = "=1, “odd”"
    folder = run(Small([1]), pipelines=pipeline(name), repeats=2, permutations=20).output
    text = (folder / "predictions.csv").read_bytes()
    stored = pd.read_csv(folder / "predictions.csv")
    _, y, _ = MotorImagery(4).get_data(Small([1]))
    assert (stored.label == y[20 * stored.session + stored.trial]).all()
    assert set(stored.groupby(["session", "trial"]).fold.nunique()) == {2}

    ((comparison, _),) = contents_of(folder).comparisons
    expected = metrics.confusion_matrix(stored.label, stored.predicted, normalize="true")
    np.testing.assert_allclose(confusions(comparison)[name], expected)
    rows = report.rescore(folder, "kappa")
    np.testing.assert_allclose(
        rows.chance, (4 * report.read_results(folder).chance - 1) / 3, atol=1e-9
    )

    (folder / "predictions.csv").write_bytes(text.replace(b",", b";"))
    with pytest.raises(ValueError, match=r"not as it was written.*command again"):
        report.rescore(folder, "kappa")
    (folder / "predictions.csv").unlink()
    with pytest.raises(ValueError, match="needs the prediction of every trial"):
        report.rescore(folder, "kappa")
    assert run(Small([1]), pipelines=pipeline(name), repeats=2, permutations=20).n_computed == 0
    assert (folder / "predictions.csv").read_bytes() == text


def test_a_pipeline_without_probabilities_has_no_log_loss(run, pipeline, tmp_path, drawn):
    ridge = tmp_path / "Ridge.yml"
    ridge.write_text(
        "pipeline: [{name: LogVariance, from: moabb.pipelines.features},"
        " {name: RidgeClassifier, from: sklearn.linear_model}]"
    )
    with pytest.warns(UserWarning, match="Ridge: It gives no probabilities"):
        result = run(pipelines=[ridge, pipeline()], metric="log_loss", report=True)
    assert result.results.score.isna().tolist() == (result.results.pipeline == "Ridge").tolist()
    page = (result.output / "report.html").read_text(encoding="utf-8")
    assert f"mean log loss, {result.results.score.mean():.3f} nats" in page


def test_bits_are_the_mutual_information_of_evenly_spread_errors():
    row = [0.7, 0.1, 0.1, 0.1]
    assert bits(0.7, 4) == pytest.approx(2 - entropy(row, base=2))
    assert bits([0.1, 0.25, 1], 4).tolist() == [0, 0, 2]


@pytest.mark.parametrize("right", [50, 81, 100])
def test_a_persons_interval_is_wilsons(make_results, right):
    results = make_results("A", 1, 1, evaluation="cross-session", class_counts='{"a":50,"b":50}')
    ((comparison, _),) = contents_of(results.assign(score=right / 100)).comparisons
    expected = binomtest(right, 100).proportion_ci(method="wilson")
    np.testing.assert_allclose(
        people(comparison).loc[0, ["ci_low", "ci_high"]].tolist(), expected, atol=1e-3
    )
