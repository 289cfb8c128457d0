"""What MMI-LinT adds to the CSP features that it reduces, over eight seeds, on real EEG.

python benchmarks/reduction.py
"""

import numpy as np
import real_data
from joblib import Parallel, delayed
from sklearn.model_selection import StratifiedKFold, cross_val_score

from moabb_mmi import BandCovariances, make_decoder

N_SEEDS = 8
FOLDS = StratifiedKFold(5, shuffle=True, random_state=42)


def scores(
    matrices: np.ndarray, y: np.ndarray, tree: list[int] | None, n_pairs: int
) -> list[float]:
    """Return the accuracy without a reduction, then with MMI-LinT for each seed."""
    runs = [("FBCSP", 0)] + [("MMI-LinT", seed) for seed in range(N_SEEDS)]
    models = [make_decoder(name, hierarchy=tree, random_state=seed)[-1] for name, seed in runs]
    models = [model.set_params(estimator__csp__n_pairs=n_pairs) for model in models]
    return [100 * cross_val_score(model, matrices, y, cv=FOLDS).mean() for model in models]


def on_physionet(subject: int, estimator: str, tree: list[int] | None) -> list[float]:
    X, y = real_data.physionet(subject, real_data.FOUR_CLASSES)
    split = BandCovariances(sfreq=real_data.PHYSIONET_RATE, estimator=estimator)
    return scores(split.fit_transform(X), y, tree, n_pairs=3)


def on_first_session(subject: int) -> list[float]:
    matrices, y = real_data.covariance_sessions(subject)[0]
    return scores(matrices[:, None], y, [3, 2, 1, 0], n_pairs=6)


def main() -> None:
    cases = {"BNCI2014_001, 12 features": [delayed(on_first_session)(s) for s in range(1, 10)]}
    for estimator, tree in [("oas", None), ("oas", [0, 1, 3, 2]), ("scm", None)]:
        name = f"PhysioNet, {estimator}, {'a chain' if tree else 'found tree'}"
        subjects = real_data.FOUR_CLASS_SUBJECTS
        cases[name] = [delayed(on_physionet)(s, estimator, tree) for s in subjects]
    print("| data | unreduced | MMI-LinT, seed 0 | mean of seeds | range |\n|---|---|---|---|---|")
    for name, jobs in cases.items():
        unreduced, *seeds = np.mean(Parallel(2)(jobs), axis=0)
        spread = f"{np.mean(seeds):.1f} | {min(seeds):.1f} to {max(seeds):.1f}"
        print(f"| {name} | {unreduced:.1f} | {seeds[0]:.1f} | {spread} |", flush=True)


if __name__ == "__main__":
    main()
