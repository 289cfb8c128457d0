"""The results of the controls' tasks as controls.csv, controls.json and a verdict."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from moabb_mmi._run.tasks import Outcome
from moabb_mmi.protocol.columns import CONTROL_COLUMNS
from moabb_mmi.protocol.controls import (
    CONTROLS,
    EYES_DECODER,
    IMAGERY,
    QUICK_DECODER,
    SHORTEST_WINDOW,
    Evidence,
    verdict,
)
from moabb_mmi.protocol.evaluations import NO_ADAPTATION, WITHIN
from moabb_mmi.protocol.metrics import METRICS
from moabb_mmi.study.control_tasks import ControlScoring, Surveying
from moabb_mmi.study.plan import Plan
from moabb_mmi.study.survey import ALL_CHANNELS, MOTOR_CHANNELS
from moabb_mmi.study.tasks import SubjectTask

# Folds share their training trials, which makes a score vary more than its test trials would.
_SHARED_TRAINING = 1.5


def control_records(plan: Plan, outcomes: Mapping[SubjectTask, Outcome]) -> dict[str, Any]:
    """Return the content of controls.json: all that the report needs of the controls."""
    rows, eeg, skipped = [], [], dict.fromkeys((*key, why) for key, why in plan.skipped.items())
    for task in plan.tasks:
        if task not in outcomes or not isinstance(task, Surveying | ControlScoring):
            continue
        outcome, place = outcomes[task], {"dataset": task.dataset, "subject": task.subject}
        result = outcome.result or {}
        reasons = dict(result.get("skipped", {}))
        scoring = {"evaluation": WITHIN.name, "adapt": NO_ADAPTATION.name}
        if isinstance(task, ControlScoring):
            scoring = {"evaluation": task.evaluation.name, "adapt": task.mode.name}
            if outcome.warnings:
                reasons[task.control.name] = outcome.warnings[0]
        shared = place | scoring | {"pipeline": task.pipeline, "metric": task.problem.metric}
        rows += [
            shared | row | {"scores": _finite(row["scores"])} for row in result.get("rows", ())
        ]
        eeg += [place | record for record in result.get("eeg", ())]
        skipped |= dict.fromkeys((task.dataset, *reason) for reason in reasons.items())
    return {
        "rows": rows,
        "skipped": [
            {"dataset": dataset, "control": control, "reason": reason}
            for dataset, control, reason in skipped
        ],
        "verdicts": _verdicts(rows, eeg, plan.controls),
        "eeg": eeg,
    }


def controls_table(records: dict[str, Any], level: str, metric: str | None) -> pd.DataFrame:
    """Return the rows of controls.csv: the pipelines' own if they have any, else the quick ones."""
    rows = [
        row | {"score": row["scores"].get(metric or row["metric"])}
        for row in records["rows"]
        if row["control"] in CONTROLS and (row["pipeline"] == QUICK_DECODER) == (level == "quick")
    ]
    columns = list(CONTROL_COLUMNS)
    if any(row["adapt"] != NO_ADAPTATION.name for row in rows):
        columns.append("adapt")
    return pd.DataFrame(rows, columns=columns)


def _finite(scores: dict[str, float]) -> dict[str, float]:
    return {metric: value for metric, value in scores.items() if math.isfinite(value)}


def _verdicts(
    rows: list[dict[str, Any]], eeg: list[dict[str, Any]], level: str
) -> list[dict[str, str]]:
    """Judge each data set by the means over its sessions."""
    verdicts = []
    for dataset in dict.fromkeys(record["dataset"] for record in eeg):
        sessions = [record for record in eeg if record["dataset"] == dataset]
        metric = sessions[0]["metric"]
        scores = pd.DataFrame(
            (row["control"], row["subject"], row["scores"].get(metric))
            for row in rows
            if (row["dataset"], row["evaluation"]) == (dataset, WITHIN.name)
            and row["pipeline"] in (QUICK_DECODER, EYES_DECODER)
        ).set_axis(["control", "subject", "score"], axis=1)
        means = scores.groupby(["control", "subject"])["score"].mean().groupby("control").mean()
        levels, variances = np.transpose([_null(record["counts"], metric) for record in sessions])
        error = math.sqrt(_SHARED_TRAINING * variances.mean() / len(sessions))
        evidence = Evidence(
            means.dropna().to_dict(), levels.mean(), error, *_motor_scores(sessions)
        )
        if text := verdict(evidence, METRICS[metric]):
            if level == "quick":
                text += " To score each pipeline on imagery alone, add --controls all."
            verdicts.append({"dataset": dataset, "text": text})
    return verdicts


def _motor_scores(sessions: list[dict[str, Any]]) -> list[float | None]:
    """Return the motor channels' mean score in the window at the cue, and in those from 1 s."""
    at_cue, later = [], []
    for record in sessions:
        for start, _, score in record["time"].get(MOTOR_CHANNELS, record["time"][ALL_CHANNELS]):
            if start >= IMAGERY.window[0]:
                later.append(score)
            elif abs(start) < SHORTEST_WINDOW / 2:
                at_cue.append(score)
    return [float(np.mean(scores)) if scores else None for scores in (at_cue, later)]


def _null(class_sizes: list[int], metric: str) -> tuple[float, float]:
    """Return the mean and the variance of a session's score without any signal."""
    sizes = np.array([size for size in class_sizes if size])
    if metric == "roc_auc":
        return 0.5, (sizes.sum() + 1) / (12 * sizes.prod())
    level = 1 / len(sizes)
    return level, level * (1 - level) * np.sum(1 / sizes) / len(sizes) ** 2
