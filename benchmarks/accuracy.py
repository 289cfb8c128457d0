"""TS+MMI against TS+LR and its controls, on real EEG and on the same folds.

Prints one Markdown table per task: python benchmarks/accuracy.py [PATTERN ...] [--resume FOLDER]
"""

import argparse
import fnmatch
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import real_data
from acm import AugmentedSearch
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from real_data import epoch_days, physionet_people
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_validate
from sklearn.pipeline import make_pipeline

from moabb_mmi import make_decoder
from moabb_mmi.tsmmi import DetailedEmbedding

CENTRAL = [row + place for row in ("FC", "C", "CP") for place in "531z246"]
CUTS = {
    "3ch": {"channels": "C3,Cz,C4"},
    "8ch": {"channels": "FC3,FC4,C3,Cz,C4,CP3,CP4,Pz"},
    "21ch": {"channels": CENTRAL},
    "64ch": {},
    "cue": {"channels": CENTRAL, "tmin": 0.5},
}
PEOPLE = {
    ("held-out", 2): range(9, 15),
    ("held-out", 4): [2, 3, 5, 6, 7],
    ("design", 2): real_data.LEFT_RIGHT_SUBJECTS,
    ("design", 4): real_data.FOUR_CLASS_SUBJECTS,
}
FOLDS = StratifiedKFold(5, shuffle=True, random_state=42)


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


def pair(recenter: str | None = None, precomputed: bool = False) -> dict[str, BaseEstimator]:
    steps = Covariances("oas"), TangentSpace(tsupdate=bool(recenter)), LogisticRegression()
    ours = make_decoder("TS+MMI", recenter=recenter, precomputed=precomputed)
    return {"TS+LR": make_pipeline(*steps[precomputed:]), "TS+MMI": ours}


CONTROL = {"own features + LR": make_pipeline(*make_decoder("TS+MMI")[:2], OwnFeaturesLR())}
ACM = {"ACM+TS+SVM": AugmentedSearch()}
Tables = tuple[pd.DataFrame, pd.DataFrame]  # subjects by methods: the score and the log loss


def on_signals(methods: dict, *parts: Callable[[], dict], output: Path | None, **options) -> Tables:
    folders = [
        real_data.scores(methods, output and output / str(n), **part() | options)
        for n, part in enumerate(parts)
    ]
    return tuple(
        sum(real_data.by_subject(it, metric) for it in folders) / len(folders)
        for metric in (None, "log_loss")
    )


def on_covariances(across: bool, recenter: str | None = None, output: None = None) -> Tables:
    rows = []
    for subject in range(1, 10):
        parts, folds = real_data.covariance_sessions(subject), FOLDS
        if across:
            halves = np.split(np.arange(576), 2)
            parts, folds = [map(np.concatenate, zip(*parts, strict=True))], [halves, halves[::-1]]
        for X, y in parts:
            for name, model in pair(recenter, precomputed=True).items():
                found = cross_validate(model, X, y, cv=folds, scoring=["accuracy", "neg_log_loss"])
                means = 100 * found["test_accuracy"].mean(), -found["test_neg_log_loss"].mean()
                rows.append((subject, name, *means))
    return tuple(pd.DataFrame(rows).pivot_table(column, 0, 1) for column in (2, 3))


def within(methods: dict, *sessions: int) -> Callable[..., Tables]:
    return partial(on_signals, methods, partial(epoch_days, *([it] for it in sessions)))


def across(methods: dict) -> Callable[..., Tables]:
    days = (partial(epoch_days, [1, 2, 3], [it]) for it in (4, 5))
    return partial(on_signals, methods, *days, evaluations="cross-session", split="time")


TASKS = {
    "held-out/2b": within(pair() | CONTROL, 4, 5),
    "held-out/2b-across": across(pair()),
    "held-out/2b-recentred": across(pair("batch")),
    **{
        f"{role}/physionet{n_classes}/{name}": partial(
            on_signals,
            pair() | (CONTROL if (role, name) == ("held-out", "64ch") else {}),
            partial(physionet_people, list(subjects), n_classes),
            **cut,
        )
        for (role, n_classes), subjects in PEOPLE.items()
        for name, cut in CUTS.items()
    },
    "design/2b": within(pair(), 1, 2, 3),
    "design/2b-pooled": partial(on_signals, pair(), partial(epoch_days, [1, 2, 3])),
    "design/2a": partial(on_covariances, False),
    "design/2a-across": partial(on_covariances, True),
    "design/2a-recentred": partial(on_covariances, True, "batch"),
    "acm/held-out": within(pair() | ACM, 4, 5),
    "acm/design": within(pair() | ACM, 1, 2, 3),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="of " + ", ".join(TASKS))
    parser.add_argument("--resume", type=Path, help="keeps the scores for later runs")
    arguments = parser.parse_args()
    if unknown := [text for text in arguments.patterns if not fnmatch.filter(TASKS, text)]:
        parser.error(f"{unknown} match no task; choose from {list(TASKS)}, or use * as in design/*")
    for task in dict.fromkeys(n for it in arguments.patterns for n in fnmatch.filter(TASKS, it)):
        scores, losses = TASKS[task](output=arguments.resume and arguments.resume / task)
        print(f"\n| {task} | score | TS+MMI minus it | log loss |\n|---|---|---|---|")
        for name in scores:
            lead = real_data.interval(scores["TS+MMI"] - scores[name]) * (name != "TS+MMI")
            loss = f"{losses[name].mean():.3f}" if name in losses else ""
            print(f"| {name} | {scores[name].mean():.1f} | {lead} | {loss} |", flush=True)


if __name__ == "__main__":
    main()
