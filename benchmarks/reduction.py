"""What MMI-LinT adds to the CSP features that it reduces, over eight seeds, on real EEG.

python benchmarks/reduction.py
"""

import numpy as np
import real_data
from sklearn.model_selection import cross_val_score

from moabb_mmi import make_decoder, report

SEEDS = range(8)
PAPER_TREE = [3, 2, 1, 0]


def on_covariances(method: str, seed: int = 0) -> float:
    """Return the mean accuracy in session 1 of BNCI2014_001, with 12 features of its one band."""
    model = make_decoder(method, hierarchy=PAPER_TREE, random_state=seed)["classifier"]
    model.set_params(estimator__csp__n_pairs=6)
    scores = []
    for subject in real_data.BNCI_SUBJECTS:
        matrices, y = real_data.covariance_sessions(subject)[0]
        scores.append(cross_val_score(model, matrices[:, None], y, cv=real_data.SHUFFLED).mean())
    return 100 * np.mean(scores)


def on_physionet() -> tuple[float, list[float]]:
    """Return the mean accuracy of FBCSP in four classes, and that of MMI-LinT with each seed."""
    options = real_data.physionet_people(real_data.FOUR_CLASS_SUBJECTS, n_classes=4)
    vary = {"MMI-LinT.random_state": SEEDS[1:]}  # the shipped seed is 0
    folder = real_data.scores(["FBCSP", "MMI-LinT"], vary=vary, **options)
    means = 100 * report.unshuffled(folder).groupby(["pipeline", "variant"])["score"].mean()
    return means["FBCSP"].item(), means["MMI-LinT"].tolist()


def print_row(data: str, unreduced: float, by_seed: list[float]) -> None:
    spread = f"{min(by_seed):.1f} to {max(by_seed):.1f}"
    real_data.print_row(data, f"{unreduced:.1f}", f"{np.mean(by_seed):.1f}", spread)


def main() -> None:
    real_data.print_header("data", "FBCSP", "MMI-LinT, mean of seeds", "range")
    by_seed = [on_covariances("MMI-LinT", seed) for seed in SEEDS]
    print_row("BNCI2014_001 covariances, session 1", on_covariances("FBCSP"), by_seed)
    print_row("PhysioNet, four classes", *on_physionet())


if __name__ == "__main__":
    main()
