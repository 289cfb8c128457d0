"""Do the paper's MMI transforms beat feature selection? Its eight methods on real time series.

python benchmarks/paper_claim.py [TASK ...] [--resume FOLDER] [--jobs N]
"""

from functools import partial
from typing import Any

import pandas as pd
import real_data
from real_data import epoch_days, interval, physionet_people

from moabb_mmi import PAPER_METHODS, make_decoder

TRANSFORMS = ["MMI-LinT", "MMI-NonLinT"]
SELECTIONS = [method for method in PAPER_METHODS if method.endswith("Selection")]
# A transform's score is the mean over these seeds and its own, which is 0.
SEEDS = {f"{transform}.random_state": [1, 2] for transform in TRANSFORMS}
SHRUNK = list(PAPER_METHODS)
PLAIN = {method: make_decoder(method, covariance="scm") for method in PAPER_METHODS}


def five_days(evaluation: str) -> dict[str, Any]:
    return epoch_days([1], [2], [3], [4], [5]) | {"evaluations": evaluation}


TASKS = {
    "left-right": partial(
        physionet_people, real_data.LEFT_RIGHT_SUBJECTS + real_data.HELD_OUT_LEFT_RIGHT_SUBJECTS
    ),
    "four-classes": partial(
        physionet_people, real_data.FOUR_CLASS_SUBJECTS + real_data.HELD_OUT_FOUR_CLASS_SUBJECTS, 4
    ),
    "2b": partial(five_days, "within"),
    "2b-across": partial(five_days, "cross-session"),
}


def summary(scores: pd.DataFrame) -> dict[str, str]:
    """Turn a table of subjects by methods into means, and paired differences with intervals."""
    cells = {method: f"{scores[method].mean():.1f}" for method in PAPER_METHODS}
    transforms = scores[TRANSFORMS].mean(axis=1)
    cells["transforms − selections"] = interval(transforms - scores[SELECTIONS].mean(axis=1))
    for rival in [*SELECTIONS, "FBCSP", "CSP"]:
        cells[f"transforms − {rival}"] = interval(transforms - scores[rival])
    cells["MMI-NonLinT − MMI-LinT"] = interval(scores["MMI-NonLinT"] - scores["MMI-LinT"])
    return cells


def main() -> None:
    arguments = real_data.study_parser(__doc__, TASKS).parse_args()
    for task in arguments.tasks:
        options = TASKS[task]() | {"vary": SEEDS, "jobs": arguments.jobs}
        output = arguments.resume / task
        whole = real_data.scores(SHRUNK, output / "whole", **options)
        imagery = real_data.scores(SHRUNK, output / "imagery", **real_data.imagery_alone(options))
        plain = real_data.scores(PLAIN, output / "plain", **options)
        columns = {
            "accuracy": summary(real_data.by_subject(whole, "accuracy")),
            "on imagery alone": summary(real_data.by_subject(imagery, "accuracy")),
            "with plain covariances": summary(real_data.by_subject(plain, "accuracy")),
            "ROC-AUC": summary(real_data.by_subject(whole, "roc_auc")),
            "ROC-AUC on imagery alone": summary(real_data.by_subject(imagery, "roc_auc")),
        }
        real_data.print_header(task, *columns)
        for name, cells in pd.DataFrame(columns).iterrows():
            real_data.print_row(name, *cells)


if __name__ == "__main__":
    main()
