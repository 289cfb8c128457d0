"""Do the paper's MMI transforms beat feature selection? Its eight methods on real time series.

python benchmarks/paper_claim.py
"""

from functools import partial

import pandas as pd
import real_data
from real_data import epoch_days, interval, physionet_people

from moabb_mmi import PAPER_METHODS, make_decoder

TRANSFORMS = ["MMI-LinT", "MMI-NonLinT"]
SELECTIONS = [method for method in PAPER_METHODS if method.endswith("Selection")]
PIPELINES = {
    f"{covariance} {method} {seed}": make_decoder(method, covariance=covariance, random_state=seed)
    for covariance in ("oas", "scm")
    for method in PAPER_METHODS
    for seed in range(3 if method in TRANSFORMS else 1)
}
DAYS = partial(epoch_days, *([session] for session in range(1, 6)))
TASKS = {
    "PhysioNet, left or right": partial(physionet_people, [*range(1, 16), 42]),
    "PhysioNet, four classes, by run": partial(physionet_people, [*range(1, 8), 15, 42], 4),
    "BNCI2014_004, within": DAYS,
    "BNCI2014_004, across": lambda: DAYS() | {"evaluations": "cross-session"},
}


def over_seeds(table: pd.DataFrame, covariance: str) -> pd.DataFrame:
    own = table.filter(like=covariance).T
    return own.groupby(lambda name: name.split()[1]).mean().T


def summary(scores: pd.DataFrame) -> dict[str, str]:
    """Turn a table of subjects by methods into means, and paired differences with intervals."""
    cells = {method: f"{scores[method].mean():.1f}" for method in PAPER_METHODS}
    claim = scores[TRANSFORMS].mean(axis=1) - scores[SELECTIONS].mean(axis=1)
    cells["transforms - selections"] = interval(claim)
    cells["subjects ahead"] = f"{(claim > 0).sum()} of {len(claim)}"
    for transform in TRANSFORMS:
        for rival in [*SELECTIONS, "FBCSP", "CSP"]:
            cells[f"{transform} - {rival}"] = interval(scores[transform] - scores[rival])
    return cells


def main() -> None:
    folders = {task: real_data.scores(PIPELINES, **load()) for task, load in TASKS.items()}
    for covariance, metric in (("oas", "accuracy"), ("scm", "accuracy"), ("oas", "roc_auc")):
        columns = {
            task: summary(over_seeds(real_data.by_subject(folder, metric), covariance))
            for task, folder in folders.items()
        }
        print(f"\n| {metric}, {covariance} | {' | '.join(columns)} |")
        print("|" + " --- |" * (len(columns) + 1))
        for name, cells in pd.DataFrame(columns).iterrows():
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
