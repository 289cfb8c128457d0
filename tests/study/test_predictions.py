"""Every trial's prediction is kept, and gives every metric as scikit-learn computes it."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from doubles import Small
from moabb.paradigms import MotorImagery
from moabb.pipelines.features import LogVariance
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.stats import binomtest, entropy
from sklearn import metrics
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from moabb_mmi import report
from moabb_mmi.protocol.scores import bits
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.statistics.confusions import confusions
from moabb_mmi.report.statistics.people import people
from moabb_mmi.study import benchmark
from moabb_mmi.study.answers import ask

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
    assert f"mean log loss of {result.results.score.mean():.3f} nats" in page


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


def in_place(X):
    X *= 0.1
    return X


def copying(X):
    return 0.1 * X


class Shrinking(LogisticRegression):
    """Spoils its input each time that it is asked."""

    def decision_function(self, X):
        return super().decision_function(in_place(X))


def test_a_step_that_works_in_place_changes_no_score_and_no_chance_level(run):
    def behind(*steps):
        return make_pipeline(Covariances(), TangentSpace(), *steps)

    pipelines = {
        "copying": behind(FunctionTransformer(copying), LogisticRegression()),
        "in place": behind(FunctionTransformer(in_place), LogisticRegression()),
    }
    options = {"events": ["feet", "tongue"], "permutations": 20, "folds": 2, "metric": "log_loss"}
    rows = run(Small([1]), pipelines=[pipelines], **options).results.set_index("pipeline")
    columns = ["score", "chance", "p_chance"]
    np.testing.assert_allclose(rows.loc["in place", columns], rows.loc["copying", columns])


def test_each_answer_is_given_for_the_same_features():
    X, y = np.random.default_rng(0).normal(size=(20, 3)), np.arange(20) % 2
    model = Shrinking().fit(X, y)
    answers, _ = ask(model, X.copy(), np.arange(2), 2)
    np.testing.assert_allclose(answers.decision, model.decision_function(X.copy()))


class Overflowing(GaussianNB):
    """Gives NaN for the first trial, in the first of the folds only."""

    def predict_proba(self, X):
        probabilities = super().predict_proba(X)
        probabilities[0] = np.nan if len(X) % 2 == 0 else probabilities[0]
        return probabilities


def test_folds_with_nan_leave_no_score(run):
    pipelines = {"NaN": make_pipeline(LogVariance(), Overflowing())}
    with pytest.warns(UserWarning, match="NaN for some"):
        result = run(Small([1]), pipelines=[pipelines], events=["feet", "tongue"], folds=3)
    by_fold = pd.read_csv(result.output / "predictions.csv").groupby("fold").p_feet
    assert by_fold.apply(lambda values: values.isna().any()).tolist() == [True, False, False]
    assert result.results.score.isna().all()
    assert "no ROC-AUC" in result.describe_failures()[0]


class ClassesOnly(ClassifierMixin, BaseEstimator):
    def __init__(self, power=2):
        self.power = power

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.means_ = np.array([X[y == label].mean(axis=0) for label in self.classes_])
        return self

    def predict(self, X):
        return self.classes_[(abs(X[:, None] - self.means_) ** self.power).sum(axis=2).argmin(1)]


@pytest.mark.filterwarnings("error")
def test_a_classifier_without_probabilities_has_an_accuracy(run):
    estimator = make_pipeline(LogVariance(), ClassesOnly())
    mine = {"name": "Mine", "pipeline": estimator, "param_grid": {"classesonly__power": [1, 2]}}
    result = run(Small([1]), pipelines=[mine], events=["feet", "tongue"], metric="accuracy")
    trials = pd.read_csv(result.output / "predictions.csv")
    accuracy = (trials.label == trials.predicted).groupby(trials.session).mean()
    np.testing.assert_allclose(result.results.score, accuracy, rtol=1e-6)


@pytest.mark.parametrize(
    "damage",
    [
        lambda table: table[:15],
        lambda table: table[table.label != table.predicted],
        lambda table: table[table.fold.astype(int) < 5],
        lambda table: pd.concat([table, table]),
        lambda table: table.assign(predicted=table.label),
    ],
    ids=["cut", "errors only", "a repeat lost", "doubled", "edited"],
)
def test_predictions_that_are_not_those_of_the_scores_are_refused(run, damage):
    folder = run(Small([1]), repeats=2).output
    table = pd.read_csv(folder / "predictions.csv", dtype=str)
    table.iloc[::-1].to_csv(folder / "predictions.csv", index=False)
    assert report.rescore(folder, "kappa").score.notna().all()
    damage(table).to_csv(folder / "predictions.csv", index=False)
    with pytest.raises(ValueError, match=r"lost or changed rows.*command again"):
        report.rescore(folder, "kappa")


def test_a_class_with_a_separate_accent_keeps_its_probabilities_and_its_place(tmp_path):
    # Composed, this name would sort after the other one, and turn ROC-AUC over.
    names = ["Fu\u0308sse", "Fz"]
    rng, y = np.random.default_rng(0), np.random.default_rng(1).permutation(30) % 2
    X = 1e-5 * rng.normal(size=(30, 3, 128)) * (1 + y)[:, None, None]
    np.savez(tmp_path / "trials.npz", X=X, y=np.take(names, y), sfreq=128)
    options = {"pipelines": "TS+LR", "report": False, "progress": False, "metric": "log_loss"}
    result = benchmark(data=tmp_path / "trials.npz", output=tmp_path / "out", **options)
    assert report.rescore(result.output, "roc_auc").score.tolist() == [1]
