"""The figures of docs/transfer.md. All but ``scale`` need the real EEG of MOABB_MMI_DATA."""

import argparse
import resource
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from transfer_tasks import TASKS, Fold, join

from moabb_mmi import make_decoder
from moabb_mmi.transfer.metric import Metric
from moabb_mmi.transfer.peers import (
    CalibrationTangentLR,
    ProcrustesTangentLR,
    RecentredTangentLR,
    WeightedMeansMDM,
)

TRANSFER, LOG_EUCLIDEAN = "TS+MMI-Transfer", "Log-Euclidean-TS+LR"
PEERS = {
    "Recentred-TS+LR": RecentredTangentLR,
    "RPA+TS+LR": ProcrustesTangentLR,
    "MDWM": WeightedMeansMDM,
    "Calibration-TS+LR": CalibrationTangentLR,
}
LABELLED_ONLY = ("RPA+TS+LR", "MDWM", "Calibration-TS+LR")
# What stands in for a part that is removed, and the modes in which the part acts.
PARTS = {
    "information term": ("unlabelled.maximise_information", lambda points, *_: points, "unlabeled"),
    "drift of the target": ("unlabelled.moving_mean", lambda rows: rows.mean(axis=0), "unlabeled"),
    "choice of the ridge": ("sources._RIDGES", (1.0,), ""),
    "weights of directions": ("sources.Metric", partial(Metric, exponent=0.0), ""),
    "weighing the sources": ("labelled.weigh_sources", lambda *_: (0.8, 0.74), "labeled"),
    "the target's own directions": ("labelled._OWN_SHARE", 0.0, "labeled"),
    "offsets of the sources": ("sources._OFFSET_SHARE", 0.0, "none"),
    "removing what lasts": ("metric._LASTING_SHARE", 0.0, "none"),
    "negative power": ("classifier.bend", lambda tangents: tangents, "none"),
    "averaging with TS+MMI": ("classifier._POOLED_SHARE", 1e-9, "none"),
}
GUARDS = ("classifier.looks_uneven", "classifier.comes_in_blocks")
MODES = ["none", "unlabeled-20", "unlabeled-50", "unlabeled-full", "labeled-20", "labeled-50"]


def build(name: str, fold: Fold, mode: str = "none") -> Any:
    """Return a decoder; TS+MMI uses unlabelled trials in the one way that it can."""
    if name in PEERS:
        return PEERS[name](precomputed=fold.options.get("precomputed", False))
    if name == "TS+MMI":
        recenter = "batch" if mode == "unlabeled-full" else None
        return make_decoder(name, recenter=recenter, **fold.options)
    if name == LOG_EUCLIDEAN:
        first = [] if "precomputed" in fold.options else [Covariances("oas")]
        return make_pipeline(*first, TangentSpace("logeuclid"), LogisticRegression(max_iter=1000))
    return make_decoder(TRANSFER, **fold.options)


def fit(model: Any, X: np.ndarray, y: np.ndarray, **offered: Any) -> Any:
    """Fit with the data that the model requests, as MOABB does."""
    wanted = get_routing_for_object(model).consumes("fit", set(offered))
    return model.fit(X, y, **{name: offered[name] for name in wanted})


def mean_and_error(values: Any) -> str:
    """Return the mean in percent, and its standard error over the folds."""
    return f"{100 * np.mean(values):.1f} ± {100 * np.std(values, ddof=1) / len(values) ** 0.5:.1f}"


def score(name: str, fold: Fold, mode: str) -> dict[str, float]:
    """Return the accuracy on one target, and with two classes the ROC-AUC."""
    X, y, subjects = fold.training_set()
    given, trials, truth = fold.split(mode)
    if name not in (TRANSFER, *PEERS) and "y_target_labeled" in given:  # it trains on both
        X, y = join([(X, y), (given["X_target_labeled"], given["y_target_labeled"])])
    model = fit(build(name, fold, mode), X, y, subjects=subjects, **given)
    if (evidence := model.decision_function(trials)).ndim > 1:
        return {"accuracy": np.mean(evidence.argmax(axis=1) == truth)}
    return {"accuracy": np.mean((evidence > 0) == truth), "ROC-AUC": roc_auc_score(truth, evidence)}


def scores(task: str, modes: list[str], pipelines: list[str]) -> None:
    """Print each pipeline's scores, and its paired difference from the first one."""
    found = defaultdict(list)
    for fold, mode, name in product(TASKS[task](), modes, pipelines):
        if mode.startswith("labeled") or name not in LABELLED_ONLY:
            for metric, value in score(name, fold, mode).items():
                found[mode, name, metric].append(value)
    for (mode, name, metric), values in found.items():
        gap = mean_and_error(np.subtract(values, found[mode, pipelines[0], metric]))
        print(f"{task} {mode:15}{name:20}{metric:9}{100 * np.mean(values):5.1f}  ({gap})")


def parts(task: str, modes: list[str]) -> None:
    """Print the scores, and what changes without each part."""
    folds = list(TASKS[task]())

    def measure(mode: str) -> dict[str, np.ndarray]:
        found = [score(TRANSFER, fold, mode) for fold in folds]
        return {metric: np.array([it[metric] for it in found]) for metric in found[0]}

    for mode in modes:
        whole = measure(mode)
        print(task, mode, *(f"{metric} {100 * it.mean():.1f}" for metric, it in whole.items()))
        for part, (name, stand_in, acts_in) in PARTS.items():
            if mode.startswith(acts_in):
                with patch(f"moabb_mmi.transfer.{name}", stand_in):
                    gaps = (mean_and_error(it - whole[key]) for key, it in measure(mode).items())
                print(f"  {part:28}" + "".join(f"{gap:>14}" for gap in gaps), flush=True)


def hazards(y: np.ndarray, odd_class: int) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    """Yield the trials that are given without labels, and their proportions if these are told."""
    every, place = np.arange(len(y)), np.zeros(len(y), int)
    for code in np.unique(y):
        place[y == code] = np.arange(np.sum(y == code))
    for case, given in {
        "one class has 80%": every[(y == odd_class) | (place % (4 * y.max()) == 0)],
        "a class absent": every[y != odd_class],
    }.items():
        yield f"{case}, told", given, np.bincount(y[given], minlength=y.max() + 1)
        yield case, given, None
    yield "sorted by class", np.argsort(y, kind="stable"), None
    yield "blocks of 15", np.lexsort((y, place // 15)), None
    yield "5 trials", every[:5], None


def safety(task: str) -> None:
    """Print what adapting gains over no target data, in balanced accuracy."""
    gains = defaultdict(list)
    for number, fold in enumerate(TASKS[task]()):
        X, y, subjects = fold.training_set()
        trials, truth = join(fold.target)
        every, shuffled = np.arange(len(truth)), np.random.default_rng(0).permutation(y)
        for labels, cases in [
            (y, hazards(truth, number % (y.max() + 1))),
            (shuffled, [("shuffled source labels", every, None)]),
        ]:
            plain = build(TRANSFER, fold).fit(X, labels, subjects).predict(trials)
            for case, given, shares in cases:
                model = build(TRANSFER, fold)
                model.fit(X, labels, subjects, trials[given], target_proportions=shares)
                answers = (model.predict(trials), plain)
                gains[case].append(
                    [
                        np.subtract(
                            *(balanced_accuracy_score(truth[rows], it[rows]) for it in answers)
                        )
                        for rows in (every, given)
                    ]
                )
    print(f"{task:32}{'on all trials':24}on those given")
    for case, values in gains.items():
        cells = (f"{mean_and_error(it)}, worst {100 * min(it):.0f}" for it in np.transpose(values))
        print(f"{case:32}" + "".join(f"{cell:24}" for cell in cells))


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
    parser.add_argument("figure", choices=["scores", "parts", "safety", "scale"])
    parser.add_argument("task", nargs="?", choices=list(TASKS), default="person")
    parser.add_argument("--modes", nargs="+", choices=MODES, default=["unlabeled-full"])
    names = [TRANSFER, "TS+MMI", *PEERS, LOG_EUCLIDEAN]
    parser.add_argument("--pipelines", nargs="+", choices=names, default=names)
    parser.add_argument("--folds", type=int, default=3, help="how many folds `scale` times")
    parser.add_argument("--unguarded", action="store_true", help="test neither shares nor blocks")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # of fallbacks, and of classes that are absent
    for guard in GUARDS if arguments.unguarded else ():
        patch(f"moabb_mmi.transfer.{guard}", lambda *_: False).start()
    if arguments.figure == "scores":
        scores(arguments.task, arguments.modes, arguments.pipelines)
    elif arguments.figure == "parts":
        parts(arguments.task, arguments.modes)
    elif arguments.figure == "safety":
        safety(arguments.task)
    else:
        scale(arguments.folds, arguments.modes[0])
