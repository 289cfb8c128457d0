"""Trials that share samples, or that the user names, stay together; an unknown order is named."""

import json
import warnings
from typing import ClassVar

import doubles
import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin

from moabb_mmi.data.datasets import define_problem
from moabb_mmi.data.links import linked_pairs
from moabb_mmi.data.loading import load_subject
from moabb_mmi.data.stacked_windows import stacking_period
from moabb_mmi.protocol.settings import Preparation
from moabb_mmi.report.results.comparison import compare_all
from moabb_mmi.report.results.confounds import unshuffled
from moabb_mmi.report.statistics.people import people
from moabb_mmi.study import LocalRecordings, benchmark

RATE, N_TRIALS = 128, 40
NAMES = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"]


def trials(seed=0, seconds=4):
    """Simulated trials, each with a state of its own, and no class signal."""
    rng = np.random.default_rng(seed)
    states = np.eye(8) + 0.15 * rng.normal(size=(N_TRIALS, 8, 8))
    X = 1e-5 * states @ rng.normal(size=(N_TRIALS, 8, seconds * RATE))
    return X, rng.permutation(N_TRIALS) % 2


def epochs(X, y, metadata=None):
    events = np.column_stack([1000 * np.arange(len(y)), 0 * y, y + 1])
    info, classes = mne.create_info(NAMES, RATE, "eeg"), {"left": 1, "right": 2}
    return mne.EpochsArray(X, info, events, 0, classes, metadata=metadata, verbose="error")


def windows(X, y, step, length=2 * RATE, seed=None):
    """Return the windows of all trials with their classes and trials, stacked or shuffled."""
    starts = range(0, X.shape[2] - length + 1, step)
    cut = np.concatenate([X[..., start : start + length] for start in starts])
    origins = np.tile(np.arange(len(y)), len(starts))
    order = np.arange(len(cut))
    if seed is not None:
        order = np.random.default_rng(seed).permutation(order)
    return cut[order], y[origins[order]], origins[order]


@pytest.fixture
def score(tmp_path):
    def score(data, **options):
        options = {"pipelines": "TS+LR", "report": False, "progress": False} | options
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run = benchmark(data=data, output=tmp_path / "out", **options)
        assert not run.failures
        return run, " ".join(str(warning.message) for warning in caught)

    return score


def groups_of(data, events=None, *window):
    problem = define_problem(LocalRecordings(data, events, *window), None, None)
    runs = load_subject(problem, Preparation(), problem.subjects[0]).runs
    return np.concatenate([run.groups for run in runs])


def same_partition(groups, origins):
    return len(set(zip(groups, origins, strict=True))) == len(set(groups)) == len(set(origins))


def test_shuffled_windows_get_a_sound_score_and_an_interval_that_counts_trials(score):
    X, y, origins = windows(*trials(), step=RATE // 2, seed=1)
    run, said = score(epochs(X, y))
    (row,) = run.results.itertuples()
    assert (row.confound, row.n_groups) == ("shared", N_TRIALS)
    assert row.score > 0.85
    assert row.score_unshuffled < 0.7
    assert "share samples" in said
    sound = pd.read_csv(run.output / "predictions.csv").query("split == 'runs'")
    assert sound.groupby(origins[sound.trial]).fold.nunique().max() == 1
    assert same_partition(sound.group, origins[sound.trial])

    def width(results):
        (person,) = people(compare_all(unshuffled(results))[0]).itertuples()
        return person.ci_high - person.ci_low

    by_windows = width(run.results.drop(columns="n_groups"))
    assert width(run.results) / by_windows == pytest.approx(np.sqrt(5), rel=0.15)


def test_consecutive_windows_are_found_if_stacked_and_else_must_be_named():
    X, y, origins = windows(*trials(), step=RATE, length=RATE)
    assert same_partition(groups_of(epochs(X, y)), origins)
    X, y, origins = windows(*trials(), step=RATE, length=RATE, seed=1)
    assert len(set(groups_of(epochs(X, y)))) == len(y)
    assert same_partition(groups_of(epochs(X, y, pd.DataFrame({"trial": origins}))), origins)


def test_a_sequence_of_cues_that_is_used_again_is_no_stack():
    rng = np.random.default_rng(0)
    for _ in range(30):
        drift = np.eye(8) + 0.05 * rng.normal(size=(60, 8, 8)).cumsum(axis=0)
        y = np.tile(rng.permutation(20) % 2, 3)
        assert stacking_period(drift @ rng.normal(size=(60, 8, 64)), y) is None


def test_overlapping_trials_of_a_continuous_run_are_cut_where_the_class_changes():
    rng = np.random.default_rng(0)
    info = mne.create_info(NAMES, RATE, "eeg")
    raw = mne.io.RawArray(1e-5 * rng.normal(size=(8, 70 * RATE)), info, verbose="error")
    blocks = np.repeat(range(12), 5)
    raw.set_annotations(mne.Annotations(1 + np.arange(60), 0, np.take(["a", "b"], blocks % 2)))
    assert same_partition(groups_of({1: raw}, ["a", "b"], 0, 1.15), blocks)
    assert len(set(groups_of({1: raw}, ["a", "b"], 0, 1))) == 60


def test_a_few_linked_trials_raise_no_alarm():
    X, y = trials()
    X[[5, 17, 30]] += 2 * X[0]  # one artefact, four times
    assert set(linked_pairs(X, RATE).ravel()) == {0, 5, 17, 30}
    assert len(set(groups_of(epochs(X, y)))) == N_TRIALS


class Witness(ClassifierMixin, BaseEstimator):
    """Notes which trials it is fitted on and asked about; each tells its number by its size."""

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["groups", "X_target_labeled", "y_target_labeled"], True
    )

    def __init__(self, unused=0):
        self.unused = unused

    def fit(self, X, y, groups=None, X_target_labeled=None, y_target_labeled=None):
        seen = X if X_target_labeled is None else np.concatenate([X, X_target_labeled])
        self.classes_, self.seen_ = np.unique(y), set(numbers_of(seen))
        is_grouped = groups is not None and same_partition(groups, numbers_of(X))
        doubles.SEEN.append({"grouped": is_grouped})
        return self

    def decision_function(self, X):
        doubles.SEEN.append({"both": self.seen_ & set(numbers_of(X))})
        return X[:, 1, 5]

    def predict(self, X):
        return self.classes_[(X[:, 1, 5] > 0).astype(int)]


def numbers_of(X):
    return np.rint(X[:, 0].mean(axis=1) / 1e3).astype(int).tolist()


def numbered_windows(seed, first_number=0):
    X, y = trials(seed)
    X[:, 0] += 1e-3 * (first_number + np.arange(N_TRIALS))[:, None]
    return windows(X, y, step=RATE, seed=seed)[:2]


@pytest.mark.parametrize(
    "options",
    [
        {"split": "runs", "permutations": 20},
        {"split": "time"},
        {"calibration_trials": [10, 20]},
        {"evaluations": "cross-session", "adapt": ["none", "labeled-20"], "calibration_trials": 10},
    ],
    ids=lambda options: next(iter(options)),
)
def test_no_split_and_no_inner_search_parts_a_group(score, seen, monkeypatch, options):
    monkeypatch.setattr("moabb_mmi.study.probe._adapts", lambda *_: False)  # it mixes trials in
    first, second = numbered_windows(0), numbered_windows(1, N_TRIALS)
    # The second day also holds noisy copies of some of the first day's windows.
    noise = 1e-6 * np.random.default_rng(2).normal(size=first[0][:12].shape)
    second = np.concatenate([second[0], first[0][:12] + noise]), np.r_[second[1], first[1][:12]]
    monkeypatch.setattr("moabb_mmi.data.recordings.survey._find_copies", lambda *_: None)
    mine = {"name": "Witness", "pipeline": Witness(), "param_grid": {"unused": [0, 1]}}
    data = {"p": {"1": epochs(*first), "2": epochs(*second)}}
    score(data, pipelines=[mine], fmin=None, fmax=None, **options)
    asked = [note["both"] for note in seen if "both" in note]
    assert len(asked) > 10
    assert not any(asked)
    assert np.mean([note["grouped"] for note in seen if "grouped" in note]) > 0.5


def test_an_unknown_order_is_said_once_and_its_stand_in_is_named(score, tmp_path):
    for subject in ("a", "b"):
        X, y = trials(ord(subject), seconds=1)
        for label, name in enumerate(["left", "right"]):
            (folder := tmp_path / "study" / subject).mkdir(parents=True, exist_ok=True)
            for number, trial in enumerate(X[y == label][:10]):
                path = folder / f"{name}.{number}.csv"
                np.savetxt(path, 1e6 * trial.T, "%.2f", ",", header=",".join(NAMES), comments="")
    reading = {"pattern": "{subject}/{class}.*.csv", "sfreq": RATE}
    run, said = score(tmp_path / "study", **reading)
    assert said.count("drift cannot be ruled out") == 1
    assert set(run.results.confound) == {""}
    assert len(json.loads((run.output / "manifest.json").read_text("utf-8"))["doubts"]) == 1
    assert "drift cannot be ruled out" in run._repr_html_()
    run, said = score(tmp_path / "study", split="time", **reading)
    assert run.results.score.notna().all()
    assert "an assumed one: the files in the order of their names" in said


def test_cues_in_pairs_are_scored_by_run_and_the_page_says_why(score):
    rng, data = np.random.default_rng(0), {}
    for person in range(6):
        data[person] = []
        for _ in range(3):
            y = np.concatenate([rng.permutation(2) for _ in range(8)])
            drift = 0.3 * rng.normal(size=(8, 8)) + 0.1 * rng.normal(size=(16, 8, 8)).cumsum(axis=0)
            mixing = 1e-5 * (2 * np.eye(8) + drift)
            data[person].append(epochs(mixing @ rng.normal(size=(16, 8, RATE)), y))
    run, said = score(data, pipelines="MDM")
    assert set(run.results.confound) == {"alternating"}
    assert run.results.score.mean() < 0.42
    assert run.results.score_unshuffled.mean() == pytest.approx(0.5, abs=0.07)
    assert said.count("alternate more than chance") == 1
    assert f"{run.results.score_unshuffled.mean():.1%} by run" in run._repr_html_()
