"""Hits and false alarms of the warnings that the classes were standardised or cleaned apart.

python benchmarks/prepared_apart.py [real] [simulated] [--sealed] [--sessions N]

Each session is prepared in several ways, and loaded through LocalRecordings. The real ones are
PhysioNet's left against right hand and BNCI2014_004; --sealed adds the held-out ones.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import mne
import numpy as np
import real_data
from scipy.signal import butter, sosfilt

from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.recordings.prepared_apart import EQUAL_VARIANCES, LOWER_RANK

Session = tuple[np.ndarray, np.ndarray, float]  # trials in µV, class codes, rate
Step = Callable[[np.ndarray], np.ndarray]


def standardised(axis: int | tuple[int, ...] | None) -> Step:
    def step(X: np.ndarray) -> np.ndarray:
        return (X - X.mean(axis, keepdims=True)) / X.std(axis, keepdims=True)

    return step


def without_components(share: float) -> Step:
    """Remove the strongest principal components, and at least one."""

    def step(X: np.ndarray) -> np.ndarray:
        vectors = np.linalg.eigh(np.cov(np.concatenate(X, axis=1)))[1]
        strongest = vectors[:, -max(1, int(share * len(vectors))) :]
        return X - strongest @ strongest.T @ X

    return step


def as_float16(X: np.ndarray) -> np.ndarray:
    return (X / np.abs(X).max() * 100).astype(np.float16).astype(float)


def as_edf(X: np.ndarray) -> np.ndarray:
    """Round to 16 bits over the range of the signals, as an export to EDF does."""
    step = np.ptp(X) / 2**16
    return np.round(X / step) * step


def average_reference(X: np.ndarray) -> np.ndarray:
    return X - X.mean(axis=1, keepdims=True)


def unchanged(X: np.ndarray) -> np.ndarray:
    return X


# The step for each class on its own, and then the step for all trials.
HARMLESS: dict[str, tuple[Step, Step]] = {
    "as recorded": (unchanged, unchanged),
    "each trial standardised, by channel": (unchanged, standardised(2)),
    "each trial standardised, as a whole": (unchanged, standardised((1, 2))),
    "session standardised": (unchanged, standardised((0, 2))),
    "average reference": (unchanged, average_reference),
    "average reference, float16": (unchanged, lambda X: as_float16(average_reference(X))),
    "average reference, an EDF a class": (lambda X: as_edf(average_reference(X)), unchanged),
    "a third of the components removed": (unchanged, without_components(1 / 3)),
    "trials of 0.25 s": (unchanged, lambda X: X[..., : X.shape[2] // 16]),
    "first 10 trials": (unchanged, lambda X: X[:10]),
}
APART: dict[str, tuple[Step, Step]] = {
    "standardised by channel": (standardised((0, 2)), unchanged),
    "standardised as a whole": (standardised(None), unchanged),
    "standardised by channel, float16": (standardised((0, 2)), as_float16),
    "standardised by channel, last trial lost": (standardised((0, 2)), lambda X: X[:-1]),
    "one component removed": (without_components(0), unchanged),
    "a third of the components removed": (without_components(1 / 3), unchanged),
    "one component removed, float16": (without_components(0), as_float16),
    "one component removed, EDF": (without_components(0), as_edf),
}


def warned_of(session: Session, each_class: Step, all_trials: Step) -> set[str]:
    X, y, rate = session
    X = X.copy()
    for code in np.unique(y):
        X[y == code] = each_class(X[y == code])
    X = all_trials(X)
    events = np.c_[np.arange(len(X)) * X.shape[2], 0 * y[: len(X)], y[: len(X)] + 1]
    info = mne.create_info([f"E{row}" for row in range(X.shape[1])], rate, "eeg")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        epochs = mne.EpochsArray(1e-6 * X, info, events)
        LocalRecordings({1: epochs}, None, align=False)._get_single_subject_data(1)
    return {str(warning.message) for warning in caught} & {EQUAL_VARIANCES, LOWER_RANK}


def physionet(subjects: Iterable[int]) -> Iterator[Session]:
    folder = real_data._folder("mne_data")
    for subject in subjects:
        files = [next(folder.rglob(f"S{subject:03d}R{run:02d}.edf")) for run in (4, 8, 12)]
        raw = mne.concatenate_raws([mne.io.read_raw_edf(file) for file in files])
        events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
        epochs = mne.Epochs(raw, events, None, 0, 4, baseline=None, preload=True)
        yield 1e6 * epochs.get_data(), epochs.events[:, 2], real_data.PHYSIONET_RATE


def bnci2014_004(sessions: Iterable[int]) -> Iterator[Session]:
    for session in sessions:
        for subject in range(1, 10):
            yield *real_data.epoch_session(subject, session), real_data.EPOCHS_RATE


def simulated(seed: int) -> Session:
    """Mixed sources that drift, with artefacts, and with class effects from none to muscle."""
    rng, rate = np.random.default_rng(seed), 100
    n_channels, n_classes = rng.choice([2, 3, 8, 16, 32]), rng.choice([2, 2, 3, 4])
    y = np.arange(n_classes * rng.choice([5, 10, 20, 40])) % n_classes
    rounds = rng.permuted(y.reshape(-1, n_classes), axis=1).ravel()
    y = [y, rounds, np.sort(y), rng.permutation(y)][rng.integers(4)]
    shape = (len(y), n_channels, 1)
    gains = rng.normal(0, rng.choice([0, 0.02, 0.1]), shape).cumsum(axis=0)
    gains += rng.normal(0, rng.choice([0, 0.3]), shape)
    gains += np.log(rng.choice([1, 30], shape, p=[0.995, 0.005]))
    gains[y == 0, 0] += np.log(rng.choice([1, 1, 0.7, 3, 30]))
    sources = np.exp(gains) * rng.normal(size=(len(y), n_channels, 4 * rate))
    band = [(0.5, 45), (0.5, 4), (8, 30), (8, 12)][rng.integers(4)]
    sources = sosfilt(butter(2, band, "bandpass", fs=rate, output="sos"), sources)
    strengths = np.logspace(0, -rng.choice([0, 1, 2]), n_channels)
    mixing = rng.normal(size=(n_channels, n_channels)) * rng.permutation(strengths)
    sensor_noise = rng.choice([1e-3, 1e-2]) * rng.normal(size=sources.shape)
    # An amplifier without a high-pass has offsets that drift, and jump between runs.
    is_new_run = np.arange(len(y))[:, None, None] % (n_classes * rng.choice([1, 5, 40])) == 0
    jumps = is_new_run * rng.normal(0, 100, shape) + rng.normal(size=(n_channels, 1))
    offsets = rng.choice([0, 0, 1]) * jumps.cumsum(axis=0)
    return 10 * (mixing @ sources + sensor_noise + offsets), y, rate


def show(title: str, outcomes: dict[str, list[set[str]]]) -> None:
    print(f"\n{title:44} {'sessions':>8} {'variances':>10} {'rank':>5}")
    for name, warned in outcomes.items():
        counts = [sum(text in texts for texts in warned) for text in (EQUAL_VARIANCES, LOWER_RANK)]
        print(f"{name:44} {len(warned):8} {counts[0]:10} {counts[1]:5}", flush=True)


def on_real_sessions(name: str, sessions: list[Session]) -> None:
    for title, ways in (("false alarms", HARMLESS), ("hits, each class", APART)):
        outcomes = {way: [warned_of(session, *ways[way]) for session in sessions] for way in ways}
        show(f"{name}: {title}", outcomes)


def on_simulated_sessions(count: int) -> None:
    """Prepare each session in one of the ways, in turn."""
    outcomes = defaultdict(list)
    for seed in range(count):
        way = list(HARMLESS)[seed % len(HARMLESS)]
        outcomes[way].append(warned_of(simulated(seed), *HARMLESS[way]))
    show("simulated: false alarms", outcomes)
    print(f"Any alarm: {sum(sum(map(bool, warned)) for warned in outcomes.values())} of {count}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["real", "simulated"])
    parser.add_argument("--sealed", action="store_true")
    parser.add_argument("--sessions", type=int, default=3000)
    options = parser.parse_args()
    mne.set_log_level("ERROR")
    if "real" in options.parts:
        sealed_subjects = range(9, 15) if options.sealed else []
        subjects = [*real_data.LEFT_RIGHT_SUBJECTS, *sealed_subjects]
        on_real_sessions("PhysioNet", list(physionet(subjects)))
        on_real_sessions("BNCI2014_004", list(bnci2014_004(range(1, 6 if options.sealed else 4))))
    if "simulated" in options.parts:
        on_simulated_sessions(options.sessions)


if __name__ == "__main__":
    main()
