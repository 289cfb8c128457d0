"""What fit(groups=...) does to the log loss on a new run or block, on real EEG.

python benchmarks/tempering.py [--held-out]
"""

import argparse
import warnings

import numpy as np
from grouped_data import Recording, tasks
from sklearn.metrics import log_loss

from moabb_mmi import make_decoder

DECODERS = {
    "TS+MMI": {"method": "TS+MMI"},
    "MMI-LinT": {"method": "MMI-LinT"},
    "MMI-LinT, calibrated": {"method": "MMI-LinT", "calibrate": True},
}


def measures(options: dict, recording: Recording) -> tuple[float, float, int]:
    """Return the log loss without and with groups, and the number of answers that differ."""
    _, X, y, groups, folds, sfreq = recording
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
    for name, recordings in tasks(arguments.held_out).items():
        cells = [name, f"{np.log(recordings[0].y.max() + 1):.2f}"]
        n_changed = 0
        for options in DECODERS.values():
            rows = np.array([measures(options, recording) for recording in recordings])
            cells.append(f"{rows[:, 0].mean():.2f} → {rows[:, 1].mean():.2f}")
            n_changed += int(rows[:, 2].sum())
        print(f"| {' | '.join(cells)} | {n_changed} |", flush=True)


if __name__ == "__main__":
    main()
