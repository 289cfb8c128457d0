"""The predictions of single trials, which a benchmark stores beside its results."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from moabb_mmi._formatting import Floats, Indices
from moabb_mmi._io.tables import tidy, unprotect

# The columns that tell which row of the results a prediction belongs to.
KEYS = (
    *("dataset", "subject", "session", "evaluation", "pipeline", "split", "adapt"),
    *("calibration_trials", "with_sources"),
)
_RESTORE = "Run the benchmark's command again, which restores it from the stored scores."


@dataclass(frozen=True, eq=False)
class Predictions:
    """One row for each tested trial. Classes are indices into the columns of ``probabilities``.

    ``decision`` is the evidence for the second of two classes, which unlike a probability does
    not round to ties. What a pipeline does not give is NaN.
    """

    fold: Indices
    label: Indices
    predicted: Indices
    probabilities: Floats
    decision: Floats
    classes: tuple[str, ...] = ()

    def columns(self) -> dict[str, Any]:
        """Return the arrays by name."""
        return {name: column for name, column in vars(self).items() if name != "classes"}

    def rows(self, chosen: np.ndarray) -> Self:
        """Return some of the trials."""
        return replace(self, **{name: column[chosen] for name, column in self.columns().items()})


def beside(results: object, name: str) -> Path | None:
    """Return a file of the benchmark that wrote these results, if they are a path and it exists."""
    if not isinstance(results, str | os.PathLike):
        return None
    path = Path(results)
    file = (path.parent if path.name == "results.csv" else path) / name
    return file if file.is_file() else None


def read_keyed(path: Path, *text: str, numbers: tuple[str, ...] = ()) -> pd.DataFrame:
    """Read a table that has the ``KEYS``, with names as they are written."""
    names = [*KEYS, *text]
    try:
        options: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
        table = pd.read_csv(path, dtype=dict.fromkeys(names, str), **options)
        for column in table.columns.intersection(names):
            codes, distinct = pd.factorize(table[column])
            table[column] = np.array([*(unprotect(tidy(it)) for it in distinct), ""], object)[codes]
        if missing := [name for name in (*names, *numbers) if name not in table]:
            raise ValueError(f"it has no column {missing[0]!r}")
        return table.astype(dict.fromkeys([*numbers, *table.filter(regex="^p_")], float))
    except ValueError as error:
        raise ValueError(f"{path} is not as it was written: {error}. {_RESTORE}") from error


def keys_of(table: pd.DataFrame, split: str | None = None) -> list[tuple[str, ...]]:
    """Return each row's key, spelled alike for loaded results and for ``read_keyed``."""
    cells = table[list(KEYS)].astype(object)
    cells = cells.where(cells.notna(), "").astype(str).assign(**{"split": split} if split else {})
    cells["adapt"] = cells["adapt"].replace("none", "")
    cells["calibration_trials"] = cells["calibration_trials"].str.removesuffix(".0")
    return list(cells.itertuples(index=False, name=None))


def with_predictions(frame: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Add to loaded results the columns ``predictions`` and ``predictions_unshuffled``."""
    table = read_keyed(path, "label", "predicted", numbers=("fold", "decision"))
    found: dict[tuple[str, ...], Predictions] = {}
    for _, own in table.groupby("dataset"):
        given = own.filter(regex="^p_").dropna(axis=1, how="all").columns.str.removeprefix("p_")
        classes = sorted({*given, *own["label"], *own["predicted"]})
        label, predicted = (pd.Index(classes).get_indexer(own[it]) for it in ("label", "predicted"))
        probabilities = own.reindex(columns=[f"p_{name}" for name in classes]).to_numpy(float)
        fold, decision = own["fold"].to_numpy(int), own["decision"].to_numpy()
        whole = Predictions(fold, label, predicted, probabilities, decision, tuple(classes))
        groups = list(own.groupby(list(KEYS)).indices.values())
        keys = keys_of(own.iloc[[rows[0] for rows in groups]])
        found |= {key: whole.rows(rows) for key, rows in zip(keys, groups, strict=True)}
    by_run = pd.Series(map(found.get, keys_of(frame, "runs")), frame.index, dtype=object)
    return frame.assign(
        predictions=pd.Series(map(found.get, keys_of(frame)), frame.index, dtype=object),
        predictions_unshuffled=by_run.where(frame["split"] == "shuffled"),
    )
