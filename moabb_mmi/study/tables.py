"""A task's result as rows of results.csv, predictions.csv and chance.csv."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from moabb_mmi.names import natural_key
from moabb_mmi.report.results.predictions import KEYS
from moabb_mmi.study.tasks import Scoring

_COLUMNS = (
    *("score", "time", "samples", "samples_test", "n_classes", "subject", "session", "channels"),
    *("n_sessions", "dataset", "pipeline", "metric", "evaluation", "paradigm", "events", "fmin"),
    *("fmax", "tmin", "tmax", "resample", "cv", "seed", "simulated", "sfreq", "adapt"),
    *("uses_target", "calibration_trials", "with_sources", "channel_choice", "channels_left_out"),
    *("class_counts", "dataset_arguments", "split", "confound", "score_unshuffled", "chance"),
    *("p_chance", "chance_unshuffled", "p_chance_unshuffled"),
)
_NUMBERS = {"fmax": float, "tmax": float, "resample": float, "calibration_trials": "Int64"}
_NUMBERS |= {name: float for name in _COLUMNS if "chance" in name or name.startswith("score")}


def results_table(results: dict[Scoring, dict[str, Any]], metric: str | None) -> pd.DataFrame:
    """Return MOABB's rows, each with the settings that tell whether two are comparable."""
    rows = []
    for task, result in results.items():
        chosen = metric or task.supply.problem.metric
        shared = _settings(task) | {"sfreq": result["sfreq"], "metric": chosen}
        for row in sorted(result["rows"], key=lambda row: natural_key(row["session"])):
            measures: dict[str, float] = {}
            for suffix, own in (("", row), ("_unshuffled", row["unshuffled"])):
                if own:
                    values = [own["scores"][chosen], *own["chance"].get(chosen, ())]
                    names = (name + suffix for name in ("score", "chance", "p_chance"))
                    measures |= dict(zip(names, values, strict=False))
            rows.append(row | shared | {"chance": None} | measures)
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_NUMBERS)


def predictions_table(task: Scoring, result: dict[str, Any], classes: list[str]) -> pd.DataFrame:
    """Return a row for each trial in each fold that tests it, with a column for each class."""
    events, tables = np.array(task.supply.problem.events), []
    for keys, row in _keyed_rows(task, result):
        own = row["predictions"]
        names = {name: events[own[name]] for name in ("label", "predicted")}
        probabilities = dict(
            zip(np.char.add("p_", events), np.transpose(own["probabilities"]), strict=True)
        )
        tables.append(pd.DataFrame(keys | own | names | probabilities | {"probabilities": None}))
    columns = [*KEYS[:3], "run", "trial", *KEYS[3:], "fold", "label", "predicted"]
    columns += [*(f"p_{name}" for name in classes), "decision"]
    return pd.concat(tables or [pd.DataFrame()]).reindex(columns=columns)


def chance_table(task: Scoring, result: dict[str, Any]) -> pd.DataFrame:
    """Return the chance level and the p-value of each score, in every metric."""
    rows = [
        [*keys.values(), metric, *values]
        for keys, row in _keyed_rows(task, result)
        for metric, values in row["chance"].items()
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "metric", "chance", "p_chance"], dtype=object)


def _keyed_rows(
    task: Scoring, result: dict[str, Any]
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    shared = _settings(task)
    return [
        ({name: (own | shared | {"split": split}).get(name) for name in KEYS}, own)
        for row in result["rows"]
        for split, own in ((shared["split"], row), ("runs", row["unshuffled"]))
        if own
    ]


def _settings(task: Scoring) -> dict[str, Any]:
    problem, preparation = task.supply.problem, asdict(task.supply.preparation)
    channels = preparation.pop("channels")
    preparation["fmin"] = preparation["fmin"] or 0.0  # two empty cells mean "not recorded"
    if problem.has_window:  # files of epochs give their own end
        preparation["tmin"], preparation["tmax"] = map(float, problem.dataset.interval)
    return preparation | {
        "subject": task.subject,
        "n_sessions": int(problem.dataset.n_sessions),
        "dataset": task.dataset,
        "pipeline": task.pipeline,
        "evaluation": task.evaluation,
        "paradigm": problem.paradigm,
        "events": " ".join("_".join(name.split()) for name in problem.events),
        "cv": task.splitting.cv(task.evaluation, task.adapt),
        "split": task.splitting.split,
        "seed": task.splitting.seed,
        "simulated": problem.is_simulated,
        "adapt": task.adapt,
        "channel_choice": ",".join(channels or ["all"]),
        "dataset_arguments": problem.arguments,
    }
