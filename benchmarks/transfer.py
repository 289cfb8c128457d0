"""The figures of docs/transfer.md. All but ``scale`` need the real EEG of MOABB_MMI_DATA."""

import argparse
import resource
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score
from sklearn.utils.metadata_routing import get_routing_for_object
from transfer_tasks import TASKS, Fold, join

from moabb_mmi import DataWarning, make_decoder
from moabb_mmi.transfer.peers import ProcrustesTangentLR, RecentredTangentLR, WeightedMeansMDM

TRANSFER, ABLATED = "TS+MMI-Transfer", "no-information"
PEERS = {
    "Recentred-TS+LR": RecentredTangentLR,
    "RPA+TS+LR": ProcrustesTangentLR,
    "MDWM": WeightedMeansMDM,
}
MODES = ["none", "unlabeled-20", "unlabeled-50", "unlabeled-full", "labeled-20", "labeled-50"]


def build(name: str, fold: Fold, mode: str = "none") -> Any:
    """Return a decoder; TS+MMI uses unlabelled trials in the one way that it can."""
    if name in PEERS:
        return PEERS[name](precomputed=fold.options.get("precomputed", False))
    if name == "TS+MMI":
        recenter = "batch" if mode == "unlabeled-full" else None
        return make_decoder(name, recenter=recenter, **fold.options)
    decoder = make_decoder(TRANSFER, **fold.options)
    return decoder.set_params(classifier__information=name != ABLATED)


def fit(model: Any, X: np.ndarray, y: np.ndarray, **offered: Any) -> Any:
    """Fit with the data that the model requests, as MOABB does."""
    wanted = get_routing_for_object(model).consumes("fit", set(offered))
    return model.fit(X, y, **{name: offered[name] for name in wanted})


def mean_and_error(values: Any) -> str:
    """Return the mean in percent, and its standard error over the folds."""
    return f"{100 * np.mean(values):.1f} ± {100 * np.std(values, ddof=1) / len(values) ** 0.5:.1f}"


def scores(task: str, modes: list[str], pipelines: list[str]) -> None:
    """Print each pipeline's scores, and its paired difference from the first one."""
    found = defaultdict(list)
    for fold in TASKS[task]():
        X, y, subjects = fold.training_set()
        for mode in modes:
            given, trials, truth = fold.split(mode)
            for name in pipelines:
                model = fit(build(name, fold, mode), X, y, subjects=subjects, **given)
                logs = model.predict_log_proba(trials)
                found[mode, name, "accuracy"].append(np.mean(logs.argmax(axis=1) == truth))
                if logs.shape[1] == 2:
                    found[mode, name, "ROC-AUC"].append(roc_auc_score(truth, np.diff(logs)))
    for (mode, name, metric), values in found.items():
        gap = mean_and_error(np.subtract(values, found[mode, pipelines[0], metric]))
        print(f"{task} {mode:15}{name:17}{metric:9}{100 * np.mean(values):5.1f}  ({gap})")


def hazards(y: np.ndarray, odd_class: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield the trials that are given without labels, and those that are scored."""
    every, place = np.arange(len(y)), np.zeros(len(y), int)
    for code in np.unique(y):
        place[y == code] = np.arange(np.sum(y == code))
    skewed = every[(y == odd_class) | (place % (4 * y.max()) == 0)]
    yield "one class has 80%", skewed, skewed
    yield "a class absent", every[y != odd_class], every[y != odd_class]
    yield "sorted by class", np.argsort(y, kind="stable"), every
    yield "blocks of 15", np.lexsort((y, place // 15)), every
    yield "5 trials", every[:5], every[5:]


def safety(task: str) -> None:
    """Print what adapting gains over the same decoder without target data, in accuracy."""
    gains = defaultdict(list)
    for number, fold in enumerate(TASKS[task]()):
        X, y, subjects = fold.training_set()
        trials, truth = join(fold.target)
        every, shuffled = np.arange(len(truth)), np.random.default_rng(0).permutation(y)
        for labels, cases in [
            (y, hazards(truth, number % (y.max() + 1))),
            (shuffled, [("shuffled source labels", every, every)]),
        ]:
            plain = build(TRANSFER, fold).fit(X, labels, subjects).predict(trials) == truth
            for case, given, scored in cases:
                model = build(TRANSFER, fold).fit(X, labels, subjects, trials[given])
                gains[case].append(
                    model.score(trials[scored], truth[scored]) - plain[scored].mean()
                )
    for case, values in gains.items():
        print(f"{task} {case:24}{mean_and_error(values):>12}, worst {100 * min(values):.0f}")


def scale(n_folds: int, mode: str) -> None:
    """Time the last folds of leave-one-subject-out on 100 simulated subjects."""
    rng = np.random.default_rng(0)
    subjects, y = np.repeat(np.arange(100), 45), rng.integers(2, size=4500)
    X = np.empty((4500, 64, 480))
    for subject in range(100):
        sources = rng.standard_normal((45, 64, 480))
        sources[np.arange(45), y[subjects == subject]] *= 1.2
        X[subjects == subject] = (np.eye(64) + rng.normal(size=(64, 64)) / 30) @ sources
    for subject in range(100 - n_folds, 100):
        own = subjects == subject
        given, trials, truth = Fold({}, [], [(X[own], y[own])]).split(mode)
        start = time.process_time()
        decoder = make_decoder(TRANSFER, sfreq=160).fit(X[~own], y[~own], subjects[~own], **given)
        score = decoder.score(trials, truth)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # on Linux
        print(
            f"{time.process_time() - start:.1f} s of CPU, peak {peak:.1f} GB, score {score:.2f}",
            flush=True,
        )
        del decoder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=["scores", "safety", "scale"])
    parser.add_argument("task", nargs="?", choices=list(TASKS), default="person")
    parser.add_argument("--modes", nargs="+", choices=MODES, default=["unlabeled-full"])
    names = [TRANSFER, ABLATED, "TS+MMI", *PEERS]
    parser.add_argument("--pipelines", nargs="+", choices=names, default=names)
    parser.add_argument("--folds", type=int, default=3, help="how many folds `scale` times")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)  # a new person is far from the training trials
    if arguments.figure == "scores":
        scores(arguments.task, arguments.modes, arguments.pipelines)
    elif arguments.figure == "safety":
        safety(arguments.task)
    else:
        scale(arguments.folds, arguments.modes[0])
