"""Time and peak memory of leave-one-subject-out on many simulated subjects.

    python benchmarks/cross_subject.py --jobs 2 --pipeline TS+MMI-Transfer --adapt unlabeled-full

Without --pipeline it fits a constant, which shows what the runner itself needs.
"""

import argparse
import tempfile
import threading
import time
from contextlib import suppress

import mne
import numpy as np
import psutil
from moabb.datasets.base import BaseDataset
from sklearn.dummy import DummyClassifier

from moabb_mmi.study import benchmark

N_TRIALS, N_CHANNELS, N_SAMPLES, SFREQ = 45, 64, 480, 160


class SimulatedCrowd(BaseDataset):
    """White sources, two of which the classes weaken, mixed a little differently in each person."""

    simulated = True

    def __init__(self, n_subjects: int) -> None:
        events, interval = {"left_hand": 1, "right_hand": 2}, [0, (N_SAMPLES - 1) / SFREQ]
        subjects = list(range(1, n_subjects + 1))
        super().__init__(subjects, 1, events, "SimulatedCrowd", interval, "imagery")

    def data_path(self, subject, *args, **kwargs):
        return []

    def _get_single_subject_data(self, subject):
        rng = np.random.default_rng(subject)
        labels = rng.permutation(N_TRIALS) % 2
        sources = rng.normal(size=(N_CHANNELS, N_TRIALS + 1, N_SAMPLES))
        sources[labels, np.arange(N_TRIALS)] *= 0.8
        mixing = np.eye(N_CHANNELS) + rng.normal(0, 0.05, (N_CHANNELS, N_CHANNELS))
        info = mne.create_info(N_CHANNELS, SFREQ, "eeg")
        raw = mne.io.RawArray(1e-5 * mixing @ sources.reshape(N_CHANNELS, -1), info, verbose=False)
        onsets = np.arange(N_TRIALS) * N_SAMPLES / SFREQ
        raw.set_annotations(mne.Annotations(onsets, 0, np.take(list(self.event_id), labels)))
        return {"0": {"0": raw}}


def watch(peaks: dict[str, float], done: threading.Event) -> None:
    """Sample the resident memory, apart into each process's own and the mapped files."""
    while not done.wait(0.05):
        with suppress(psutil.Error):
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            sizes = [process.memory_info() for process in family]
            private = [size.rss - size.shared for size in sizes]
            shared = max(size.shared for size in sizes)
            now = {
                "largest process, own": max(private),
                "largest process, with mapped files": max(size.rss for size in sizes),
                "all processes, mapped files once": sum(private) + shared,
            }
            peaks.update({name: max(size, peaks.get(name, 0)) for name, size in now.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--pipeline")
    parser.add_argument("--adapt")
    options = parser.parse_args()
    peaks, done, start = {}, threading.Event(), time.perf_counter()
    threading.Thread(target=watch, args=(peaks, done), daemon=True).start()
    with tempfile.TemporaryDirectory() as scratch:
        run = benchmark(
            SimulatedCrowd(options.subjects),
            evaluations="cross-subject",
            pipelines=options.pipeline or {"constant": DummyClassifier()},
            adapt=options.adapt,
            jobs=options.jobs,
            output=scratch,
            report=False,
            controls="none",
        )
    done.set()
    minutes = (time.perf_counter() - start) / 60
    print(f"{len(run.results)} simulated subjects scored in {minutes:.1f} min. Peak memory:")
    for name, size in peaks.items():
        print(f"  {name}: {size / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
