"""Every rival on the same folds of real EEG, with its time to fit. It needs the extra "deep".

python benchmarks/rivals.py [TASK ...] [--resume FOLDER]
"""

import argparse
from pathlib import Path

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
OWN = {
    "TS+LR, C tuned": make_pipeline(Covariances("oas"), TangentSpace(), TUNED),
    "filter-bank CSP+SVM": make_pipeline(
        FilterBank(make_pipeline(Covariances("oas"), CSP(4))),
        SelectKBest(mutual_info_classif, k=10),
        GridSearchCV(SVC(kernel="linear"), {"C": np.logspace(-2, 2, 10)}),
    ),
}
PIPELINES = ["default", "FgMDM-pyRiemann", "TS+EL", "deep", OWN]
ACROSS = {"evaluations": "cross-session", "split": "time"}
BY_RUN = {"split": "runs"}
TASKS = {
    "held-out/2b": lambda: real_data.epoch_days([1, 2, 3], [4, 5]) | ACROSS,
    "held-out/physionet": lambda: real_data.physionet_people(list(range(9, 15))) | BY_RUN,
    "design/2b": lambda: real_data.epoch_days([1, 2], [3]) | ACROSS,
    "design/physionet": lambda: real_data.physionet_people(real_data.LEFT_RIGHT_SUBJECTS) | BY_RUN,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS), help="of " + ", ".join(TASKS))
    parser.add_argument("--resume", type=Path, help="keeps the scores for later runs")
    arguments = parser.parse_args()
    for task in arguments.tasks:
        # At 64 channels, its covariances have up to 640 rows.
        acm = [{"ACM+TS+SVM": AugmentedSearch()}] * task.endswith("2b")
        output = arguments.resume and arguments.resume / task
        folder = real_data.scores(PIPELINES + acm, output, **TASKS[task]())
        areas, hits = (real_data.by_subject(folder, it) for it in ("roc_auc", "accuracy"))
        seconds = report.read_results(folder).groupby("pipeline")["time"].median()
        print(f"\n| {task} | ROC-AUC | TS+MMI minus it | accuracy | TS+MMI minus it | seconds |")
        print("|---|---|---|---|---|---|")
        for name in areas.mean().sort_values(ascending=False).index:
            cells = (
                f"{it[name].mean():.1f} | {real_data.interval(it['TS+MMI'] - it[name])}"
                for it in (areas, hits)
            )
            print(f"| {name} | {' | '.join(cells)} | {seconds[name]:.2g} |", flush=True)


if __name__ == "__main__":
    main()
