"""A task's result as rows of results.csv, predictions.csv, chance.csv and grid.csv."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from moabb_mmi.names import natural_key
from moabb_mmi.protocol.columns import (
    KEYS,
    KINDS,
    WRITTEN,
    Kind,
    prediction_columns,
    probability_column,
)
from moabb_mmi.protocol.confounds import ALTERNATING, alternating_sessions
from moabb_mmi.protocol.evaluations import BY_RUN
from moabb_mmi.study.plan import Entry
from moabb_mmi.study.scoring import Row

Result = dict[str, Any]


def results_table(results: dict[Entry, Result], metric: str | None) -> pd.DataFrame:
    """Return MOABB's rows, each with the settings that tell whether two are comparable."""
    rows = []
    for entry, result in results.items():
        chosen = metric or entry.task.problem.metric
        shared = _settings(entry) | {"sfreq": result["sfreq"], "metric": chosen}
        for row in sorted(result["rows"], key=lambda row: natural_key(row["session"])):
            cells = shared | row | _measures(row, chosen)
            if row["unshuffled"]:
                sound = _measures(row["unshuffled"], chosen)
                cells |= {f"{name}_unshuffled": value for name, value in sound.items()}
            rows.append(cells)
    table = pd.DataFrame(rows, columns=[*WRITTEN, "p_alternation"])
    table.loc[_is_alternating(table), "confound"] = ALTERNATING.name
    table = table[list(WRITTEN)]
    measures = {name: float for name in WRITTEN if KINDS[name] is Kind.MEASURE}
    return table.astype(measures | {"calibration_trials": "Int64"})


def predictions_table(entry: Entry, result: Result, classes: list[str]) -> pd.DataFrame:
    """Return a row for each trial in each fold that tests it, with a column for each class."""
    events, tables = np.array(entry.task.problem.events), []
    for keys, row in _keyed_rows(entry, result):
        columns = dict(row["predictions"])
        probabilities = np.transpose(columns.pop("probabilities"))
        for name, values in zip(events, probabilities, strict=True):
            columns[probability_column(name)] = values
        for name in ("label", "predicted"):
            columns[name] = events[columns[name]]
        tables.append(pd.DataFrame(keys | columns))
    return pd.concat(tables or [pd.DataFrame()]).reindex(columns=prediction_columns(classes))


def chance_table(entry: Entry, result: Result) -> pd.DataFrame:
    """Return the chance level and the p-value of each score, in every metric."""
    rows = [
        [*keys.values(), metric, *values]
        for keys, row in _keyed_rows(entry, result)
        for metric, values in row["chance"].items()
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "metric", "chance", "p_chance"], dtype=object)


def grid_table(entry: Entry, result: Result) -> pd.DataFrame:
    """Return the value that a grid chose for each parameter in each fold."""
    rows = []
    for keys, row in _keyed_rows(entry, result):
        for fold, choices in enumerate(row["choices"]):
            rows += [[*keys.values(), fold, *choice] for choice in choices.items()]
    return pd.DataFrame(rows, columns=[*KEYS, "fold", "parameter", "value"], dtype=object)


def _is_alternating(table: pd.DataFrame) -> pd.Series:
    """Mark the rows of sessions that alternate, as judged from all sessions of their data set."""
    is_alternating = pd.Series(False, table.index)
    for _, rows in table[table["confound"] == ""].groupby(["dataset", "variant"]):
        sessions = rows.groupby(["subject", "session"])
        verdicts = alternating_sessions(sessions["p_alternation"].min().tolist())
        is_alternating[rows.index] = np.array(verdicts)[sessions.ngroup()]
    return is_alternating


def _measures(row: Row, metric: str) -> dict[str, float | None]:
    chance, p = row["chance"].get(metric, (None, None))
    return {"score": row["scores"][metric], "chance": chance, "p_chance": p}


def _keyed_rows(entry: Entry, result: Result) -> Iterator[tuple[dict[str, Any], Row]]:
    """Yield each row, and the row by run that it may hold, with the cells that name its score."""
    shared = _settings(entry)
    for row in result["rows"]:
        keys = {name: row.get(name, shared.get(name)) for name in KEYS}
        yield keys, row
        if row["unshuffled"]:
            yield keys | {"split": BY_RUN.name}, row["unshuffled"]


def _settings(entry: Entry) -> dict[str, Any]:
    task, problem = entry.task, entry.task.problem
    return task.settings.columns(task.evaluation, task.mode) | {
        "variant": entry.variant,
        "subject": task.subject,
        "n_sessions": int(problem.dataset.n_sessions),
        "dataset": task.dataset,
        "pipeline": task.pipeline,
        "paradigm": problem.paradigm,
        "events": " ".join("_".join(name.split()) for name in problem.events),
        "simulated": problem.is_simulated,
        "dataset_arguments": problem.arguments,
    }
