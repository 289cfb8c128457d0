"""TS+MMI against TS+LR and the controls, on real EEG and on the same folds.

Prints one Markdown table per task: python benchmarks/accuracy.py [TASK ...]
"""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
import real_data
import rivals
from joblib import Parallel, delayed
from scipy import stats
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold

METHODS = {
    "TS+LR": rivals.ts_lr,
    "TS+LR, C tuned": rivals.ts_lr_tuned,
    "own features + LR": rivals.own_features_lr,
    "TS+MMI": rivals.ts_mmi,
}
SUBJECTS = {
    **dict.fromkeys(["session1", "session2", "across", "recentred", "shuffled"], range(1, 10)),
    "physionet4": real_data.FOUR_CLASS_SUBJECTS,
    "physionet2": real_data.LEFT_RIGHT_SUBJECTS,
}


def splits(task: str, subject: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield X, y, X_test, y_test."""
    if task.startswith("physionet"):
        X, y = real_data.physionet(subject, real_data.FOUR_CLASSES[: int(task[-1])])
    else:
        first, second = real_data.covariance_sessions(subject)
        if task in ("across", "recentred"):
            yield from [(*first, *second), (*second, *first)]
            return
        X, y = second if task == "session2" else first
        if task == "shuffled":
            y = np.random.default_rng(subject).permutation(y)
    for train, test in StratifiedKFold(5, shuffle=True, random_state=42).split(X, y):
        yield X[train], y[train], X[test], y[test]


def score_subject(task: str, subject: int, with_acm: bool) -> dict[str, np.ndarray]:
    """Return each method's mean score in % (ROC-AUC for two classes) and mean log loss."""
    warnings.simplefilter("ignore")
    runs = {
        name: (method, "batch" if task == "recentred" else None) for name, method in METHODS.items()
    }
    if task == "recentred":
        runs["TS+MMI, causal"] = (rivals.ts_mmi, "causal")
    if task.startswith("physionet") and with_acm:
        runs["ACM+TS+SVM, reduced"] = (rivals.acm_ts_svm, None)
    scores: dict[str, list[tuple[float, float]]] = {name: [] for name in runs}
    for X, y, X_test, y_test in splits(task, subject):
        for name, (method, recenter) in runs.items():
            proba = method(X, y, X_test, recenter)
            is_binary = proba.shape[1] == 2
            score = (
                roc_auc_score(y_test, proba[:, 1])
                if is_binary
                else np.mean(proba.argmax(1) == y_test)
            )
            loss = np.nan if method is rivals.acm_ts_svm else log_loss(y_test, proba)
            scores[name].append((100 * score, loss))
    return {name: np.mean(values, axis=0) for name, values in scores.items()}


def print_table(title: str, subjects: list[dict[str, np.ndarray]]) -> None:
    print(f"\n{title}\n\n| method | score | minus TS+LR [95% interval] | log loss |")
    print("|---|---|---|---|")
    for name in subjects[0]:
        score, loss = np.mean([subject[name] for subject in subjects], axis=0)
        gains = [subject[name][0] - subject["TS+LR"][0] for subject in subjects]
        margin = stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains)
        gain = np.mean(gains)
        interval = f"{gain:+.1f} [{gain - margin:+.1f}, {gain + margin:+.1f}]"
        print(f"| {name} | {score:.1f} | {interval} | {loss:.3f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(SUBJECTS), help=", ".join(SUBJECTS))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--no-acm", action="store_true", help="skip the slow ACM+TS+SVM")
    arguments = parser.parse_args()
    if unknown := set(arguments.tasks) - set(SUBJECTS):
        parser.error(f"unknown tasks {sorted(unknown)}; choose from {list(SUBJECTS)}")
    results = {}
    for task in arguments.tasks:
        results[task] = Parallel(arguments.jobs)(
            delayed(score_subject)(task, subject, not arguments.no_acm)
            for subject in SUBJECTS[task]
        )
        print_table(task, results[task])
    if {"session1", "session2"} <= results.keys():
        pairs = zip(results["session1"], results["session2"], strict=True)
        print_table(
            "both sessions", [{name: (a[name] + b[name]) / 2 for name in a} for a, b in pairs]
        )


if __name__ == "__main__":
    main()
