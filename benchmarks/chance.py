"""False passes of the permutation test, on simulated sessions that drift.

python benchmarks/chance.py [--sessions N] [--pipeline NAME]
"""

import argparse
import tempfile
import warnings

import mne
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from moabb_mmi.report.results.comparison import comparisons
from moabb_mmi.report.statistics.people import people
from moabb_mmi.study import SimulatedImagery, benchmark

RATE, N_CHANNELS = 100, 6


def mixed(rng, classes, trials, runs=1):
    return [rng.permutation(np.resize(classes, trials)) for _ in range(runs)]


def sticky(rng, trials):
    return [np.cumsum(rng.random(trials) < 0.2) % 2]


DRIFTING = {
    "interleaved, 3 runs of 16": lambda rng: mixed(rng, [0, 1], 16, 3),
    "cues in pairs, 3 runs of 16": lambda rng: [
        np.concatenate(mixed(rng, [0, 1], 2, 8)) for _ in range(3)
    ],
    "a class a run, 12 runs of 6": lambda rng: [np.full(6, k) for k in mixed(rng, [0, 1], 12)[0]],
    "blocks of 5 in turns, 1 run of 60": lambda rng: [np.arange(60) // 5 % 2],
    "blocks of random length, 1 run of 80": lambda rng: sticky(rng, 80),
    "4 classes, 2 in each of 6 runs": lambda rng: [
        mixed(rng, [0, 1], 12)[0] + 2 * (run % 2) for run in range(6)
    ],
}


class SimImagery(SimulatedImagery):
    """Noise whose gains wander from trial to trial and jump between runs. No class has a signal."""

    def __init__(self, design, n_subjects):
        super().__init__(n_subjects=n_subjects)
        self.design, self.n_sessions, self.interval = design, 1, [0, 1]

    def _get_single_subject_data(self, subject):
        rng, runs = np.random.default_rng(subject), {}
        for number, labels in enumerate(DRIFTING[self.design](rng)):
            steps = rng.normal(0, 0.05, (N_CHANNELS, len(labels) + 2))
            gains = np.exp(rng.normal(0, 0.15, (N_CHANNELS, 1)) + steps.cumsum(axis=1))
            eeg = 1e-5 * np.repeat(gains, RATE, axis=1)
            stim = np.zeros(eeg.shape[1])
            stim[RATE:-RATE:RATE] = labels + 1
            info = mne.create_info(N_CHANNELS + 1, RATE, ["eeg"] * N_CHANNELS + ["stim"])
            data = np.vstack([eeg * rng.normal(size=eeg.shape), stim])
            runs[str(number)] = mne.io.RawArray(data, info, verbose=False)
        return {"0": runs}


class NearestMean(ClassifierMixin, BaseEstimator):
    """A decoder of log variances that is quick enough for a million fits."""

    def fit(self, X, y):
        self.classes_, power = np.unique(y), np.log(X.var(axis=2))
        self.means_ = np.array([power[y == label].mean(axis=0) for label in self.classes_])
        return self

    def predict_proba(self, X):
        likeness = np.exp(-((np.log(X.var(axis=2))[:, None] - self.means_) ** 2).sum(axis=2))
        return likeness / likeness.sum(axis=1, keepdims=True)

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


def passes(sessions, pipeline):
    print(f"\n{sessions} sessions a row, 100 permutations; % of sessions\n")
    print("| design | alarm | mean score | by run | p < 0.05 | by run | interval holds the mean |")
    print("| --- |" + " ---: |" * 6)
    for design in DRIFTING:
        events = list(SimulatedImagery().event_id)[: 4 if design.startswith("4") else 2]
        with tempfile.TemporaryDirectory() as folder:
            rows = benchmark(
                SimImagery(design, sessions),
                events=events,
                pipelines=pipeline or {"nearest mean": NearestMean()},
                permutations=100,
                output=folder,
                jobs=-1,
                report=False,
                progress=False,
                controls="none",
            ).results
        ends = people(comparisons(rows)[0])
        by_run = rows[rows.confound.ne("") & rows.score_unshuffled.notna()]
        shares = [
            rows.confound.ne("").mean(),
            rows.score.mean(),
            by_run.score_unshuffled.mean(),
            (rows.p_chance < 0.05).mean(),
            (by_run.p_chance_unshuffled < 0.05).mean(),
            ((ends.ci_low <= rows.score.mean()) & (rows.score.mean() <= ends.ci_high)).mean(),
        ]
        print(f"| {design} |" + "".join(f" {100 * share:.1f} |" for share in shares), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=300)
    parser.add_argument("--pipeline", help="by default the nearest mean of log variances")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    passes(arguments.sessions, arguments.pipeline)
