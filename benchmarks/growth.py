"""Time and memory as trials and channels grow, and the accuracy of the linear-time mode.

python benchmarks/growth.py [cost] [accuracy]
"""

import sys
import time
import tracemalloc
from unittest.mock import patch

import numpy as np
import real_data
from scipy import stats
from simulated import SFREQ, simulated_trials
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from moabb_mmi import make_decoder
from moabb_mmi.geometry import map_eigenvalues

BATCH_SIZE = 256
# Seconds below which tracing the memory distorts the time, so the fold runs again without it.
SHORT_FOLD = 10
SIZES = [(230, 22), (2300, 22), (23000, 22), (230, 128)]
# Each decoder with the most trials on which it ends within minutes.
DECODERS = [
    ("MMI-LinT", None, 2300),
    ("MMI-LinT", BATCH_SIZE, 23000),
    ("MMI-NonLinT", None, 2300),
    ("MMI-NonLinT", BATCH_SIZE, 23000),
    ("TS+MMI", None, 23000),
]


def print_cost() -> None:
    """One fold on simulated trials, in CPU time; memory is the peak beyond the input."""
    print("| trials | channels | decoder | batch_size | seconds | MB |\n|---|---|---|---|---|---|")
    for n_trials, n_channels in SIZES:
        X, y = simulated_trials(n_trials * 5 // 4, n_channels, np.float32)
        for method, batch_size, most_trials in DECODERS:
            if n_trials > most_trials:
                continue
            model = make_decoder(method, sfreq=SFREQ, batch_size=batch_size)
            tracemalloc.start()
            seconds = time_fold(model, X, y, n_trials)
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            if seconds < SHORT_FOLD:
                seconds = min(seconds, time_fold(model, X, y, n_trials))
            row = f"{n_trials} | {n_channels} | {method} | {batch_size or ''} | {seconds:.3g}"
            print(f"| {row} | {megabytes:.0f} |", flush=True)


def time_fold(model: Pipeline, X: np.ndarray, y: np.ndarray, n_train: int) -> float:
    start = time.process_time()
    model.fit(X[:n_train], y[:n_train]).predict(X[n_train:])
    return time.process_time() - start


def aligned_sessions(subject: int, session: int) -> tuple[np.ndarray, np.ndarray]:
    """Whiten a session by its own mean, without labels, so that subjects can be pooled."""
    matrices, labels = real_data.covariance_sessions(subject)[session]
    white = map_eigenvalues(matrices.mean(axis=0), lambda values: values**-0.5)
    return white @ matrices @ white, labels


def score_held_out(subject: int, method: str) -> list[float]:
    """Return the accuracy of the exact mode, and that of the linear one."""
    others = [aligned_sessions(other, 0) for other in range(1, 10) if other != subject]
    train = real_data.joined(others)
    test = real_data.joined([aligned_sessions(subject, session) for session in (0, 1)])
    if method == "TS+MMI":
        model = make_decoder(method, precomputed=True)
        with patch("moabb_mmi.tsmmi.embedding._MOST_LANDMARKS", len(train[1])):
            exact = model.fit(*train).score(*test)
        return [100 * exact, 100 * model.fit(*train).score(*test)]
    models = [
        make_decoder(method, precomputed=True, hierarchy=[3, 2, 1, 0], batch_size=size)
        for size in (None, BATCH_SIZE)
    ]
    return [100 * model.fit(*train).score(*test) for model in models]


def print_accuracy() -> None:
    """Leave one subject out of the real BNCI2014_001 covariances: 2,304 training trials."""
    print("| decoder | exact | linear | difference ± s.e. |\n|---|---|---|---|")
    for method in ("TS+MMI", "MMI-LinT", "MMI-NonLinT"):
        exact, blocks = np.transpose([score_held_out(subject, method) for subject in range(1, 10)])
        difference = f"{np.mean(blocks - exact):+.1f} ± {stats.sem(blocks - exact):.1f}"
        print(f"| {method} | {exact.mean():.1f} | {blocks.mean():.1f} | {difference} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["cost", "accuracy"]:
            {"cost": print_cost, "accuracy": print_accuracy}[part]()
