"""Accuracy on real recordings. These tests skip unless MOABB_MMI_DATA is set."""

import warnings

import numpy as np
import pytest
from moabb.datasets import PhysionetMI
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import MotorImagery
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.io import loadmat
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from moabb_mmi import PAPER_METHODS, BandCovariances, DataWarning, make_decoder
from moabb_mmi.tsmmi import DetailedMMI, TangentMMI

EVENTS = ["left_hand", "right_hand", "hands", "feet"]


def test_every_method_through_moabb_on_physionet(physionet_folder, tmp_path):
    pipelines = {method: make_decoder(method, sfreq=160) for method in (*PAPER_METHODS, "TS+MMI")}
    pipelines["TS+LR"] = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    evaluation = WithinSessionEvaluation(
        MotorImagery(events=EVENTS, n_classes=4),
        [PhysionetMI(subjects=[1, 4, 15, 42])],
        random_state=42,
        hdf5_path=str(tmp_path),
    )
    scores = evaluation.process(pipelines).groupby("pipeline")["score"].mean()
    assert scores[list(PAPER_METHODS)].min() > 0.55
    assert scores["TS+MMI"] > scores["TS+LR"] + 0.03


def test_real_spectra_tell_a_wrong_rate_from_the_right_one(physionet_folder):
    dataset = PhysionetMI()
    dataset.feet_runs = []
    paradigm = MotorImagery(events=EVENTS[:2], n_classes=2)
    for subject in (1, 2, 3, 4, 5, 6, 7, 8, 15, 42):
        X = paradigm.get_data(dataset, [subject])[0][:, ::4]
        for first_step in (BandCovariances(), make_decoder("TS+MMI")[0]):
            with warnings.catch_warnings(action="error"):
                first_step.set_params(sfreq=160).fit(X)
            with pytest.warns(DataWarning, match="rate is lower"):
                first_step.set_params(sfreq=250).fit(X)


def test_ts_mmi_beats_ts_lr_across_sessions(covariance_folder):
    results = []
    for file in sorted(covariance_folder.glob("*.mat")):
        content = loadmat(file)
        sessions = list(
            zip(np.split(content["P"].T, 2), np.split(content["Label"].ravel(), 2), strict=True)
        )
        for train, (X, y) in (sessions, sessions[::-1]):
            ours = make_decoder("TS+MMI", precomputed=True).fit(*train)
            rival = make_pipeline(TangentSpace(), LogisticRegression(max_iter=500)).fit(*train)
            results.append(
                [(m.score(X, y), log_loss(y, m.predict_proba(X))) for m in (ours, rival)]
            )
    (accuracy, loss), (rival_accuracy, rival_loss) = np.mean(results, axis=0)
    assert accuracy > rival_accuracy + 0.02
    assert loss < rival_loss


def test_mmi_improves_on_the_features_that_it_reduces(covariance_folder):
    scores = []
    for file in sorted(covariance_folder.glob("*.mat")):
        content = loadmat(file)
        X, y = content["P"].T[:288], content["Label"].ravel()[:288]
        folds = StratifiedKFold(5, shuffle=True, random_state=42)
        for method in ("FBCSP", "MMI-LinT"):
            decoder = make_decoder(method, precomputed=True, hierarchy=[4, 3, 2, 1])
            decoder.set_params(classifier__estimator__csp__n_pairs=6)
            scores.append(cross_val_score(decoder, X, y, cv=folds).mean())
    unreduced, reduced = np.reshape(scores, (9, 2)).mean(axis=0)
    assert reduced > unreduced + 0.01


def test_fine_views_help_on_three_channels(session_epochs_folder):
    scores = []
    for subject in range(1, 10):
        name = f"subject{subject}_session{1 + subject % 3}.npz"
        with np.load(session_epochs_folder / name) as file:
            X, y = file["X"].astype(float), file["y"]
        matrices = make_decoder("TS+MMI", sfreq=250)[:-1].fit_transform(X)  # uses no labels
        folds = StratifiedKFold(3, shuffle=True, random_state=42)
        for classifier in (DetailedMMI(), TangentMMI()):
            scores.append(cross_val_score(classifier, matrices, y, cv=folds, scoring="roc_auc"))
    detailed, broad = np.reshape(scores, (9, 2, 3)).mean(axis=(0, 2))
    assert detailed > broad + 0.01
