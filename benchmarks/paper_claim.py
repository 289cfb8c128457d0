"""Do the paper's MMI transforms beat feature selection? Its eight methods on real time series.

python benchmarks/paper_claim.py
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import real_data
from scipy.stats import ttest_1samp
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, StratifiedKFold
from sklearn.pipeline import Pipeline

from moabb_mmi import PAPER_METHODS, HierarchicalDecoder, make_decoder

TRANSFORMS = ["MMI-LinT", "MMI-NonLinT"]
SELECTIONS = [method for method in PAPER_METHODS if method.endswith("Selection")]
# These have FBCSP's filters. MMI-Selection drops the unpaired filter of three channels.
ON_FBCSP = ["R2-Selection", "SDA-Selection", "mRMR-Selection", *TRANSFORMS]
SEEDS = range(3)
FOLDS = StratifiedKFold(5, shuffle=True, random_state=42)
PHYSIONET_TASKS = {
    "PhysioNet, left or right": (real_data.FOUR_CLASSES[:2], [*range(1, 16), 42]),
    "PhysioNet, four classes": (real_data.FOUR_CLASSES, [*range(1, 8), 15, 42]),
}


class Case(NamedTuple):
    task: str
    subject: int
    X: np.ndarray
    y: np.ndarray
    sfreq: float
    folds: list[tuple[np.ndarray, np.ndarray]]


def cases() -> Iterator[Case]:
    for task, (events, subjects) in PHYSIONET_TASKS.items():
        for subject in subjects:
            X, y = real_data.physionet(subject, events)
            yield Case(task, subject, X, y, real_data.PHYSIONET_RATE, list(FOLDS.split(X, y)))
    rate = real_data.EPOCHS_RATE
    for subject in range(1, 10):
        sessions = [real_data.epoch_session(subject, session) for session in range(1, 6)]
        for X, y in sessions:
            yield Case("BNCI2014_004, within", subject, X, y, rate, list(FOLDS.split(X, y)))
        X, y = map(np.concatenate, zip(*sessions, strict=True))
        groups = np.repeat(range(5), [len(labels) for _, labels in sessions])
        folds = list(LeaveOneGroupOut().split(X, y, groups))
        yield Case("BNCI2014_004, across", subject, X, y, rate, folds)


def with_filters_of(
    fbcsp: HierarchicalDecoder, method: str, seed: int, matrices: np.ndarray, y: np.ndarray
) -> HierarchicalDecoder:
    """Fit a method on the tree and the CSP filters that FBCSP found on the same trials."""
    template = make_decoder(method, random_state=seed)["classifier"].estimator[1:]
    model = copy(fbcsp)
    model.levels_ = []
    for level in fbcsp.levels_:
        members = np.isin(y, level.left + level.right)
        features = level.estimator["csp"].transform(matrices[members])
        rest = clone(template).fit(features, np.isin(y[members], level.right).astype(int))
        estimator = Pipeline([level.estimator.steps[0], *rest.steps])
        model.levels_.append(replace(level, estimator=estimator))
    return model


def predictions(
    wide: np.ndarray, bank: np.ndarray, y: np.ndarray, train: np.ndarray, test: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each method's log probabilities for the test trials, once for each seed."""
    for method, matrices in (("CSP", wide), ("MMI-Selection", bank), ("FBCSP", bank)):
        model = make_decoder(method)["classifier"].fit(matrices[train], y[train])
        yield method, model.predict_log_proba(matrices[test])
    for method in ON_FBCSP:
        for seed in SEEDS if method in TRANSFORMS else [0]:
            shared = with_filters_of(model, method, seed, bank[train], y[train])
            yield method, shared.predict_log_proba(bank[test])


def score(case: Case) -> Iterator[dict[str, object]]:
    for covariance in ("oas", "scm"):
        # A trial's covariances depend on no other trial, so the folds share them.
        wide, bank = (
            make_decoder(method, sfreq=case.sfreq, covariance=covariance)[0].fit_transform(case.X)
            for method in ("CSP", "FBCSP")
        )
        for train, test in case.folds:
            for method, scores in predictions(wide, bank, case.y, train, test):
                row = {"covariance": covariance, "task": case.task, "subject": case.subject}
                row |= {"method": method}
                row["accuracy"] = 100 * np.mean(scores.argmax(axis=1) == case.y[test])
                if scores.shape[1] == 2:
                    row["ROC-AUC"] = 100 * roc_auc_score(case.y[test], scores[:, 1] - scores[:, 0])
                yield row


def interval(differences: pd.Series) -> str:
    low, high = ttest_1samp(differences, 0).confidence_interval()
    return f"{differences.mean():+.1f} [{low:.1f}, {high:.1f}]".replace("-", "\N{MINUS SIGN}")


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


def show(results: pd.DataFrame) -> None:
    for covariance, metric in (("oas", "accuracy"), ("scm", "accuracy"), ("oas", "ROC-AUC")):
        rows = results[results["covariance"] == covariance].dropna(subset=metric)
        columns = {
            task: summary(part.pivot_table(metric, "subject", "method"))
            for task, part in rows.groupby("task", sort=False)
        }
        print(f"\n| {metric}, {covariance} | {' | '.join(columns)} |")
        print("|" + " --- |" * (len(columns) + 1))
        for name, cells in pd.DataFrame(columns).iterrows():
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    show(pd.DataFrame(row for case in cases() for row in score(case)))
