"""The FFT band split against filters in time, on real PhysioNet recordings.

Prints four-class accuracy by run, over four subjects: python benchmarks/band_split.py
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import real_data
from scipy import signal, stats
from sklearn.model_selection import cross_val_score

from moabb_mmi import BandCovariances, make_decoder
from moabb_mmi.covariances import PAPER_BANDS

RATE = real_data.PHYSIONET_RATE
# Each length in seconds, with the starts over which its scores are averaged.
EPOCHS = {3: [0], 1: [0, 0.5, 1, 1.5, 2]}
METHODS = ("FBCSP", "MMI-LinT")
FILTERS = [signal.butter(4, band, "bandpass", fs=RATE, output="sos") for band in PAPER_BANDS]


def splits(continuous: np.ndarray, broad: np.ndarray) -> dict[str, np.ndarray]:
    """Return the input that makes the decoders use each way to split the bands."""
    each_epoch = np.stack([signal.sosfiltfilt(sos, broad) for sos in FILTERS], axis=-1)
    return {"FFT": broad, "continuous": continuous, "each epoch": each_epoch}


def windows() -> Iterator[tuple[int, tuple[slice, ...]]]:
    """Yield each epoch's length in seconds, and its index into the trials."""
    for seconds, starts in EPOCHS.items():
        for start in starts:
            yield seconds, np.s_[:, :, int(start * RATE) : int((start + seconds) * RATE) + 1]


def score_subject(subject: int) -> Iterator[tuple[int, str, int, str, float]]:
    """Yield the length of the epoch, the method, the subject, the split and the accuracy."""
    bands = [list(band) for band in PAPER_BANDS]
    continuous, y = real_data.physionet(subject, real_data.FOUR_CLASSES, filters=bands)
    broad, _ = real_data.physionet(subject, real_data.FOUR_CLASSES)
    for seconds, window in windows():
        for split, X in splits(continuous[window], broad[window]).items():
            # Covariances are per trial and use no labels, so the folds can share them.
            matrices = BandCovariances(sfreq=RATE).fit_transform(X)
            for method in METHODS:
                model = make_decoder(method)["classifier"]
                accuracy = cross_val_score(model, matrices, y, cv=real_data.BY_RUN).mean()
                yield seconds, method, subject, split, 100 * accuracy


def main() -> None:
    rows = []
    for subject in real_data.FOUR_CLASS_SUBJECTS:
        rows += score_subject(subject)
    table = pd.DataFrame(rows, columns=["seconds", "method", "subject", "split", "accuracy"])
    real_data.print_header(
        "epoch", "method", "FFT", "continuous", "FFT minus it", "each epoch", "FFT minus it"
    )
    for (seconds, method), part in table.groupby(["seconds", "method"], sort=False):
        scores = part.pivot_table("accuracy", "subject", "split")
        cells = [f"{seconds} s", method, f"{scores['FFT'].mean():.1f}"]
        for rival in ("continuous", "each epoch"):
            lead = scores["FFT"] - scores[rival]
            cells += [f"{scores[rival].mean():.1f}", f"{lead.mean():+.1f} ± {stats.sem(lead):.1f}"]
        real_data.print_row(*cells)


if __name__ == "__main__":
    main()
