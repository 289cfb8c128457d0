"""TS+MMI-Transfer against its peers on real EEG, on whole trials and on imagery alone.

python benchmarks/transfer.py [TASK ...] [--safety]
"""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import real_data
from sklearn.metrics import accuracy_score, balanced_accuracy_score, roc_auc_score
from sklearn.utils.metadata_routing import get_routing_for_object
from transfer_tasks import TASKS, Fold

from moabb_mmi import make_decoder
from moabb_mmi.transfer.peers import (
    CalibrationTangentLR,
    ProcrustesTangentLR,
    RecentredTangentLR,
    WeightedMeansMDM,
)

TRANSFER, PLAIN = "TS+MMI-Transfer", "TS+MMI"
WITHOUT_INFORMATION = f"{TRANSFER}, information=False"
PEERS = {
    "Recentred-TS+LR": RecentredTangentLR,
    "RPA+TS+LR": ProcrustesTangentLR,
    "MDWM": WeightedMeansMDM,
    "Calibration-TS+LR": CalibrationTangentLR,
}
PIPELINES_BY_MODE = {
    "none": [TRANSFER, PLAIN, "Recentred-TS+LR"],
    "unlabeled-full": [TRANSFER, PLAIN, "Recentred-TS+LR", WITHOUT_INFORMATION],
    "labeled-20": [TRANSFER, PLAIN, *PEERS],
}


def build(name: str, fold: Fold, mode: str = "none") -> Any:
    """Return a decoder; TS+MMI uses unlabelled trials in the one way that it can."""
    if name in PEERS:
        return PEERS[name](precomputed=fold.is_precomputed)
    options = {"sfreq": fold.sfreq, "precomputed": fold.is_precomputed}
    if name == PLAIN:
        recenter = "batch" if mode == "unlabeled-full" else None
        return make_decoder(PLAIN, recenter=recenter, **options)
    decoder = make_decoder(TRANSFER, **options)
    return decoder.set_params(classifier__information=name != WITHOUT_INFORMATION)


def score(name: str, fold: Fold, mode: str) -> dict[str, float]:
    """Return the accuracy on one target, and with two classes the ROC-AUC."""
    X, y, subjects = fold.training_set()
    given, trials, truth = fold.split(mode)
    if name == PLAIN and "y_target_labeled" in given:  # it trains on both
        X, y = real_data.joined([(X, y), (given["X_target_labeled"], given["y_target_labeled"])])
    model, offered = build(name, fold, mode), given | {"subjects": subjects}
    requested = get_routing_for_object(model).consumes("fit", set(offered))
    model.fit(X, y, **{argument: offered[argument] for argument in requested})
    scores = {"accuracy": accuracy_score(truth, model.predict(trials))}
    if len(model.classes_) == 2:
        scores["ROC-AUC"] = roc_auc_score(truth, model.decision_function(trials))
    return scores


def scores_by_subject(folds: list[Fold], mode: str) -> dict[str, pd.DataFrame]:
    """Return for each metric a table of subjects by pipelines, in %."""
    rows = []
    for fold, name in product(folds, PIPELINES_BY_MODE[mode]):
        for metric, value in score(name, fold, mode).items():
            rows.append((metric, fold.subject, name, 100 * value))
    table = pd.DataFrame(rows, columns=["metric", "subject", "pipeline", "score"])
    return {
        metric: part.pivot_table("score", "subject", "pipeline")
        for metric, part in table.groupby("metric")
    }


def print_scores(task: str) -> None:
    folds = list(TASKS[task]())
    cut_folds = [fold.imagery_alone() for fold in folds if not fold.is_precomputed]
    lead = f"{TRANSFER} minus it"
    real_data.print_header(task, "metric", "pipeline", "score", lead, "imagery alone", lead)
    for mode, names in PIPELINES_BY_MODE.items():
        whole, imagery = scores_by_subject(folds, mode), scores_by_subject(cut_folds, mode)
        for metric, name in product(whole, names):
            on_whole = real_data.score_and_lead(whole[metric], name, TRANSFER)
            on_imagery = real_data.score_and_lead(
                imagery.get(metric, pd.DataFrame()), name, TRANSFER
            )
            real_data.print_row(mode, metric, name, *on_whole, *on_imagery)


class Hazard(NamedTuple):
    """The ``rows`` of a target that are given without labels, and any ``proportions`` told."""

    name: str
    rows: np.ndarray
    proportions: np.ndarray | None = None


def hazards(y: np.ndarray, odd_class: int) -> Iterator[Hazard]:
    """Yield awkward sets of a target's trials, in which ``odd_class`` is frequent or absent."""
    n_classes = y.max() + 1
    place_in_class = pd.Series(y).groupby(y).cumcount().to_numpy()
    is_spared = place_in_class % (4 * (n_classes - 1)) == 0
    uneven = {
        "one class has 80%": np.flatnonzero((y == odd_class) | is_spared),
        "a class is absent": np.flatnonzero(y != odd_class),
    }
    for name, rows in uneven.items():
        yield Hazard(f"{name}, told", rows, np.bincount(y[rows], minlength=n_classes))
        yield Hazard(f"{name}, not told", rows)
    yield Hazard("sorted by class", np.argsort(y, kind="stable"))
    yield Hazard("only 5 trials", np.arange(5))


def print_safety(task: str) -> None:
    """Print what adapting gains over no target data, in balanced accuracy."""
    gains = []
    for number, fold in enumerate(TASKS[task]()):
        X, y, subjects = fold.training_set()
        trials, truth = real_data.joined(fold.target)
        unadapted = build(TRANSFER, fold).fit(X, y, subjects).predict(trials)
        for hazard in hazards(truth, odd_class=number % (y.max() + 1)):
            model = build(TRANSFER, fold)
            model.fit(X, y, subjects, trials[hazard.rows], target_proportions=hazard.proportions)
            adapted = model.predict(trials)
            for scored, rows in {"all trials": slice(None), "those given": hazard.rows}.items():
                before = balanced_accuracy_score(truth[rows], unadapted[rows])
                after = balanced_accuracy_score(truth[rows], adapted[rows])
                gains.append((hazard.name, scored, fold.subject, 100 * (after - before)))
    table = pd.DataFrame(gains, columns=["hazard", "scored", "subject", "gain"])
    real_data.print_header(task, "scored on", "gain", "worst target")
    for (hazard, scored), rows in table.groupby(["hazard", "scored"], sort=False):
        gain = real_data.interval(rows.groupby("subject")["gain"].mean())
        real_data.print_row(hazard, scored, gain, f"{rows['gain'].min():.0f}")


def main() -> None:
    parser = real_data.task_parser(__doc__, TASKS)
    parser.add_argument(
        "--safety", action="store_true", help="adapt to uneven, sorted or few unlabelled trials"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # of fallbacks, and of classes that are absent
    for task in arguments.tasks:
        if arguments.safety:
            print_safety(task)
        else:
            print_scores(task)


if __name__ == "__main__":
    main()
