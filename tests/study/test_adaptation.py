"""Pipelines get the target data that MOABB's modes give, and never the labels of a test trial."""

import numpy as np
import pandas as pd
import pytest
import yaml
from doubles import Adapter, Small
from moabb.evaluations import CrossSubjectEvaluation
from moabb.paradigms import MotorImagery
from sklearn.pipeline import make_pipeline

MODES = {
    "none": "train",
    "unlabeled-20": "train_and_target_unlabeled_20p",
    "unlabeled-50": "train_and_target_unlabeled_50p",
    "unlabeled-full": "train_and_target_unlabeled_full",
    "labeled-20": "train_and_target_labeled_20p",
    "labeled-50": "train_and_target_labeled_50p",
}


@pytest.fixture
def adapter(tmp_path):
    path = tmp_path / "Adapter.yml"
    path.write_text(yaml.safe_dump({"pipeline": [{"name": "Adapter", "from": "doubles"}]}), "utf-8")
    return path


def test_cross_subject_scores_equal_moabbs_in_every_mode(run, adapter, pipeline, tmp_path):
    ours = run(
        pipelines=[adapter, pipeline()], evaluations="cross-subject", adapt=MODES.keys()
    ).results
    paradigm = MotorImagery(4)
    loaded = paradigm.get_data(Small())
    paradigm.get_data = lambda **_: loaded
    for mode, theirs in MODES.items():
        expected = CrossSubjectEvaluation(
            paradigm, [Small()], cs_mode=theirs, hdf5_path=tmp_path / mode
        ).process({"Adapter": make_pipeline(Adapter())})
        rows = ours.query("adapt == @mode and pipeline == 'Adapter'")
        columns = ["score", "samples", "samples_test"]
        expected = expected.sort_values(["subject", "session"])[columns]
        np.testing.assert_allclose(rows[columns], expected, rtol=1e-6)
    adapted = ours.query("adapt != 'none'")
    assert adapted.uses_target.tolist() == (adapted.pipeline == "Adapter").tolist()
    assert ours.query("adapt == 'none'").uses_target.isna().all()


def test_cross_session_offers_the_start_of_the_test_session(run, adapter, seen):
    run(Small([1]), pipelines=adapter, evaluations="cross-session", adapt="labeled-20")
    X, y, _ = MotorImagery(4).get_data(Small([1]))
    first = seen[0]
    assert set(first["subjects"]) == {"1"}
    assert np.array_equal(first["target"], X[:4])
    assert first["labels"].tolist() == np.unique(y, return_inverse=True)[1][:4].tolist()
    assert np.array_equal(first["tested"], X[4:20])


@pytest.mark.parametrize("evaluation", ["within", "cross-session", "cross-subject"])
def test_a_learning_curve_tests_every_size_on_the_same_unseen_trials(
    run, adapter, pipeline, seen, evaluation
):
    options = {"evaluations": evaluation, "calibration_trials": [12, 0, 8, 99]}
    with pytest.warns(UserWarning, match="not scored with 99 calibration trials"):
        results = run(pipelines=[adapter, pipeline()], **options).results
    points = {(8, False), (12, False)}
    points |= set() if evaluation == "within" else {(0, True), (8, True), (12, True)}
    for _, rows in results.groupby(["pipeline", "subject", "session"]):
        assert sorted(zip(rows.calibration_trials, rows.with_sources, strict=True)) == sorted(
            points
        )
        assert rows.class_counts.nunique() == rows.samples_test.nunique() == 1
    alone = results.query("not with_sources")
    assert alone.samples.tolist() == alone.calibration_trials.tolist()
    assert set(results.adapt) == {"calibration"}
    for fit in seen:
        known = np.concatenate([fit["X"], fit["target"]])[:, 0, 0]
        assert not set(known) & set(fit["tested"][:, 0, 0])
        assert pd.Series(fit["labels"]).value_counts().nunique() <= 1


def test_re_centring_on_test_trials_is_marked_without_any_mode(run, tmp_path):
    steps = [
        {"name": "Covariances", "from": "pyriemann.estimation"},
        {
            "name": "TangentSpace",
            "from": "pyriemann.tangentspace",
            "parameters": {"tsupdate": True},
        },
        {"name": "LogisticRegression", "from": "sklearn.linear_model"},
    ]
    (tmp_path / "update.yml").write_text(yaml.safe_dump({"pipeline": steps}), "utf-8")
    options = {"pipelines": tmp_path / "update.yml", "evaluations": "cross-session"}
    assert run(Small([1]), **options).results.uses_target.tolist() == [True, True]
