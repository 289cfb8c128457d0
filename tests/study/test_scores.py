"""The benchmark's scores are MOABB's own, and its pipelines get the true rate and codes."""

import moabb
import numpy as np
import pandas as pd
import pytest
import yaml
from doubles import Small
from moabb import evaluations
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import LeftRightImagery, MotorImagery
from moabb.pipelines.utils import parse_pipelines_from_directory
from scipy.signal import welch
from sklearn.model_selection import RepeatedStratifiedKFold

from moabb_mmi.report import read_results
from moabb_mmi.study import SimulatedImagery

GRID = {"lineardiscriminantanalysis__shrinkage": [0.01, 0.9]}
REPEATED = {"cv_class": RepeatedStratifiedKFold, "cv_kwargs": {"n_splits": 3, "n_repeats": 2}}


def assert_same_rows(ours, theirs):
    columns = ["score", "samples", "samples_test", "n_classes", "channels", "n_sessions"]
    ours, theirs = (
        frame.astype({"subject": int}).set_index(["dataset", "pipeline", "subject", "session"])
        for frame in (ours, theirs)
    )
    pd.testing.assert_frame_equal(
        ours[columns].sort_index(), theirs[columns].sort_index(), check_dtype=False, rtol=1e-7
    )


@pytest.mark.parametrize(
    ("options", "evaluation", "paradigm", "extra", "labels"),
    [
        ({}, "WithinSession", MotorImagery(4), {}, ("5-fold", "accuracy")),
        (
            {"events": ["Right-Hand", "left_hand"], "folds": 3, "repeats": 2, "seed": 7},
            "WithinSession",
            LeftRightImagery(),
            REPEATED,
            ("2x3-fold", "roc_auc"),
        ),
        (
            {"evaluations": "CrossSession", "events": ["tongue", "feet"], "tmin": 0.5, "tmax": 2},
            "CrossSession",
            MotorImagery(2, events=["feet", "tongue"], tmin=0.5, tmax=2),
            {},
            ("leave-one-session-out", "roc_auc"),
        ),
        (
            {"evaluations": "cross-subject", "fmin": 10, "fmax": 25, "resample": 100},
            "CrossSubject",
            MotorImagery(4, fmin=10, fmax=25, resample=100),
            {},
            ("leave-one-subject-out", "accuracy"),
        ),
    ],
)
def test_rows_equal_moabbs(run, pipeline, tmp_path, options, evaluation, paradigm, extra, labels):
    grid = GRID if evaluation != "WithinSession" else None
    path = pipeline(grid=grid)
    ours = run(pipelines=path, **options).results
    theirs = getattr(evaluations, f"{evaluation}Evaluation")(
        paradigm, [Small()], random_state=options.get("seed", 42), hdf5_path=tmp_path, **extra
    ).process(
        {"LDA": parse_pipelines_from_directory(str(path))[0]["pipeline"]}, grid and {"LDA": grid}
    )
    assert_same_rows(ours, theirs)
    assert set(theirs.columns) - {"carbon_emission", "codecarbon_task_name"} <= set(ours.columns)
    assert set(zip(ours.cv, ours.metric, strict=True)) == {labels}
    assert ours.simulated.all()
    assert read_results(tmp_path / "out").score.tolist() == ours.score.tolist()


def test_saved_pipelines_give_the_same_scores_in_plain_moabb(run, pipeline, tmp_path, seen):
    def dataset():
        events = ["feet", "left_hand", "right_hand"]
        return FakeDataset(events, 1, 1, 1, sfreq=128, n_events=30, duration=100, seed=3)

    hidden = pipeline("1e3", "hidden_spy", GRID)
    ours = run(dataset(), pipelines=["CSP", hidden]).results
    saved = tmp_path / "out" / "pipelines"
    theirs = moabb.benchmark(
        pipelines=str(saved),
        contexts=str(saved / "contexts" / "default.yml"),
        include_datasets=[dataset()],
        evaluations=["WithinSession"],
        results=str(tmp_path / "cache"),
        output=str(tmp_path / "analysis"),
        n_jobs=1,
    )
    assert_same_rows(ours, theirs)
    assert set(ours.pipeline) == {"CSP", "1e3"}
    assert {fit["sfreq"] for fit in seen} == {128}


def test_each_subject_runs_at_its_own_rate(run, pipeline, tmp_path, seen):
    results = run(Small(rates={2: 160}), pipelines=pipeline("Spy", "Spy", sfreq=250)).results
    assert {(fit["sfreq"], fit["n_times"]) for fit in seen} == {(128, 385), (160, 481)}
    assert dict(zip(results.subject, results.sfreq, strict=True)) == {1: 128, 2: 160}
    for folder, rate in (("", 128), ("SimulatedImagery_160Hz", 160)):
        saved = yaml.safe_load((tmp_path / "out/pipelines" / folder / "Spy.yml").read_text("utf-8"))
        assert saved["pipeline"][0]["parameters"]["sfreq"] == rate


def test_subjects_of_two_rates_are_joined_only_when_resampled(run, pipeline, seen):
    spy = pipeline("Spy", "Spy", {"spy__sfreq": [250]})
    options = {"datasets": Small(rates={2: 160}), "pipelines": spy, "evaluations": "cross-subject"}
    with pytest.warns(UserWarning, match=r"128 Hz: 1; 160 Hz: 2.*--resample 128"):
        assert run(**options).results.empty
    assert len(run(**options, resample=128).results) == 4
    assert {(fit["sfreq"], fit["n_times"]) for fit in seen} == {(128, 385)}


def test_a_missing_class_is_reported_again_on_resuming(run):
    for _ in range(2):
        with pytest.warns(UserWarning, match="subject 1: Session . has no trial of feet"):
            results = run(Small([1], lacks_class=1)).results
        assert set(results.n_classes) == {3}


def test_simulated_data_are_repeatable_with_band_specific_classes_and_a_falling_spectrum():
    def load(**options):
        return MotorImagery(4, fmin=1, fmax=45).get_data(SimulatedImagery([1], **options))

    X, y, metadata = load(n_trials=40)
    assert X.shape == (320, 12, 385)
    assert set(metadata.groupby(["session", y]).size()) == {40}
    frequencies, power = welch(X, 128, nperseg=128)

    def ratio(label, channel, low, high):
        band = power[:, channel, (frequencies >= low) & (frequencies <= high)].sum(axis=1)
        return band[y == label].mean() / band[y != label].mean()

    c3, c4 = 4, 6
    assert ratio("left_hand", c4, 9, 13) < 0.85 < ratio("left_hand", c3, 9, 13)
    assert ratio("left_hand", c4, 32, 40) == pytest.approx(1, abs=0.1)
    quiet = np.isin(frequencies, [3, 4, 5, 33, 36, 39])
    slope = np.polyfit(np.log(frequencies[quiet]), np.log(power.mean(axis=(0, 1))[quiet]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.3)
    assert np.array_equal(load(n_trials=2)[0], load(n_trials=2)[0])
    assert not np.array_equal(load(n_trials=2)[0], load(n_trials=2, seed=1)[0])


def test_simulated_accuracy_is_far_from_chance_and_ceiling_and_drifts(run):
    results = run("simulated", evaluations=["within", "cross-session"]).results
    means = results.groupby("evaluation").score.mean()
    assert 0.35 < means["cross-session"] < means["within"] < 0.85
