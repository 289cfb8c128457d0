"""The FFT band split against filters in time, on real PhysioNet recordings.

Prints four-class accuracy by run, over four subjects: python benchmarks/band_split.py
"""

import numpy as np
import real_data
from joblib import Parallel, delayed
from scipy import signal, stats
from sklearn.model_selection import cross_val_score

from moabb_mmi import BandCovariances, make_decoder
from moabb_mmi.covariances import PAPER_BANDS

RATE = real_data.PHYSIONET_RATE
# Each length in seconds, with the starts over which its scores are averaged.
EPOCHS = {3: [0], 1: [0, 0.5, 1, 1.5, 2]}
METHODS = ("FBCSP", "MMI-LinT")
FILTERS = [signal.butter(4, band, "bandpass", fs=RATE, output="sos") for band in PAPER_BANDS]


def score_subject(subject: int) -> dict[int, np.ndarray]:
    """Return the accuracies for each length of epoch."""
    bands = [list(band) for band in PAPER_BANDS]
    continuous, y = real_data.physionet(subject, real_data.FOUR_CLASSES, filters=bands)
    broad, _ = real_data.physionet(subject, real_data.FOUR_CLASSES)
    return {seconds: score_splits(continuous, broad, y, seconds) for seconds in EPOCHS}


def score_splits(
    continuous: np.ndarray, broad: np.ndarray, y: np.ndarray, seconds: int
) -> np.ndarray:
    """Return accuracies of shape (split, method): continuous filters, epoch filters, the FFT."""
    models = [make_decoder(method)["classifier"] for method in METHODS]
    scores = []
    for start in EPOCHS[seconds]:
        window = np.s_[:, :, int(start * RATE) : int((start + seconds) * RATE) + 1]
        each_epoch = np.stack([signal.sosfiltfilt(sos, broad[window]) for sos in FILTERS], axis=-1)
        for X in (continuous[window], each_epoch, broad[window]):
            # Covariances are per trial and use no labels, so the folds can share them.
            matrices = BandCovariances(sfreq=RATE).fit_transform(X)
            scores += [
                cross_val_score(model, matrices, y, cv=real_data.BY_RUN).mean() for model in models
            ]
    return 100 * np.reshape(scores, (-1, 3, len(METHODS))).mean(axis=0)


def main() -> None:
    print("| epoch | method | FFT | continuous | FFT minus it | each epoch | FFT minus it |")
    print("|---|---|---|---|---|---|---|")
    subjects = Parallel(2)(delayed(score_subject)(s) for s in real_data.FOUR_CLASS_SUBJECTS)
    for seconds in EPOCHS:
        by_method = np.transpose([subject[seconds] for subject in subjects])
        for method, (*rivals, fast) in zip(METHODS, by_method, strict=True):
            cells = [
                f"{rival.mean():.1f} | {np.mean(fast - rival):+.1f} ± {stats.sem(fast - rival):.1f}"
                for rival in rivals
            ]
            print(f"| {seconds} s | {method} | {fast.mean():.1f} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
