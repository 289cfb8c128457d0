"""What calibrate=True does to the probabilities of the paper's methods, on noise and real EEG.

python benchmarks/calibration.py
"""

from collections.abc import Iterator

import numpy as np
import real_data
from real_data import BNCI_SUBJECTS, LEFT_RIGHT_BY_RUN, SHUFFLED
from sklearn.base import BaseEstimator
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import BaseCrossValidator, cross_val_predict

from moabb_mmi import BandCovariances, make_decoder

METHODS = ("FBCSP", "MMI-LinT")
Recording = tuple[np.ndarray, np.ndarray]


def in_bands(recordings: list[Recording], sfreq: float) -> list[Recording]:
    return [(BandCovariances(sfreq=sfreq).fit_transform(X), y) for X, y in recordings]


def data_sets() -> Iterator[tuple[str, list[Recording], BaseCrossValidator]]:
    rng = np.random.default_rng(0)
    noise = [(rng.normal(size=(76, 32, 320)), np.arange(76) % 2) for _ in range(10)]
    yield "simulated noise", in_bands(noise, 160), SHUFFLED
    hands = real_data.FOUR_CLASSES[:2]
    people = [real_data.physionet(subject, hands) for subject in real_data.LEFT_RIGHT_SUBJECTS]
    yield "PhysioNet, left or right", in_bands(people, real_data.PHYSIONET_RATE), LEFT_RIGHT_BY_RUN
    people = [real_data.epoch_session(subject, 3) for subject in BNCI_SUBJECTS]
    yield "BNCI2014_004, session 3", in_bands(people, real_data.EPOCHS_RATE), SHUFFLED
    people = [real_data.covariance_sessions(subject)[0] for subject in BNCI_SUBJECTS]
    yield "BNCI2014_001, session 1", [(matrices[:, None], y) for matrices, y in people], SHUFFLED


def variants(method: str) -> dict[str, BaseEstimator]:
    plain = make_decoder(method)["classifier"]
    return {
        "plain": plain,
        "calibrate=True": make_decoder(method, calibrate=True)["classifier"],
        "scikit-learn's sigmoid": CalibratedClassifierCV(plain, ensemble=False),
    }


def measures(model: BaseEstimator, recording: Recording, folds: BaseCrossValidator) -> list[float]:
    """Return the accuracy, the mean confidence, the share over 99% sure, and the log loss."""
    matrices, y = recording
    probabilities = cross_val_predict(model, matrices, y, cv=folds, method="predict_proba")
    confidence = probabilities.max(axis=1)
    of_true_class = probabilities[np.arange(len(y)), y]
    return [
        np.mean(probabilities.argmax(axis=1) == y),
        np.mean(confidence),
        np.mean(confidence > 0.99),
        -np.log(of_true_class.clip(1e-15)).mean(),
    ]


def main() -> None:
    titles = ["accuracy", "confidence", "over 99% sure", "log loss"]
    real_data.print_header("data", "method", "variant", *titles)
    for data, recordings, folds in data_sets():
        for method in METHODS:
            for name, model in variants(method).items():
                rows = [measures(model, recording, folds) for recording in recordings]
                means = np.mean(rows, axis=0)
                shares = [f"{100 * share:.1f}" for share in means[:3]]
                real_data.print_row(data, method, name, *shares, f"{means[3]:.2f}")


if __name__ == "__main__":
    main()
