"""What fit(groups=...) does to the log loss on a new run or block, on real EEG.

python benchmarks/tempering.py [--held-out]
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import real_data
from sklearn.metrics import log_loss

from moabb_mmi import make_decoder

DECODERS = {
    "TS+MMI": {"method": "TS+MMI"},
    "MMI-LinT": {"method": "MMI-LinT"},
    "MMI-LinT, calibrated": {"method": "MMI-LinT", "calibrate": True},
}


class Recording(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    folds: np.ndarray
    sfreq: int


def physionet(subject: int, n_classes: int) -> Recording:
    X, y = real_data.physionet(subject, real_data.FOUR_CLASSES[:n_classes])
    runs = np.arange(len(y)) // 15
    return Recording(X, y, runs, runs % 3, real_data.PHYSIONET_RATE)


def in_blocks(subject: int, session: int) -> Recording:
    X, y = real_data.epoch_session(subject, session)
    blocks = np.arange(len(y)) * 5 // len(y)
    return Recording(X, y, blocks, blocks, real_data.EPOCHS_RATE)


def data_sets(is_held_out: bool) -> Iterator[tuple[str, list[Recording]]]:
    if is_held_out:
        four_classes, left_right, session = [2, 3, 5, 6, 7], range(9, 15), 5
    else:
        four_classes = real_data.FOUR_CLASS_SUBJECTS
        left_right, session = real_data.LEFT_RIGHT_SUBJECTS, 3
    yield "PhysioNet, four classes", [physionet(subject, 4) for subject in four_classes]
    yield "PhysioNet, left or right", [physionet(subject, 2) for subject in left_right]
    yield f"2b, session {session}", [in_blocks(subject, session) for subject in range(1, 10)]


def measures(options: dict, recording: Recording) -> tuple[float, float, int]:
    """Return the log loss without and with groups, and the number of answers that differ."""
    X, y, groups, folds, sfreq = recording
    plain, tempered = np.empty((2, len(y), y.max() + 1))
    for fold in np.unique(folds):
        test = folds == fold
        decoder = make_decoder(sfreq=sfreq, **options)
        plain[test] = decoder.fit(X[~test], y[~test]).predict_proba(X[test])
        decoder.fit(X[~test], y[~test], groups=groups[~test])
        tempered[test] = decoder.predict_proba(X[test])
    n_changed = np.sum(plain.argmax(axis=1) != tempered.argmax(axis=1))
    return log_loss(y, plain), log_loss(y, tempered), n_changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-out", action="store_true", help="in place of the design data")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"| data | a guess | {' | '.join(DECODERS)} | answers changed |")
    print("|" + " --- |" * (len(DECODERS) + 3))
    for name, recordings in data_sets(arguments.held_out):
        cells = [name, f"{np.log(recordings[0].y.max() + 1):.2f}"]
        n_changed = 0
        for options in DECODERS.values():
            rows = np.array([measures(options, recording) for recording in recordings])
            cells.append(f"{rows[:, 0].mean():.2f} → {rows[:, 1].mean():.2f}")
            n_changed += int(rows[:, 2].sum())
        print(f"| {' | '.join(cells)} | {n_changed} |", flush=True)


if __name__ == "__main__":
    main()
