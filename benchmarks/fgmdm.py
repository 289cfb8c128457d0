"""The CPU time of one fold of FastFgMDM beside pyRiemann's FgMDM, on simulated covariances.

python benchmarks/fgmdm.py [CHANNELS ...]

At 128 channels pyRiemann's estimator takes minutes, and several gigabytes.
"""

import sys
import time

import numpy as np
from pyriemann.classification import FgMDM
from pyriemann.estimation import Covariances
from threadpoolctl import threadpool_limits

from moabb_mmi import FastFgMDM

N_TRAINING = 240
N_TEST = 60
N_SAMPLES = 500


def simulate(n_channels: int, n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the covariances of mixed sources, of which each class has one that is stronger."""
    rng = np.random.default_rng(0)
    n_trials = N_TRAINING + N_TEST
    y = np.arange(n_trials) % n_classes
    gains = np.exp(0.2 * rng.normal(size=(n_trials, n_channels)))
    gains[np.arange(n_trials), y] *= 1.3
    sources = gains[..., None] * rng.normal(size=(n_trials, n_channels, N_SAMPLES))
    mixing = rng.normal(size=(n_channels, n_channels))
    return Covariances("oas").transform(mixing @ sources), y


def one_fold(model, X: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the CPU seconds to fit and predict, and the probabilities."""
    start = time.process_time()
    model.fit(X[:N_TRAINING], y[:N_TRAINING])
    probabilities = model.predict_proba(X[N_TRAINING:])
    return time.process_time() - start, probabilities


def compare(n_channels: int, n_classes: int) -> str:
    X, y = simulate(n_channels, n_classes)
    n_rounds = 5 if n_channels < 32 else 1
    seconds = []
    for _ in range(n_rounds):
        their_seconds, theirs = one_fold(FgMDM(), X, y)
        our_seconds, ours = one_fold(FastFgMDM(), X, y)
        seconds.append((their_seconds, our_seconds))
    their_seconds, our_seconds = np.median(seconds, axis=0)
    return (
        f"| {n_channels} | {n_classes} | {their_seconds:.2f} | {our_seconds:.2f} "
        f"| {their_seconds / our_seconds:.1f} | {np.abs(ours - theirs).max():.0e} |"
    )


def main() -> None:
    print("| channels | classes | pyRiemann, s | FastFgMDM, s | ratio | largest difference |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: |")
    with threadpool_limits(1):
        for n_channels in [int(count) for count in sys.argv[1:]] or [22, 64, 128]:
            for n_classes in (2, 4):
                print(compare(n_channels, n_classes), flush=True)


if __name__ == "__main__":
    main()
