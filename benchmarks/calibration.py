"""What calibrate=True does to the probabilities of the paper's methods, on noise and real EEG.

python benchmarks/calibration.py
"""

from collections.abc import Iterator

import numpy as np
import real_data
from sklearn.base import BaseEstimator
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from moabb_mmi import BandCovariances, make_decoder

FOLDS = StratifiedKFold(5, shuffle=True, random_state=42)
METHODS = ("FBCSP", "MMI-LinT")
Recording = tuple[np.ndarray, np.ndarray]


def in_bands(recording: Recording, sfreq: float) -> Recording:
    return BandCovariances(sfreq=sfreq).fit_transform(recording[0]), recording[1]


def data_sets() -> Iterator[tuple[str, list[Recording]]]:
    rng = np.random.default_rng(0)
    noise = [(rng.normal(size=(76, 32, 320)), np.arange(76) % 2) for _ in range(10)]
    yield "simulated noise", [in_bands(recording, 160) for recording in noise]
    people = [
        real_data.physionet(s, real_data.FOUR_CLASSES[:2]) for s in real_data.LEFT_RIGHT_SUBJECTS
    ]
    yield "PhysioNet, left or right", [in_bands(p, real_data.PHYSIONET_RATE) for p in people]
    people = [real_data.epoch_session(s, 3) for s in range(1, 10)]
    yield "BNCI2014_004, session 3", [in_bands(p, real_data.EPOCHS_RATE) for p in people]
    people = [real_data.covariance_sessions(s)[0] for s in range(1, 10)]
    yield "BNCI2014_001, session 1", [(matrices[:, None], y) for matrices, y in people]


def variants(method: str) -> dict[str, BaseEstimator]:
    plain = make_decoder(method)["classifier"]
    return {
        "plain": plain,
        "calibrate=True": make_decoder(method, calibrate=True)["classifier"],
        "scikit-learn's sigmoid": CalibratedClassifierCV(plain, ensemble=False),
    }


def measures(model: BaseEstimator, matrices: np.ndarray, y: np.ndarray) -> list[float]:
    """Return the accuracy, the mean confidence, the share over 99% sure, and the log loss."""
    proba = cross_val_predict(model, matrices, y, cv=FOLDS, method="predict_proba")
    sure, true = proba.max(axis=1), proba[np.arange(len(y)), y]
    shares = [proba.argmax(axis=1) == y, sure, sure > 0.99]
    return [*(100 * np.mean(shares, axis=1)), -np.log(true.clip(1e-15)).mean()]


def main() -> None:
    print("| data | method | variant | accuracy | confidence | over 99% sure | log loss |")
    print("|" + " --- |" * 7)
    for data, recordings in data_sets():
        for method in METHODS:
            for name, model in variants(method).items():
                *shares, loss = np.mean([measures(model, *r) for r in recordings], axis=0)
                cells = [data, method, name, *(f"{share:.1f}" for share in shares), f"{loss:.2f}"]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
