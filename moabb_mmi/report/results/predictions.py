"""Reads the predictions of single trials, which a benchmark stores beside its results."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import tidy, unprotect
from moabb_mmi.protocol.columns import KEYS, probability_column
from moabb_mmi.protocol.evaluations import BY_RUN, SHUFFLED
from moabb_mmi.protocol.metrics import METRICS
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.protocol.scores import score

RESTORE = "Run the benchmark's command again, which restores it from the stored scores."
_PROBABILITY = probability_column("")
_ROUNDING = 1e-5  # scores are stored in single precision


def read_keyed(path: Path, *text: str, numbers: tuple[str, ...] = ()) -> pd.DataFrame:
    """Read a table that has the ``KEYS``, with names spelled as in loaded results."""
    names = [*KEYS, *text]
    try:
        # As text, since pandas' own numbers can be off by a bit, which would make and break ties.
        table = pd.read_csv(path, dtype=object, keep_default_na=False, na_values=[""])
        if "variant" not in table:  # as in format 3
            table["variant"] = ""
        for column in table.columns.intersection(names):
            codes, distinct = pd.factorize(table[column])
            spellings = [unprotect(tidy(cell)) for cell in distinct]
            table[column] = np.array([*spellings, ""], object)[codes]
        if missing := [name for name in (*names, *numbers) if name not in table]:
            raise ValueError(f"it has no column {missing[0]!r}")
        probabilities = [name for name in table if name.startswith(_PROBABILITY)]
        return table.astype(dict.fromkeys([*numbers, *probabilities], float))
    except ValueError as error:
        raise ValueError(f"{path} is not as it was written: {error}. {RESTORE}") from error


def keys_of(table: pd.DataFrame, split: str | None = None) -> list[tuple[str, ...]]:
    """Return each row's key, spelled alike for loaded results and for ``read_keyed``."""
    cells = table[list(KEYS)].astype(object)
    cells = cells.where(cells.notna(), "").astype(str)
    if split:
        cells["split"] = split
    cells["adapt"] = cells["adapt"].replace("none", "")
    cells["calibration_trials"] = cells["calibration_trials"].str.removesuffix(".0")
    return list(cells.itertuples(index=False, name=None))


def with_predictions(frame: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Add to loaded results the columns ``predictions`` and ``predictions_unshuffled``.

    Raises a ValueError if the file has other trials than those behind the scores.
    """
    stored = _read_predictions(path)
    as_scored = pd.Series(map(stored.get, keys_of(frame)), frame.index, dtype=object)
    by_run = pd.Series(map(stored.get, keys_of(frame, BY_RUN.name)), frame.index, dtype=object)
    has_second_score = (frame["split"] == SHUFFLED.name) & frame["score_unshuffled"].notna()
    frame = frame.assign(
        predictions=as_scored, predictions_unshuffled=by_run.where(has_second_score)
    )
    for row in frame.itertuples():
        if not _has_its_trials(row):
            raise ValueError(
                f"{path} has lost or changed rows: it does not give the score of {row.pipeline} "
                f"for subject {row.subject}. {RESTORE}"
            )
    return frame


def _read_predictions(path: Path) -> dict[tuple[str, ...], Predictions]:
    table = read_keyed(path, "label", "predicted", numbers=("fold", "decision"))
    # The columns' order is that of the classes' codes, which tidying their names could change.
    columns = {
        tidy(name.removeprefix(_PROBABILITY)): name
        for name in table
        if name.startswith(_PROBABILITY)
    }
    stored: dict[tuple[str, ...], Predictions] = {}
    for _, rows in table.groupby("dataset"):
        named = {*rows["label"], *rows["predicted"]}
        if unknown := named - set(columns):
            raise ValueError(
                f"{path} is not as it was written: it has no column "
                f"{probability_column(min(unknown))!r}. {RESTORE}"
            )
        classes = [name for name in columns if name in named or rows[columns[name]].notna().any()]
        whole = Predictions(
            rows["fold"].to_numpy(int),
            pd.Index(classes).get_indexer(rows["label"]),
            pd.Index(classes).get_indexer(rows["predicted"]),
            rows[[columns[name] for name in classes]].to_numpy(float),
            rows["decision"].to_numpy(),
            tuple(classes),
        )
        groups = list(rows.groupby(list(KEYS)).indices.values())
        keys = keys_of(rows.iloc[[group[0] for group in groups]])
        stored |= {key: whole.rows(group) for key, group in zip(keys, groups, strict=True)}
    return stored


def _has_its_trials(row: Any) -> bool:
    """Check a row's predictions against the trials that it counts, and against its scores."""
    first, second = row.predictions, row.predictions_unshuffled
    if not isinstance(first, Predictions):
        return True  # it has none, which is plain to see
    n_trials = sum(json.loads(row.class_counts or "{}").values())
    # A learning curve tests some trials, and any other scheme all of them in each repeat.
    is_curve = pd.notna(row.calibration_trials)
    pairs = [(first, row.score)]
    if pd.notna(row.score_unshuffled):
        pairs.append((second, row.score_unshuffled))
    for predictions, recorded in pairs:
        if not isinstance(predictions, Predictions):
            return False
        if n_trials and not is_curve and len(predictions.label) % n_trials:
            return False
        if row.metric in METRICS and abs(score(predictions, row.metric) - recorded) > _ROUNDING:
            return False
    per_fold = len(first.label) // len(np.unique(first.fold))
    return pd.isna(row.samples_test) or per_fold == row.samples_test
