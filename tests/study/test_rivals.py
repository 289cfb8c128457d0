"""A researcher's own estimators, with arrays, Epochs or a filter bank. All data are simulated."""

import os
import random
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from doubles import Small, Spy, Step
from moabb.paradigms import FilterBankLeftRightImagery, LeftRightImagery
from moabb.pipelines.features import Convert_Epoch_Array, LogVariance, Resampler_Epoch
from moabb.pipelines.utils import FilterBank
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.preprocessing import Whitening
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, scale

from moabb_mmi import make_decoder, report
from moabb_mmi._run.identity import identify

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HANDS = {"events": ["left_hand", "right_hand"], "subjects": [1], "folds": 2}


def lda(*first):
    return make_pipeline(*first, LogVariance(), LinearDiscriminantAnalysis("lsqr", 0.5))


def by_moabb(estimator, paradigm):
    X, y, metadata = paradigm.get_data(Small(), [1])
    folds = StratifiedKFold(2, shuffle=True, random_state=42)
    return [
        cross_val_score(estimator, X[rows], y[rows], cv=folds, scoring="roc_auc").mean()
        for rows in metadata.groupby("session").indices.values()
    ]


class Recorder(Step):
    def fit(self, X, y):
        sys.modules["doubles"].SEEN.append(("fit", X))
        return self

    def transform(self, X):
        sys.modules["doubles"].SEEN.append(("transform", X))
        return X


def test_estimators_score_as_their_files_and_stay_unfitted(run):
    mine = {"CSP": lda(), "Copy": make_decoder("TS+MMI")}
    results = run(pipelines=["TS+MMI", mine, lda()], **HANDS).results
    scores = results.groupby("pipeline", sort=False).score.agg(list)
    assert list(scores.index) == ["TS+MMI", "CSP", "Copy", "LogVariance+LinearDiscriminantAnalysis"]
    assert scores["Copy"] == scores["TS+MMI"]
    assert scores["CSP"] == pytest.approx(by_moabb(lda(), LeftRightImagery()))
    assert not hasattr(mine["CSP"][-1], "classes_")
    assert mine["Copy"][0].sfreq is None


@pytest.mark.parametrize(
    ("pipelines", "message"),
    [
        ({"Mine": MDM}, "no classifier"),
        ({"Mine": Covariances()}, "no classifier"),
        ({1: MDM()}, "not text"),
        (["MDM", {"MDM": MDM()}], "both named 'MDM'"),
        ({"Mine": type("Bare", (), {"fit": id, "predict": id})()}, "BaseEstimator"),
    ],
)
def test_what_is_no_estimator_is_refused(run, pipelines, message):
    with pytest.raises(ValueError, match=message):
        run(pipelines=pipelines)


def test_an_open_rate_is_filled_in_and_a_false_one_is_named(run, seen):
    with pytest.warns(UserWarning, match="spy__sfreq is 99, but the trials have"):
        rate = run(pipelines={"A": lda(Spy()), "B": lda(Spy(99))}, **HANDS).results.sfreq[0]
    assert {it["sfreq"] for it in seen} == {rate, 99}


SCRIPT = """
import sys
import numpy as np
from doubles import Small
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from moabb_mmi.study import benchmark

def power(X):
    return np.log(X.var(axis=2))

class Power(TransformerMixin, BaseEstimator):
    def __init__(self, kinds=("a", "b")):
        self.kinds = kinds
    def fit(self, X, y):
        return self
    def transform(self, X):
        return power(X) if "a" in {"a", "b", "c"} else None

def mine():
    return make_pipeline(Power(), LinearDiscriminantAnalysis())

def run(jobs=1):
    pipelines = [{"Object": mine()}, "file.yml"]
    done = benchmark(Small([1]), pipelines=pipelines, folds=2, jobs=jobs, report=False)
    print(done.n_computed, done.n_reused, len(done.failures), done.results.score.nunique() < 3)

run(int(sys.argv[1]))
if sys.argv[1] == "1":
    def power(X):
        return X.var(axis=2)
    run()
"""


def test_a_scripts_steps_reach_the_workers_resume_and_are_noticed_to_change(tmp_path):
    (tmp_path / "file.yml").write_text("pipeline: [{name: mine, from: __main__}]")
    options = {"cwd": tmp_path, "capture_output": True, "text": True}
    options["env"] = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    said = [
        subprocess.run([sys.executable, "-c", "\n" * jobs + SCRIPT, str(jobs)], **options)
        for jobs in (2, 1)
    ]
    assert [it.stdout.splitlines() for it in said] == [["2 0 0 True"], ["0 2 0 True", "2 0 0 True"]]


def defined(source):
    exec(source, variables := {"__name__": "__main__", "np": np})
    return identify(variables["f"])[0]


@pytest.mark.parametrize(
    "source",
    [
        "K = {}\ndef f(): return [K for _ in ()]",
        "def f(k={}): return k",
        "def g(): return {}\nclass A:\n  def m(self): return g()\nclass f(A): pass",
        "f = (lambda k: lambda: k)({})",
        "w = np.zeros(5000); w[2500] = {}; f = lambda: w",
        "class f:\n  @property\n  def p(self): return {}",
        "import functools; f = functools.partial(round, ndigits={})",
        "def f(n): return f(n - {})",
    ],
)
def test_code_is_identified_by_what_it_does(source):
    first = defined(source.format(1))
    assert first == defined("# moved\n\n" + source.format(1)) != defined(source.format(2))


def test_a_changed_parameter_recomputes(run):
    def counts(shrinkage):
        model = lda().set_params(lineardiscriminantanalysis__shrinkage=shrinkage)
        return run(pipelines={"Mine": model}, **HANDS).n_computed

    assert [counts(0.5), counts(0.5), counts(0.5000001)] == [1, 0, 1]


def test_a_step_that_needs_epochs_gets_moabbs_without_the_test_labels(run, seen):
    model = lda(Recorder(), Resampler_Epoch(64), Convert_Epoch_Array(), Spy())
    results = run(pipelines={"Epochs": model}, evaluations="cross-session", **HANDS).results
    theirs, y, _ = LeftRightImagery().get_data(Small(), [1], return_epochs=True)
    given = [it for it in seen if isinstance(it, tuple) and isinstance(it[1], mne.BaseEpochs)]
    train, test = given[0][1], given[-1][1]
    np.testing.assert_allclose(train.get_data(), theirs.get_data()[len(y) // 2 :])
    assert (train.ch_names, train.tmin) == (theirs.ch_names, theirs.tmin)
    np.testing.assert_equal(train.info["chs"][3]["loc"], theirs.info["chs"][3]["loc"])
    assert len(train["left_hand"]) == len(y) // 4
    assert list(test.event_id) == ["unknown"]
    assert {it["sfreq"] for it in seen if isinstance(it, dict)} == {64}
    assert len(results) == 2


def test_a_resampler_in_a_file_keeps_its_rate(run, tmp_path, seen):
    (file := tmp_path / "a.yml").write_text(
        "pipeline:\n"
        "- {name: Resampler_Epoch, from: moabb.pipelines.features, parameters: {sfreq: 50}}\n"
        "- {name: Convert_Epoch_Array, from: moabb.pipelines.features}\n"
        "- {name: Spy, from: doubles}\n"
        "- {name: DummyClassifier, from: sklearn.dummy}\n"
    )
    run(pipelines=file, tmax=2, **HANDS)
    assert {(it["sfreq"], it["n_times"]) for it in seen} == {(50, 100)}


BANK = """
from moabb.pipelines.features import LogVariance
from moabb.pipelines.utils import FilterBank
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

class Own(FilterBank):
    pass

steps = make_pipeline(Own(LogVariance()), LinearDiscriminantAnalysis("lsqr", 0.5))
PIPELINE = {"name": "Bank", "paradigms": ["%s"], "pipeline": steps}
"""


def test_a_folder_of_moabbs_kinds_runs_with_every_band_on_the_same_folds(run, tmp_path, pipeline):
    pipeline()
    (tmp_path / "bank.py").write_text(BANK % "FilterBankMotorImagery", "utf-8")
    (tmp_path / "erp.py").write_text(BANK % "P300", "utf-8")
    (tmp_path / "helper.py").write_text("raise SystemExit")
    bank = make_pipeline(FilterBank(LogVariance()), LinearDiscriminantAnalysis("lsqr", 0.5))
    options = HANDS | {"subjects": [1, 2], "evaluations": ["within", "cross-subject"]}
    with pytest.warns(UserWarning, match="not for motor imagery: erp.py"):
        done = run(pipelines=[tmp_path, {"Object": bank}], **options)
    scores = done.results.groupby("pipeline").score.agg(list)
    assert scores["Bank"] == scores["Object"] != scores["LDA"]
    assert scores["Bank"][:2] == pytest.approx(by_moabb(bank, FilterBankLeftRightImagery()))
    predictions = pd.read_csv(done.output / "predictions.csv").groupby("pipeline")
    assert len({tuple(zip(it.trial, it.fold, strict=True)) for _, it in predictions}) == 1
    assert (done.output / "pipelines" / "Bank.py").read_text(
        "utf-8"
    ) == BANK % "FilterBankMotorImagery"


def test_a_run_without_the_filter(run):
    done = run(pipelines={"LDA": lda()}, fmin=None, fmax=None, report=True, **HANDS)
    expected = by_moabb(lda(), LeftRightImagery(fmin=None, fmax=None))
    assert list(done.results.score) == pytest.approx(expected)
    assert "unfiltered" in (done.output / "report.html").read_text(encoding="utf-8")
    assert report.read_results(done.output).fmax.isna().all()


class Causal(Step):
    """Centres on the mean of all that it has seen, also in earlier calls."""

    def fit(self, X, y):
        self.sum_, self.count_ = 0, 0
        return self

    def transform(self, X):
        sums = self.sum_ + X.cumsum(axis=0)
        counts = self.count_ + 1 + np.arange(len(X))
        self.sum_, self.count_ = sums[-1], counts[-1]
        return X - sums / counts[:, None]


def centred(matrices):
    return Whitening(metric="riemann").fit_transform(matrices)


def test_a_step_that_uses_other_test_trials_is_known_by_its_behaviour(run):
    jitter = FunctionTransformer(lambda X: X + [[random.gauss(0, 1)] for _ in X])
    adapting = {
        "function": make_pipeline(Covariances("oas"), FunctionTransformer(centred), MDM()),
        "tsupdate": make_pipeline(
            Covariances("oas"), TangentSpace(tsupdate=True), RidgeClassifier()
        ),
        "scaled": make_pipeline(LogVariance(), FunctionTransformer(scale), RidgeClassifier()),
        "causal": make_pipeline(LogVariance(), Causal(), LogisticRegression()),
        "ours": make_decoder("TS+MMI", recenter="causal"),
    }
    plain = {
        "guess": DummyClassifier(strategy="uniform"),
        "jitter": make_pipeline(LogVariance(), jitter, RidgeClassifier()),
    }
    options = HANDS | {"evaluations": "cross-session", "pipelines": [adapting, plain, "TS+MMI"]}
    results = run(**options).results
    assert set(results.pipeline[results.uses_target.eq(True)]) == set(adapting)


def test_the_seed_reaches_pythons_random_and_leaves_it_as_it_was(run, tmp_path):
    model = lda(FunctionTransformer(lambda X: X * [[[random.random()]] for _ in X]))
    options, state = HANDS | {"evaluations": "cross-session"}, random.getstate()
    first, same, other = (
        list(
            run(pipelines={"A": model}, seed=seed, output=tmp_path / name, **options).results.score
        )
        for name, seed in zip("abc", (1, 1, 2), strict=True)
    )
    assert first == same != other
    assert random.getstate() == state


def test_without_the_extra_the_error_gives_the_line_that_installs_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "moabb_mmi.deep", raising=False)
    with pytest.raises(ValueError, match=r'pip install "moabb-mmi\[deep\]"'):
        run(pipelines="deep")


def test_a_grid_may_name_what_only_set_params_knows(run, seen):
    class Open(Spy):
        def get_params(self, deep=True):
            return dict(vars(self))

        def __init__(self, **options):
            vars(self).update({"sfreq": 1, "hierarchy": None} | options)

        def set_params(self, **options):
            return vars(self).update(options) or self

        def fit(self, X, y):
            seen.append(self.module__size)
            return self

    mine = {
        "name": "A",
        "pipeline": lda(Open(sfreq=None)),
        "param_grid": {"open__module__size": [3, 5]},
    }
    run(pipelines=mine, **HANDS | {"evaluations": "cross-session"})
    assert set(seen) == {3, 5}
    with pytest.raises(ValueError, match="shrinkage"):
        run(pipelines=mine | {"param_grid": {"lineardiscriminantanalysis__shrinkge": [0.1]}})
