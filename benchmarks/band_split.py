"""The FFT band split against filtering the continuous signal, on real PhysioNet recordings.

Prints four-class accuracy over four subjects and 3 x 5 folds: python benchmarks/band_split.py
"""

import numpy as np
import real_data
from joblib import Parallel, delayed
from scipy import stats
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

from moabb_mmi import BandCovariances, make_decoder
from moabb_mmi.covariances import PAPER_BANDS

WINDOWS = {"3 s": (0, 3), "1 s": (0.5, 1.5)}
METHODS = ("FBCSP", "MMI-LinT")


def score_subject(subject: int, tmin: float, tmax: float) -> np.ndarray:
    """Return accuracies of shape (split, method)."""
    scores = []
    for options in ({"filters": [list(band) for band in PAPER_BANDS]}, {}):
        X, y = real_data.physionet(subject, real_data.FOUR_CLASSES, tmin=tmin, tmax=tmax, **options)
        # Covariances are per trial and use no labels, so the folds can share them.
        matrices = BandCovariances(sfreq=real_data.PHYSIONET_RATE).fit_transform(X)
        folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=3, random_state=42)
        classifiers = [make_decoder(method)["classifier"] for method in METHODS]
        scores.append(
            [cross_val_score(model, matrices, y, cv=folds).mean() for model in classifiers]
        )
    return 100 * np.array(scores)


def main() -> None:
    print(
        "| epoch | method | continuous filters | FFT | difference ± s.e. |\n|---|---|---|---|---|"
    )
    for name, window in WINDOWS.items():
        jobs = (
            delayed(score_subject)(subject, *window) for subject in real_data.FOUR_CLASS_SUBJECTS
        )
        for method, (filtered, fast) in zip(METHODS, np.transpose(Parallel(2)(jobs)), strict=True):
            difference = f"{np.mean(fast - filtered):+.1f} ± {stats.sem(fast - filtered):.1f}"
            print(
                f"| {name} | {method} | {filtered.mean():.1f} | {fast.mean():.1f} | {difference} |"
            )


if __name__ == "__main__":
    main()
