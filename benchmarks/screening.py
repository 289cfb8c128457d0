"""How often the decoders' checks of trials fire on real EEG, and which faults they catch.

python benchmarks/screening.py
"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import real_data

from moabb_mmi import BandCovariances, DataWarning

# For each person, the covariances (trials, channels, channels) of each session or run.
People = list[list[np.ndarray]]


def covariances(X: np.ndarray, sfreq: float) -> np.ndarray:
    return BandCovariances(sfreq=sfreq, estimator="scm").fit_transform(X).sum(axis=1)


def design_sessions(subject: int) -> list[np.ndarray]:
    sessions = [real_data.epoch_session(subject, session) for session in (1, 2, 3)]
    return [covariances(X, real_data.EPOCHS_RATE) for X, _ in sessions]


def data_sets() -> Iterator[tuple[str, People]]:
    yield "BNCI2014_004, 3", [design_sessions(subject) for subject in real_data.BNCI_SUBJECTS]
    people = [real_data.covariance_sessions(subject) for subject in real_data.BNCI_SUBJECTS]
    yield "BNCI2014_001, 22", [[matrices for matrices, _ in person] for person in people]
    runs = []
    for subject in real_data.LEFT_RIGHT_SUBJECTS:
        X, _ = real_data.physionet(subject, real_data.FOUR_CLASSES[:2])
        runs.append(np.split(covariances(X, real_data.PHYSIONET_RATE), [30]))
    yield "PhysioNet, 21", [[part[:, :21, :21] for part in person] for person in runs]
    yield "PhysioNet, 64", runs


def faults(n_channels: int) -> dict[str, np.ndarray]:
    """Return each fault as a matrix that multiplies the signals."""
    identity = np.eye(n_channels)
    order = np.random.default_rng(0).permutation(n_channels)
    return {
        "average reference": identity - 1 / n_channels,
        "a flat channel": identity - np.diag(identity[1]),
        "a channel 30 times too loud": identity + 29 * np.diag(identity[1]),
        "shuffled channels": identity[order],
    }


def warns(call: Callable[[np.ndarray], object], matrices: np.ndarray) -> bool:
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        call(matrices)
    return bool(caught)


def fitted(matrices: np.ndarray) -> BandCovariances:
    return BandCovariances(precomputed=True).fit(matrices)


def flagged(pairs: list[tuple[BandCovariances, np.ndarray]]) -> str:
    """Count the flagged recordings, and the trials that are flagged when given one at a time."""
    whole = sum(warns(step.transform, test) for step, test in pairs)
    alone = [warns(step.transform, trial[None]) for step, test in pairs for trial in test]
    return f"{whole}/{len(pairs)}; {np.mean(alone):.1%}"


def measure(people: People) -> dict[str, str]:
    steps = [fitted(person[0]) for person in people]
    recordings = [part for person in people for part in person]
    pooled = [np.vstack(person) for person in people]
    others = [fitted(np.vstack(pooled[:k] + pooled[k + 1 :])) for k in range(len(people))]
    dropped = sum(len(fitted(part).unusable_trials_) for part in recordings)
    sessions = [(steps[k], part) for k, person in enumerate(people) for part in person[1:]]
    strangers = [
        (step, person[1][:15])
        for k, step in enumerate(steps)
        for person in people[:k] + people[k + 1 :]
    ]
    cells = {
        "training trials left out": f"{dropped}/{sum(map(len, recordings))}",
        "a new session or run": flagged(sessions),
        "a new person, fitted on all others": flagged(
            [(step, person[1]) for step, person in zip(others, people, strict=True)]
        ),
        "a new person, fitted on one other": flagged(strangers),
    }
    for name, mix in faults(len(recordings[0][0])).items():
        cells[name] = flagged([(step, mix @ test[:15] @ mix.T) for step, test in sessions])
    return cells


def main() -> None:
    columns = {name: measure(people) for name, people in data_sets()}
    real_data.print_header("data, channels", *columns)
    for name, cells in pd.DataFrame(columns).iterrows():
        real_data.print_row(name, *cells)


if __name__ == "__main__":
    main()
