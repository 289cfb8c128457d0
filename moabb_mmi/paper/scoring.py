"""From one subject's predictions to the paper's accuracies and confusion counts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from moabb_mmi.paper.folds import FIXED_SIZES, TREE, ExperimentFold, make_folds, predict_fold
from moabb_mmi.paper.published import (
    BEST_SIZE_ON_TEST,
    BINARY_EXPERIMENTS,
    CLASSES,
    FOUR_CLASS_EXPERIMENTS,
    SESSION_1,
    SIZE_FROM_TRAINING,
)
from moabb_mmi.paper.trials import Trials

_CELL = ["experiment", "method", "subject"]
_REPEAT = [*_CELL, "repeat"]


def count_outcomes(
    trials: Trials, subject: int, methods: Sequence[str], repeats: int, seed: int
) -> list[dict[str, object]]:
    """Run every fold, and count each pair of actual and predicted class in each repeat."""
    codes = np.array([CLASSES.index(label) for label in trials.labels])
    counts: dict[tuple[str, str, int], np.ndarray] = defaultdict(lambda: np.zeros((4, 4), int))
    for fold in make_folds(trials, subject, repeats, seed):
        for method, levels in predict_fold(trials, fold, methods).items():
            for experiment, actual, predicted in _decisions(fold, codes[fold.test], levels):
                np.add.at(counts[experiment, method, fold.repeat], (actual, predicted), 1)
    return [
        {
            "experiment": experiment,
            "method": method,
            "subject": subject,
            "repeat": repeat,
            "counts": matrix.tolist(),
        }
        for (experiment, method, repeat), matrix in counts.items()
    ]


def _decisions(
    fold: ExperimentFold, actual: np.ndarray, levels: np.ndarray
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    yield fold.experiment, actual, TREE.combine(levels).argmax(axis=1)
    if fold.experiment != SESSION_1:
        return
    # A level of the tree is the binary problem's decoder, and the folds are stratified for it too.
    for level, (left, right) in enumerate(TREE.splits):
        members = np.isin(actual, left + right)
        sides = np.isin(actual[members], right).astype(int)
        yield BINARY_EXPERIMENTS[level], sides, levels[members, level].argmax(axis=1)


def tabulate(outcomes: list[dict[str, object]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the accuracy of each repeat in %, and the four-class confusion counts.

    MMI-Selection gets its two rows here. The paper's is the size with the highest test accuracy
    for each subject and experiment, and the smallest of them in a tie.
    """
    table = pd.DataFrame(outcomes)
    table["correct"] = [int(np.trace(counts)) for counts in table["counts"]]
    table["trials"] = [int(np.sum(counts)) for counts in table["counts"]]
    table["accuracy"] = 100 * table["correct"] / table["trials"]
    table["size"] = table["method"].map(FIXED_SIZES).astype("Int64")
    table["method"] = table["method"].replace("MMI-Selection", SIZE_FROM_TRAINING)

    sized = table.dropna(subset="size").assign(method=BEST_SIZE_ON_TEST)
    means = sized.groupby([*_CELL, "size"], as_index=False)["accuracy"].mean().round(9)
    best = means.loc[means.groupby(_CELL)["accuracy"].idxmax(), [*_CELL, "size"]]
    table = pd.concat([table, sized.merge(best)]).sort_values(_REPEAT, ignore_index=True)

    return table.drop(columns="counts"), _confusion_counts(table)


def _confusion_counts(table: pd.DataFrame) -> pd.DataFrame:
    """Sum the four-class counts over the repeats, with a row for each pair of classes."""
    four_class = table[table["experiment"].isin(FOUR_CLASS_EXPERIMENTS)]
    rows = []
    for (experiment, method, subject), repeats in four_class.groupby(_CELL)["counts"]:
        matrix = np.sum(repeats.tolist(), axis=0)
        for row, actual in enumerate(CLASSES):
            for column, predicted in enumerate(CLASSES):
                rows.append((experiment, method, subject, actual, predicted, matrix[row, column]))
    return pd.DataFrame(rows, columns=[*_CELL, "actual", "predicted", "count"])
