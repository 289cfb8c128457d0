"""Every rival on the same folds of held-out EEG, on whole trials and on imagery alone.

python benchmarks/rivals.py [TASK ...] [--networks] [--resume FOLDER] [--jobs N]
"""

from typing import Any

import numpy as np
import real_data
from acm import AugmentedSearch
from moabb.pipelines.utils import FilterBank
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from moabb_mmi import report

TUNED = LogisticRegressionCV(l1_ratios=[0], scoring="neg_log_loss", max_iter=1000)
if hasattr(TUNED, "alphas"):  # from scikit-learn 1.10 on
    TUNED.set_params(alphas=np.logspace(3, -3, 13))
else:
    TUNED.set_params(Cs=np.logspace(-3, 3, 13), use_legacy_attributes=False)
UNSHIPPED = {
    "TS+LR, C tuned": make_pipeline(Covariances("oas"), TangentSpace(), TUNED),
    "filter-bank CSP+SVM": make_pipeline(
        FilterBank(make_pipeline(Covariances("oas"), CSP(4))),
        SelectKBest(mutual_info_classif, k=10),
        GridSearchCV(SVC(kernel="linear"), {"C": np.logspace(-2, 2, 10)}),
    ),
}
PIPELINES = ["default", "TS+EL", UNSHIPPED]


def new_day() -> tuple[list[Any], dict[str, Any]]:
    options = real_data.epoch_days([1, 2, 3], [4, 5])
    options |= {"evaluations": "cross-session", "split": "time"}
    return [*PIPELINES, {"ACM+TS+SVM": AugmentedSearch()}], options


def left_or_right() -> tuple[list[Any], dict[str, Any]]:
    # ACM+TS+SVM is left out: at 64 channels, its covariances have up to 640 rows.
    return PIPELINES, real_data.physionet_people(real_data.HELD_OUT_LEFT_RIGHT_SUBJECTS)


TASKS = {"2b": new_day, "physionet": left_or_right}


def main() -> None:
    parser = real_data.study_parser(__doc__, TASKS)
    parser.add_argument(
        "--networks", action="store_true", help="add them, on whole trials; needs the extra 'deep'"
    )
    arguments = parser.parse_args()
    for task in arguments.tasks:
        pipelines, options = TASKS[task]()
        options["jobs"] = arguments.jobs
        output = arguments.resume / task
        everyone = [*pipelines, "deep"] if arguments.networks else pipelines
        whole = real_data.scores(everyone, output / "whole", **options)
        imagery = real_data.scores(
            pipelines, output / "imagery", **real_data.imagery_alone(options)
        )
        tables = {
            "ROC-AUC": real_data.by_subject(whole),
            "imagery alone": real_data.by_subject(imagery),
            "accuracy": real_data.by_subject(whole, "accuracy"),
        }
        seconds = report.read_results(whole).groupby("pipeline")["time"].median()
        header = [task]
        for title in tables:
            header += [title, "TS+MMI minus it"]
        real_data.print_header(*header, "seconds")
        for name in tables["ROC-AUC"].mean().sort_values(ascending=False).index:
            cells = [name]
            for scores in tables.values():
                cells += real_data.score_and_lead(scores, name)
            real_data.print_row(*cells, f"{seconds[name]:.2g}")


if __name__ == "__main__":
    main()
