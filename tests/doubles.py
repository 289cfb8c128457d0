"""Simulated data sets and pipeline steps that misbehave on request. Workers import them too."""

import os
import time
from pathlib import Path
from typing import ClassVar

import mne
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.pipeline import make_pipeline

from moabb_mmi.study import SimulatedImagery

SEEN = []


class Small(SimulatedImagery):
    def __init__(self, subjects=(1, 2), rates=None, code=None, lacks_class=None, seed=0):
        super().__init__(subjects=list(subjects), n_trials=5, seed=seed)
        self.rates = rates or {}
        self.lacks_class = lacks_class
        self.code = code or self.code

    def _get_single_subject_data(self, subject):
        if log := os.environ.get("TEST_LOAD_LOG"):
            with open(log, "a") as file:
                print(subject, os.getpid(), file=file)
        if str(subject) == os.environ.get("TEST_DAMAGED_SUBJECT"):
            raise RuntimeError("the file is damaged")
        sessions = super()._get_single_subject_data(subject)
        for runs in sessions.values():
            if str(subject) == os.environ.get("TEST_EDITED_SUBJECT"):
                runs["0"].apply_function(lambda signal: signal[::-1], picks="eeg")
            if subject in self.rates:
                runs["0"].resample(self.rates[subject], verbose=False)
            if subject == self.lacks_class:
                runs["0"].apply_function(lambda stim: stim * (stim != 3), picks="stim")
        return sessions


class Step(TransformerMixin, BaseEstimator):
    def __sklearn_is_fitted__(self):
        return True

    def transform(self, X):
        return X


class Spy(Step):
    def __init__(self, sfreq=None, hierarchy=None):
        self.sfreq = sfreq
        self.hierarchy = hierarchy

    def fit(self, X, y):
        SEEN.append({"sfreq": self.sfreq, "hierarchy": self.hierarchy, "n_times": X.shape[-1]})
        return self


class FirstChannels(Step):
    def fit(self, X, y):
        return self

    def transform(self, X):
        return X[:, :7]


def hidden_spy():
    return make_pipeline(Spy(sfreq=250))


class Noise(Step):
    """Draws from NumPy's global generator, as an estimator without a random_state does."""

    def fit(self, X, y):
        return self

    def transform(self, X):
        return X + np.random.normal(0, 3, X.shape)  # noqa: NPY002


class Adapter(ClassifierMixin, BaseEstimator):
    """Nearest mean of log variances, which moves with whatever target data it is offered."""

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["subjects", "X_target_unlabeled", "X_target_labeled", "y_target_labeled"], True
    )

    def fit(
        self,
        X,
        y,
        subjects=None,
        X_target_unlabeled=None,
        X_target_labeled=None,
        y_target_labeled=None,
    ):
        target = next(it for it in (X_target_unlabeled, X_target_labeled, X[:0]) if it is not None)
        labels = y[:0] if y_target_labeled is None else y_target_labeled
        SEEN.append({"X": X, "subjects": subjects, "target": target, "labels": labels})
        power, own = np.log(X.var(axis=2)), np.log(target.var(axis=2))
        power += own.mean(axis=0) - power.mean(axis=0) if len(own) else 0
        power, y = np.vstack([power, own[: len(labels)]]), np.r_[y, labels]
        self.classes_ = np.unique(y)
        self.means_ = np.array([power[y == label].mean(axis=0) for label in self.classes_])
        return self

    def predict(self, X):
        SEEN[-1].setdefault("tested", X)
        distances = ((np.log(X.var(axis=2))[:, None] - self.means_) ** 2).sum(axis=2)
        return self.classes_[distances.argmin(axis=1)]


class Trouble(Step):
    def __init__(self, kind=None, folder=None):
        self.kind = kind
        self.folder = folder

    def fit(self, X, y):
        if self.kind == "error":
            raise ArithmeticError("it did not converge")
        if self.kind == "crash" or (self.kind == "crash once" and self._is_victim()):
            os._exit(9)
        if self.kind == "interrupt" and os.environ.get("TEST_INTERRUPT"):
            raise KeyboardInterrupt
        if self.kind == "hang" and self._is_victim():
            time.sleep(600)
        if self.kind == "threads":
            from threadpoolctl import threadpool_info

            assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        return self

    def _is_victim(self):
        """Be the one process that takes the file named armed, if the test has left one."""
        armed = Path(self.folder, "armed")
        try:
            armed.rename(armed.with_name(f"victim-{os.getpid()}"))
        except FileNotFoundError:
            return False
        return True


def victim(folder):
    """Return the id of the process that hangs in Trouble, once there is one."""
    for _ in range(2400):
        for path in Path(folder).glob("victim-*"):
            return int(path.name.removeprefix("victim-"))
        time.sleep(0.05)
    raise TimeoutError("no process reached the step that hangs")


def assert_same_scores(first, second):
    pd.testing.assert_frame_equal(first.drop(columns="time"), second.drop(columns="time"))


class Drifting(SimulatedImagery):
    """Runs with these class codes, whose gains differ. ``effect`` is the only class signal."""

    def __init__(self, *runs, n_subjects=1, n_sessions=1, effect=0.0, starts=None):
        super().__init__(n_subjects=n_subjects)
        self.runs, self.n_sessions, self.effect, self.starts = runs, n_sessions, effect, starts
        self.interval = [0, 1]

    def _get_single_subject_data(self, subject):
        rng = np.random.default_rng(subject)
        return {
            str(session): {str(k): self._run(k, rng) for k in range(len(self.runs))}
            for session in range(self.n_sessions)
        }

    def _run(self, number, rng):
        labels = np.array([int(code) for code in self.runs[number]])
        gains = np.exp(rng.normal(0, 0.3, (6, 1))) * np.ones(len(labels) + 2)
        gains[labels, 1 + np.arange(len(labels))] *= 1 + self.effect
        eeg = 1e-5 * np.repeat(gains, 100, axis=1)
        stim = np.zeros(eeg.shape[1])
        stim[100:-100:100] = labels + 1
        info = mne.create_info(7, 100, ["eeg"] * 6 + ["stim"])
        raw = mne.io.RawArray(
            np.vstack([eeg * rng.normal(size=eeg.shape), stim]), info, verbose=False
        )
        return raw.set_meas_date(self.starts and self.starts[number])
