"""What MMI-LinT adds to the CSP features that it reduces, over eight seeds, on real EEG.

python benchmarks/reduction.py
"""

from itertools import permutations

import numpy as np
import real_data
from joblib import Parallel, delayed
from sklearn.model_selection import StratifiedKFold, cross_val_score

from moabb_mmi import BandCovariances, make_decoder

N_SEEDS = 8
FOLDS = StratifiedKFold(5, shuffle=True, random_state=42)
CHAINS = [list(order) for order in permutations(range(4)) if order[2] < order[3]]
ALL_TREES = [*CHAINS, [[0, 1], [2, 3]], [[0, 2], [1, 3]], [[0, 3], [1, 2]]]
PHYSIONET_CASES = {
    "PhysioNet, oas, found tree": ("oas", [None]),
    "PhysioNet, oas, all trees": ("oas", ALL_TREES),
    "PhysioNet, scm, found tree": ("scm", [None]),
}


def scores(
    matrices: np.ndarray, y: np.ndarray, tree: list | None, n_pairs: int, folds
) -> list[float]:
    """Return the accuracy without a reduction, then with MMI-LinT for each seed."""
    runs = [("FBCSP", 0)] + [("MMI-LinT", seed) for seed in range(N_SEEDS)]
    models = [make_decoder(name, hierarchy=tree, random_state=seed)[-1] for name, seed in runs]
    models = [model.set_params(estimator__csp__n_pairs=n_pairs) for model in models]
    return [100 * cross_val_score(model, matrices, y, cv=folds).mean() for model in models]


def on_physionet(X: np.ndarray, y: np.ndarray, estimator: str, trees: list) -> np.ndarray:
    matrices = BandCovariances(sfreq=real_data.PHYSIONET_RATE, estimator=estimator).fit_transform(X)
    return np.mean([scores(matrices, y, tree, 3, real_data.BY_RUN) for tree in trees], axis=0)


def on_first_session(subject: int) -> list[float]:
    matrices, y = real_data.covariance_sessions(subject)[0]
    return scores(matrices[:, None], y, [3, 2, 1, 0], 6, FOLDS)


def main() -> None:
    cases = {"BNCI2014_001, 12 features": [delayed(on_first_session)(s) for s in range(1, 10)]}
    subjects = real_data.FOUR_CLASS_SUBJECTS
    recordings = [real_data.physionet(subject, real_data.FOUR_CLASSES) for subject in subjects]
    for name, (estimator, trees) in PHYSIONET_CASES.items():
        cases[name] = [delayed(on_physionet)(X, y, estimator, trees) for X, y in recordings]
    print("| data | unreduced | MMI-LinT, seed 0 | mean of seeds | range |\n|---|---|---|---|---|")
    for name, jobs in cases.items():
        unreduced, *seeds = np.mean(Parallel(2)(jobs), axis=0)
        spread = f"{np.mean(seeds):.1f} | {min(seeds):.1f} to {max(seeds):.1f}"
        print(f"| {name} | {unreduced:.1f} | {seeds[0]:.1f} | {spread} |", flush=True)


if __name__ == "__main__":
    main()
