"""A reproducer for each of MOABB's traps. If one fails, MOABB has changed: update the manual."""

import os
import tempfile
from pathlib import Path
from unittest import mock

import mne
import moabb
import numpy as np
import pandas as pd
import pytest
from moabb.analysis.meta_analysis import compute_dataset_statistics
from moabb.analysis.plotting import _simplify_names
from moabb.datasets import BNCI2014_001
from moabb.datasets.download import get_dataset_path
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import FilterBankMotorImagery, MotorImagery
from moabb.pipelines.features import LogVariance
from moabb.pipelines.utils import parse_pipelines_from_directory
from sklearn import get_config
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline

from moabb_mmi.study import SimulatedImagery

pytestmark = pytest.mark.filterwarnings("ignore")

data = SimulatedImagery(subjects=[1], n_trials=5)
lda = make_pipeline(LogVariance(), LinearDiscriminantAnalysis("lsqr", shrinkage=0.5))


def evaluate(pipelines, paradigm=None, datasets=(data,), grid=None, cache=None, **options):
    cache = cache or tempfile.mkdtemp(dir=".")
    options = {"random_state": 42, "n_splits": 2, "hdf5_path": cache, **options}
    evaluation = WithinSessionEvaluation(paradigm or MotorImagery(4), list(datasets), **options)
    return evaluation.process(pipelines, grid)


class Spy(DummyClassifier):
    def fit(self, X, y):
        Spy.X, Spy.y, Spy.config = X, y, get_config()
        return super().fit(X, y)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_filter_bank_paradigms_deliver_one_band():
    bank = FilterBankMotorImagery(n_classes=4, filters=[[8, 12], [12, 16], [16, 22]])
    assert bank.get_data(data)[0].shape[-1] == 3
    evaluate({"spy": Spy()}, bank)
    assert Spy.X.shape[-1] == 1


def test_arrays_have_no_rate_and_labels_no_names():
    evaluate({"spy": Spy()})
    epochs, names, _ = MotorImagery(4).get_data(data, return_epochs=True)
    assert type(Spy.X) is np.ndarray
    assert Spy.config["enable_metadata_routing"]
    first = np.abs(1e6 * epochs.get_data()[None] - Spy.X[:, None]).max(axis=(2, 3)).argmin(axis=1)
    assert np.allclose(Spy.X, 1e6 * epochs.get_data()[first])
    assert [sorted(data.event_id)[code] for code in Spy.y] == list(names[first])


def test_n_classes_decides_the_metric_and_chooses_no_classes():
    with pytest.raises(TypeError):
        MotorImagery(events=["feet", "tongue"]).used_events(data)

    two = MotorImagery(n_classes=2)
    assert two.scoring == "roc_auc"
    assert len(two.used_events(data)) == 4

    reused, pair = MotorImagery(), SimulatedImagery()
    pair.event_id = {"left_hand": 1, "right_hand": 2}
    assert reused.scoring == "accuracy"
    reused.used_events(pair)
    assert len(reused.used_events(data)) == 4
    assert reused.scoring == "roc_auc"


def test_one_subject_at_another_rate_breaks_the_run():
    class TwoRates(SimulatedImagery):
        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            for runs in sessions.values():
                runs["0"].resample(160 if subject == 2 else 128)
            return sessions

    with pytest.raises(ValueError, match="dimensions"):
        evaluate({"LDA": lda}, datasets=[TwoRates([1, 2], n_trials=2)])


def test_channels_are_joined_by_position():
    class Reordered(SimulatedImagery):
        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            raw = sessions["1"]["0"]
            raw.reorder_channels(raw.ch_names[::-1])
            return sessions

    plain, mixed = (
        MotorImagery(4).get_data(each)[0] for each in (data, Reordered([1], n_trials=5))
    )
    assert np.array_equal(mixed[-1], plain[-1, ::-1])


def test_one_failing_fit_loses_the_data_sets_scores():
    with pytest.raises(ValueError, match="strategy"):
        evaluate({"LDA": lda, "bad": DummyClassifier(strategy="?")}, cache="failed", error_score=0)
    assert WithinSessionEvaluation(MotorImagery(4), [data], hdf5_path="failed").get_results().empty


def test_moabb_benchmark_ignores_an_instances_subjects():
    pipelines = [{"name": "LDA", "paradigms": ["MotorImagery"], "pipeline": lda}]
    options = {"include_datasets": [BNCI2014_001(subjects=[1])], "evaluations": ["WithinSession"]}
    with (
        mock.patch.object(BNCI2014_001, "get_data", side_effect=EOFError) as load,
        pytest.raises(EOFError),
    ):
        moabb.benchmark(pipelines, **options)
    assert len(load.call_args.kwargs["subjects"]) == 9

    Path("context.yml").write_text("LeftRightImagery: {resample: 250}")
    with pytest.raises(KeyError, match="MotorImagery"):
        moabb.benchmark(pipelines, contexts="context.yml", **options)
    with pytest.raises(TypeError):
        moabb.benchmark(Path("pipelines"), **options)


def test_a_new_seed_cv_scheme_or_grid_returns_the_old_scores():
    old = evaluate({"LDA": lda}, cache="stale").score.tolist()
    grid = {"LDA": {"lineardiscriminantanalysis__shrinkage": [1.0]}}
    for change in ({"random_state": 0}, {"n_splits": 5}, {"grid": grid}):
        assert evaluate({"LDA": lda}, **change).score.tolist() != old
        assert evaluate({"LDA": lda}, cache="stale", **change).score.tolist() == old


def test_pipelines_merge_and_rows_repeat_or_vanish():
    assert evaluate({"A": Spy(), "B": Spy()}).pipeline.nunique() == 1

    other = SimulatedImagery(subjects=[1], n_trials=5)
    other.code = "Other"
    rows = evaluate({"A": Spy()}, datasets=[data, other], cache="both").dataset.value_counts()
    assert rows[data.code] == 2 * rows["Other"]

    wiped = WithinSessionEvaluation(MotorImagery(4), [data], hdf5_path="both", overwrite=True)
    assert wiped.get_results().empty


def test_numbers_become_text_and_keys_are_ignored():
    text = """
    name: example
    paradigms: [MotorImagery]
    pipeline:
      - {name: SVC, from: sklearn.svm, parameters: {C: 1e-3, class_weight: None}}
      - {name: SVR, from: sklearn.svm, params: {C: 5}}
      - name: BaggingClassifier
        from: sklearn.ensemble
        parameters: {estimator: {name: SVC, from: sklearn.svm}}
    """
    Path("files").mkdir()
    Path("files/read.yml").write_text(text)
    Path("files/skipped.yaml").write_text(text)
    (config,) = parse_pipelines_from_directory("files")
    svc, svr, bagging = config["pipeline"]
    assert (svc.C, svc.class_weight, svr.C) == ("1e-3", "None", 1.0)
    assert isinstance(bagging.estimator, dict)


def test_reading_a_pipeline_needs_the_right_to_write():
    Path("locked/one.yml.lock").mkdir(parents=True)  # nobody can open this as a file
    Path("locked/one.yml").touch()
    with pytest.raises(OSError, match=r"one\.yml\.lock"):
        parse_pipelines_from_directory("locked")


def test_the_mirror_is_asked_before_the_disk():
    with (
        mock.patch.dict(os.environ, MOABB_DOWNLOAD_PROVIDER="auto", MNE_DATA="."),
        mock.patch("nemar.download", side_effect=EOFError("the mirror")),
        mock.patch.object(
            BNCI2014_001, "_get_single_subject_data", side_effect=EOFError("the disk")
        ),
        pytest.raises(EOFError, match="the mirror"),
    ):
        BNCI2014_001().get_data([1])


def test_moabb_writes_to_your_mne_config():
    home = dict.fromkeys(
        ["_MNE_FAKE_HOME_DIR", "HOME", "USERPROFILE"], tempfile.mkdtemp(dir=Path.cwd())
    )
    with mock.patch.dict(os.environ, home, clear=True):
        get_dataset_path("BNCI", None)
        WithinSessionEvaluation(MotorImagery(4), [data])
        assert set(mne.get_config(use_env=False)) == {"MNE_DATA", "MOABB_RESULTS"}


def test_p_values_change_from_call_to_call():
    scores = pd.DataFrame({"subject": np.repeat(range(14), 4), "pipeline": list("ABCD") * 14})
    scores = scores.assign(dataset="D", session="0", score=np.random.default_rng(0).random(56))
    assert not compute_dataset_statistics(scores).p.equals(compute_dataset_statistics(scores).p)


def test_plots_cut_long_names_at_the_first_space():
    assert _simplify_names("MMI-LinT (paper tree)") == _simplify_names("MMI-LinT (found tree)")
