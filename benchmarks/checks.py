"""What the checks of every run catch, and how often they cry wolf.

python benchmarks/checks.py leaks      real EEG without a class signal, prepared in ways that leak
python benchmarks/checks.py labels     false alarms of the checks on the labels
python benchmarks/checks.py sessions   warnings of whole runs on sound sessions, one at a time
python benchmarks/checks.py cost       what the quick controls add to a run of the default pipelines
"""

import argparse
import tempfile
import warnings
from collections import Counter
from itertools import product
from pathlib import Path

import mne
import numpy as np
import real_data
import whole_run
from sklearn.dummy import DummyClassifier

from moabb_mmi import report
from moabb_mmi.protocol.confounds import alternating_sessions
from moabb_mmi.study import SimulatedImagery, benchmark
from moabb_mmi.study.design import Design

HANDS = ["left_hand", "right_hand"]
RATE, MOTOR = real_data.PHYSIONET_RATE, slice(21)
WARNINGS = {
    "shared": "share samples",
    "runs, time or inseparable": "recognising",
    "alternating": "alternate more",
    "prepared apart": "on its own",
    "eyes or cue": "A quick decoder",
}


def shuffled(rng, classes, trials, runs=1):
    return [rng.permutation(np.resize(classes, trials)) for _ in range(runs)]


RANDOM_ORDERS = {
    "2 classes, 1 run of 20": lambda rng: shuffled(rng, [0, 1], 20),
    "2 classes, 3 runs of 15": lambda rng: shuffled(rng, [0, 1], 15, 3),
    "2 classes, 1 run of 120": lambda rng: shuffled(rng, [0, 1], 120),
    "4 classes, 6 runs of 48": lambda rng: shuffled(rng, range(4), 48, 6),
    "2 classes by coin, 4 runs of 25": lambda rng: list(rng.integers(2, size=(4, 25))),
    "3 classes at 80:10:10, 2 runs of 50": lambda rng: shuffled(rng, [0] * 8 + [1, 2], 50, 2),
}


def as_epochs(X, y, rate=RATE, names=None):
    info = mne.create_info(names or X.shape[1], rate, "eeg")
    events = np.column_stack([2 * X.shape[2] * np.arange(len(y)), 0 * y, y])
    classes = dict(zip(HANDS, range(2), strict=True))
    return mne.EpochsArray(1e-6 * X, info, events, 0, classes, verbose="error")


def run_quietly(**options):
    """Return the results of a benchmark, and all that it warned of."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = benchmark(output=folder, report=False, progress=False, **options)
    return run.results, " ".join(str(warning.message) for warning in caught)


def crops(X, y, starts, length):
    windows = [X[..., round(start * RATE) :][..., : round(length * RATE)] for start in starts]
    return np.concatenate(windows), np.tile(y, len(starts))


def in_any_order(X, y, rng):
    order = rng.permutation(len(y))
    return X[order], y[order]


def with_noisy_copies(X, y, rng):
    noise = 0.1 * X.std(axis=2, keepdims=True) * rng.normal(size=X.shape)
    return np.concatenate([X, X + noise]), np.tile(y, 2)


PREPARATIONS = {
    "untouched": lambda X, y, rng: (X, y),
    "a copy of each trial, shifted by 0.1 s": lambda X, y, rng: crops(X, y, [0, 0.1], 2.9),
    "a copy with 10% noise": with_noisy_copies,
    "overlapping windows, shuffled": lambda X, y, rng: in_any_order(
        *crops(X, y, [0, 0.5, 1], 2), rng
    ),
    "consecutive windows, stacked": lambda X, y, rng: crops(X, y, [0, 1, 2], 1),
    "consecutive windows, shuffled": lambda X, y, rng: in_any_order(
        *crops(X, y, [0, 1, 2], 1), rng
    ),
}


def leaks():
    """Score PhysioNet's motor channels with TS+MMI, with the labels permuted."""
    subjects = real_data.LEFT_RIGHT_SUBJECTS
    trials = [real_data.physionet(subject, HANDS, fmin=1, fmax=40) for subject in subjects]
    print("| trials | shuffled | believed | found in |\n| --- | ---: | ---: | ---: |")
    for name, prepare in PREPARATIONS.items():
        data = {}
        for subject, (X, y) in zip(subjects, trials, strict=True):
            rng = np.random.default_rng(subject)
            data[subject] = as_epochs(*prepare(X[:, MOTOR], rng.permutation(y), rng))
        rows, _ = run_quietly(data=data, pipelines="TS+MMI", controls="none")
        means = 100 * rows.score.mean(), 100 * report.unshuffled(rows).score.mean()
        marked = f"{rows.confound.eq('shared').sum()} of {len(rows)}"
        print(f"| {name} | {means[0]:.1f} | {means[1]:.1f} | {marked} |", flush=True)


def labels(n_sessions):
    """Judge each session as if it were the only one of its run."""
    print("| cues | sessions | runs, time or inseparable | alternating |\n| --- |" + " ---: |" * 3)
    rng = np.random.default_rng(0)
    orders = {
        f"simulated: {name}": [make(rng) for _ in range(n_sessions)]
        for name, make in RANDOM_ORDERS.items()
    }
    orders["BNCI2014_001"] = [
        np.split(y, 6)
        for subject in range(1, 10)
        for _, y in real_data.covariance_sessions(subject)
    ]
    for name, sessions in orders.items():
        n_confounded = n_alternating = 0
        for runs in sessions:
            numbers = np.repeat(np.arange(len(runs)), list(map(len, runs)))
            design = Design(np.concatenate(runs), numbers)
            n_confounded += bool(design.confound)
            n_alternating += alternating_sessions([design.p_alternation])[0]
        print(f"| {name} | {len(sessions)} | {n_confounded} | {n_alternating} |", flush=True)


def single_sessions(n_simulated):
    """Yield by kind the arguments of a benchmark on each session alone."""
    for subject in [*range(1, 16), 42]:
        yield (
            "PhysioNet, left or right",
            real_data.physionet_people([subject]) | {"split": "shuffled"},
        )
    for subject, session in product(range(1, 10), range(1, 6)):
        X, y = real_data.epoch_session(subject, session)
        yield "BNCI2014_004", {"data": as_epochs(X, y, real_data.EPOCHS_RATE, ["C3", "Cz", "C4"])}
    for seed in range(n_simulated):
        rng = np.random.default_rng(seed)
        n_trials, names = rng.choice([24, 48, 96]), ["F7", "F8", "C3", "Cz", "C4", "Pz"]
        drift = np.eye(6) + 0.03 * rng.normal(size=(n_trials, 6, 6)).cumsum(axis=0)
        X, y = 10 * drift @ rng.normal(size=(n_trials, 6, 200)), rng.permutation(n_trials) % 2
        yield "simulated drift", {"data": as_epochs(X, y, 100, names)}
    for seed in range(n_simulated // 5):
        dataset = SimulatedImagery([1], n_trials=20, seed=seed)
        yield "SimulatedImagery", {"datasets": dataset, "sessions": "0", "events": HANDS}


def sessions(n_simulated):
    counts = Counter()
    for kind, arguments in single_sessions(n_simulated):
        _, said = run_quietly(pipelines={"guess": DummyClassifier()}, **arguments)
        counts.update([(kind, "sessions")])
        counts.update((kind, check) for check, words in WARNINGS.items() if words in said)
    columns = ["sessions", *WARNINGS]
    print(f"| | {' | '.join(columns)} |\n| --- |" + " ---: |" * len(columns))
    for kind in dict.fromkeys(kind for kind, _ in counts):
        print(f"| {kind} | {' | '.join(str(counts[kind, column]) for column in columns)} |")


def processor_seconds(arguments):
    """Time the whole command, with its start and its report."""
    with tempfile.TemporaryDirectory() as folder:
        return whole_run.command(Path(folder), arguments).cpu


def cost(rounds=5):
    """Compare the least CPU times, since a busy machine only adds to them."""
    real_data.physionet_people([1])  # points MOABB at the files
    physionet = ["--dataset", "PhysionetMI", "--subjects", "1-4", "--events", *HANDS]
    runs = {
        "PhysioNet, four people": physionet,
        "SimulatedImagery": [],
        "SimulatedImagery, without the report": ["--no-report"],
    }
    for name, arguments in runs.items():
        seconds = [
            [processor_seconds([*arguments, "--controls", level]) for level in ("none", "quick")]
            for _ in range(rounds)
        ]
        without, with_controls = np.min(seconds, axis=0)
        print(f"{name}: {without:.1f} s, and {with_controls / without - 1:+.0%} with the controls")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=["leaks", "labels", "sessions", "cost"])
    parser.add_argument("--sessions", type=int, default=1000, help="simulated ones, of each kind")
    arguments = parser.parse_args()
    if arguments.part in ("leaks", "cost"):
        {"leaks": leaks, "cost": cost}[arguments.part]()
    else:
        {"labels": labels, "sessions": sessions}[arguments.part](arguments.sessions)
