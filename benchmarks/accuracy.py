"""TS+MMI against its rivals and controls, on real EEG and on the same folds.

Prints one Markdown table per task: python benchmarks/accuracy.py [PATTERN ...] [--resume FOLDER]
"""

import argparse
import fnmatch
import warnings
from pathlib import Path

import numpy as np
import rivals
from accuracy_tasks import TASKS, Recording, Task
from acm import AugmentedSearch
from joblib import Parallel, delayed
from scipy import stats
from sklearn.metrics import log_loss, roc_auc_score

ACM = "ACM+TS+SVM"
METHODS = {"TS+LR": rivals.ts_lr, "TS+MMI": rivals.ts_mmi}
CONTROLS = {"own features + LR": rivals.own_features_lr}


def predict(method: str, recording: Recording, recenter: str | None) -> np.ndarray:
    """Return every fold's probabilities in turn; for ACM+TS+SVM, its decision values."""
    X, y = recording.X, recording.y
    if method == ACM:
        search = AugmentedSearch(X)
        return np.concatenate([search.decide(y, *fold) for fold in recording.folds])
    function = (METHODS | CONTROLS)[method]
    return np.concatenate(
        [function(X[a], y[a], X[b], recording.sfreq, recenter) for a, b in recording.folds]
    )


def score(outputs: np.ndarray, recording: Recording) -> np.ndarray:
    """Return the folds' mean score in % (ROC-AUC for two classes) and their mean log loss."""
    labels = [recording.y[test] for _, test in recording.folds]
    scores = []
    for y, output in zip(labels, np.split(outputs, np.cumsum([*map(len, labels)])), strict=False):
        if output.ndim == 1:
            scores.append((100 * roc_auc_score(y, output), np.nan))
        elif output.shape[1] == 2:
            scores.append((100 * roc_auc_score(y, output[:, 1]), log_loss(y, output)))
        else:
            scores.append((100 * np.mean(output.argmax(axis=1) == y), log_loss(y, output)))
    return np.mean(scores, axis=0)


def score_subject(
    task: Task, subject: int, methods: list[str], folder: Path | None
) -> dict[str, np.ndarray]:
    """Return each method's ``score``, averaged over the subject's recordings."""
    warnings.simplefilter("ignore")
    scores: dict[str, list[np.ndarray]] = {method: [] for method in methods}
    for recording in task.load(subject):
        for method in methods:
            file = folder and folder / f"{recording.name} {task.recenter} {method}.npy"
            if file and file.exists():
                outputs = np.load(file)
            else:
                outputs = predict(method, recording, task.recenter)
                if file:
                    np.save(file, outputs)
            scores[method].append(score(outputs, recording))
    return {method: np.mean(values, axis=0) for method, values in scores.items()}


def print_table(title: str, subjects: list[dict[str, np.ndarray]]) -> None:
    print(f"\n{title}\n\n| method | score | TS+MMI minus it [95% interval] | log loss |")
    print("|---|---|---|---|")
    for name in subjects[0]:
        mean, loss = np.mean([subject[name] for subject in subjects], axis=0)
        gains = [subject["TS+MMI"][0] - subject[name][0] for subject in subjects]
        margin = stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains)
        gain = np.mean(gains)
        interval = f"{gain:+.1f} [{gain - margin:+.1f}, {gain + margin:+.1f}]"
        print(f"| {name} | {mean:.1f} | {interval} | {loss:.3f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="of " + ", ".join(TASKS))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--no-acm", action="store_true", help="skip the slow ACM+TS+SVM")
    parser.add_argument(
        "--resume", type=Path, help="keeps predictions for later runs; empty it if the code changes"
    )
    arguments = parser.parse_args()
    if unknown := [text for text in arguments.patterns if not fnmatch.filter(TASKS, text)]:
        parser.error(f"{unknown} match no task; choose from {list(TASKS)}, or use * as in design/*")
    if arguments.resume:
        arguments.resume.mkdir(parents=True, exist_ok=True)
    for name in dict.fromkeys(
        n for text in arguments.patterns for n in fnmatch.filter(TASKS, text)
    ):
        task = TASKS[name]
        methods = [*METHODS, *(CONTROLS if task.has_controls else [])]
        methods += [ACM] if task.has_acm and not arguments.no_acm else []
        subjects = Parallel(arguments.jobs)(
            delayed(score_subject)(task, subject, methods, arguments.resume)
            for subject in task.subjects
        )
        print_table(name, subjects)


if __name__ == "__main__":
    main()
