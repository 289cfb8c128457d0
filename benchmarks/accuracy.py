"""TS+MMI against TS+LR on real EEG, on whole trials and on imagery alone.

python benchmarks/accuracy.py [TASK ...] [--resume FOLDER] [--jobs N]
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import real_data
from acm import AugmentedSearch
from pyriemann.tangentspace import TangentSpace
from real_data import epoch_days, physionet_people
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_validate
from sklearn.pipeline import make_pipeline

from moabb_mmi import make_decoder
from moabb_mmi.tsmmi import DetailedEmbedding

OURS = "TS+MMI"


class OwnFeaturesLR(ClassifierMixin, BaseEstimator):
    """TS+MMI's embedding, and a regression whose C has the best log loss in an inner CV."""

    def fit(self, X, y):
        step, grid = DetailedEmbedding(), np.logspace(-0.5, 3, 8)
        losses = np.zeros(len(grid))
        for kept, held in StratifiedKFold(5, shuffle=True, random_state=0).split(y, y):
            features, held_features = step.fit_transform(X[kept], y[kept]), step.transform(X[held])
            model = LogisticRegression(max_iter=500, warm_start=True)
            for index, C in enumerate(grid):  # a weight on every trial is the same as C
                logs = model.fit(features, y[kept], C).predict_log_proba(held_features)
                losses[index] -= logs[np.arange(len(held)), y[held]].sum()
        self.model_ = make_pipeline(step, LogisticRegression(max_iter=500))
        self.model_.fit(X, y, logisticregression__sample_weight=grid[losses.argmin()])
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        return self.model_.predict_proba(X)

    def predict(self, X):
        return self.model_.predict(X)


PAIR = ["TS+LR", OURS]
SAME_FEATURES = {"its features + LR": make_pipeline(*make_decoder(OURS)[:2], OwnFeaturesLR())}
ACM = {"ACM+TS+SVM": AugmentedSearch()}


class Tables(NamedTuple):
    """Each has subjects by pipelines. Covariances cannot be cut to ``imagery``, which is empty."""

    scores: pd.DataFrame
    log_losses: pd.DataFrame
    imagery: pd.DataFrame


@dataclass(frozen=True)
class OnSignals:
    """A task whose scores are the mean of some ``studies``, which give arguments of a benchmark."""

    pipelines: list[Any]
    studies: list[Callable[[], dict[str, Any]]]

    def measure(self, output: Path, jobs: int) -> Tables:
        scores, log_losses, imagery = [], [], []
        for number, study in enumerate(self.studies):
            options = study() | {"jobs": jobs}
            folder = real_data.scores(self.pipelines, output / f"whole-{number}", **options)
            scores.append(real_data.by_subject(folder))
            log_losses.append(real_data.by_subject(folder, "log_loss"))
            options = real_data.imagery_alone(options)
            folder = real_data.scores(self.pipelines, output / f"imagery-{number}", **options)
            imagery.append(real_data.by_subject(folder))
        count = len(self.studies)
        return Tables(sum(scores) / count, sum(log_losses) / count, sum(imagery) / count)


@dataclass(frozen=True)
class OnCovariances:
    """A task on BNCI2014_001. The benchmark takes only signals, so scikit-learn scores it."""

    is_across: bool

    def measure(self, output: Path, jobs: int) -> Tables:
        models = {
            "TS+LR": make_pipeline(TangentSpace(), LogisticRegression()),
            OURS: make_decoder(OURS, precomputed=True),
        }
        metrics, rows = ["accuracy", "neg_log_loss"], []
        for subject in real_data.BNCI_SUBJECTS:
            for X, y, folds in self._problems(subject):
                for name, model in models.items():
                    result = cross_validate(model, X, y, cv=folds, scoring=metrics, n_jobs=jobs)
                    accuracy = 100 * result["test_accuracy"].mean()
                    rows.append((subject, name, accuracy, -result["test_neg_log_loss"].mean()))
        table = pd.DataFrame(rows, columns=["subject", "pipeline", "score", "log_loss"])
        means = table.pivot_table(index="subject", columns="pipeline")
        return Tables(means["score"], means["log_loss"], imagery=pd.DataFrame())

    def _problems(self, subject: int) -> list[tuple[np.ndarray, np.ndarray, Any]]:
        sessions = real_data.covariance_sessions(subject)
        if not self.is_across:
            return [(X, y, real_data.SHUFFLED) for X, y in sessions]
        X, y = real_data.joined(sessions)
        first, second = np.split(np.arange(len(y)), 2)
        return [(X, y, [(first, second), (second, first)])]


def new_day(session: int) -> dict[str, Any]:
    return epoch_days([1, 2, 3], [session]) | {"evaluations": "cross-session", "split": "time"}


def physionet(pipelines: list[Any], subjects: list[int], n_classes: int) -> OnSignals:
    return OnSignals(pipelines, [partial(physionet_people, subjects, n_classes)])


TASKS = {
    "held-out/2b": OnSignals([*PAIR, SAME_FEATURES, ACM], [partial(epoch_days, [4], [5])]),
    "held-out/2b-across": OnSignals(PAIR, [partial(new_day, 4), partial(new_day, 5)]),
    "held-out/left-right": physionet(
        [*PAIR, SAME_FEATURES], real_data.HELD_OUT_LEFT_RIGHT_SUBJECTS, 2
    ),
    "held-out/four-classes": physionet(
        [*PAIR, SAME_FEATURES], real_data.HELD_OUT_FOUR_CLASS_SUBJECTS, 4
    ),
    "design/2a": OnCovariances(is_across=False),
    "design/2a-across": OnCovariances(is_across=True),
    "design/2b": OnSignals(PAIR, [partial(epoch_days, [1], [2], [3])]),
    "design/left-right": physionet(PAIR, real_data.LEFT_RIGHT_SUBJECTS, 2),
    "design/four-classes": physionet(PAIR, real_data.FOUR_CLASS_SUBJECTS, 4),
}


def main() -> None:
    arguments = real_data.study_parser(__doc__, TASKS).parse_args()
    warnings.filterwarnings("ignore", ".* has no log loss")  # an SVM gives no probabilities
    for task in arguments.tasks:
        tables = TASKS[task].measure(arguments.resume / task, arguments.jobs)
        lead = f"{OURS} minus it"
        real_data.print_header(task, "score", lead, "imagery alone", lead, "log loss")
        for name in tables.scores:
            loss = f"{tables.log_losses[name].mean():.3f}" if name in tables.log_losses else ""
            whole = real_data.score_and_lead(tables.scores, name)
            imagery = real_data.score_and_lead(tables.imagery, name)
            real_data.print_row(name, *whole, *imagery, loss)


if __name__ == "__main__":
    main()
