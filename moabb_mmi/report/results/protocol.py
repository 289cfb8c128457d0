"""How a score was obtained: what must be equal before two scores may be compared."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from moabb_mmi._io.tables import column_key
from moabb_mmi.names import channel_key, name_key
from moabb_mmi.report.results.files import (
    COUNTS,
    FLAGS,
    MEASURES,
    REQUIRED,
    TEXT,
    as_flags,
    as_labels,
    as_subjects,
    read_results,
)
from moabb_mmi.report.results.metrics import Metric, metric_of

Results: TypeAlias = str | os.PathLike[str] | pd.DataFrame

CALIBRATION = "calibration"
# Stands before the name of shuffled folds whose scores were replaced by those by run.
BY_RUN = "by run, in place of "
_EVALUATIONS = {
    "within": "within",
    "withinsession": "within",
    "crosssession": "cross-session",
    "crosssubject": "cross-subject",
}
_TWO_CLASS_PARADIGMS = ("LeftRightImagery", "FilterBankLeftRightImagery", "P300")
# These arguments of a data set change no score of a subject that it has.
_HARMLESS_ARGUMENTS = ("subjects", "accept")
_SIMULATED_NAME = re.compile("^fake|simulat|surrogate|synthetic", re.IGNORECASE)


@dataclass(frozen=True)
class Protocol:
    """The settings that a group of scores shares. Empty text or None means not recorded.

    No adaptation, all channels and a data set's default arguments are empty text too, so that
    such rows join those that have no column for them.
    """

    dataset: str
    evaluation: str
    metric: str
    paradigm: str
    events: str
    n_classes: float | None
    fmin: float | None
    fmax: float | None
    tmin: float | None
    tmax: float | None
    resample: float | None
    cv: str
    data_size: float | None
    simulated: bool
    metric_assumed: bool
    adapt: str
    calibration_trials: float | None
    with_sources: bool | None
    channel_choice: str
    dataset_arguments: str

    @property
    def evaluation_name(self) -> str:
        """The evaluation in words."""
        names = {"within": "within-session", "": "evaluation not recorded"}
        return names.get(self.evaluation, self.evaluation)

    @property
    def scale(self) -> Metric:
        """Which way the metric is better, and how it is written."""
        return metric_of(self.metric)

    @property
    def metric_label(self) -> str:
        """The metric with its unit, for an axis or a caption."""
        unit = self.scale.suffix.strip()
        return f"{self.metric_name} in {unit}" if unit else self.metric_name

    @property
    def metric_name(self) -> str:
        """The metric in words."""
        name = self.scale.label
        return f"{name} (assumed)" if self.metric_assumed else name

    @property
    def band(self) -> str:
        """The band in words, if it is recorded."""
        if self.fmax is not None:
            return f"{self.fmin or 0:g}–{self.fmax:g} Hz"
        return "" if self.fmin is None else f"above {self.fmin:g} Hz" if self.fmin else "unfiltered"

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of the data set that differ from its defaults."""
        return json.loads(self.dataset_arguments or "{}")

    @property
    def target(self) -> str:
        """Whose trials were on offer."""
        return "the test person" if self.evaluation == "cross-subject" else "the test session"

    @property
    def mode_label(self) -> str:
        """The label that every figure and table of an adapted score carries."""
        if self.calibration_trials is not None:
            trials = f"{self.calibration_trials:g} of {self.target}’s labelled trials"
            return f"{self.adapt} on {trials}, {self.training(self.with_sources)}"
        return self.adapt and f"{self.adapt} (uses {self.target}’s trials)"

    @property
    def mode_notice(self) -> str:
        """A sentence on which trials of the target the pipelines were given."""
        if not (mode := re.fullmatch(r"(un)?labeled-(\d+|full)", self.adapt)):
            return ""
        is_full = mode[2] == "full"
        return (
            f"The pipelines were given {'all' if is_full else f'the first {mode[2]}%'} of "
            f"{self.target}’s trials, {'without' if mode[1] else 'with'} their labels, and were "
            f"scored on {'those same trials' if is_full else 'the rest'}."
        )

    def training(self, with_sources: bool | None) -> str:
        """Name the training data of a point on a learning curve."""
        if with_sources is None:
            return "other recordings not recorded"
        others = "other people" if self.evaluation == "cross-subject" else "other sessions"
        return f"with {others}" if with_sources else "own trials alone"

    def settings(self) -> list[str]:
        """Return a phrase for each recorded setting other than data set and evaluation."""
        end = "the trial's end" if self.tmax is None else f"{self.tmax:g} s"
        is_evident = self.n_classes in (None, len(self.events.split()))
        phrases = [
            self.events.replace(" ", ", "),
            not is_evident and f"{self.n_classes:g} classes",
            self.metric_name,
            self.paradigm,
            self.cv,
            self.band,
            self.tmin is not None and f"{self.tmin:g} s to {end}",
            self.resample and f"resampled to {self.resample:g} Hz",
            self.data_size and f"training size {self.data_size:g}",
            self.channel_choice and f"channels {self.channel_choice.replace(',', ', ')}",
            *(f"{name}={value!r}" for name, value in self.arguments.items()),
            self.mode_label,
        ]
        return [phrase for phrase in phrases if isinstance(phrase, str) and phrase]


PROTOCOL_COLUMNS = tuple(field.name for field in fields(Protocol))


def load_results(results: Results) -> pd.DataFrame:
    """Return a checked copy of the results that has every protocol column."""
    given = results if isinstance(results, pd.DataFrame) else read_results(results)
    frame = given.rename(columns=column_key).reset_index(drop=True)
    missing = [column for column in REQUIRED if column not in frame]
    if missing:
        raise ValueError(f"The results have no column {missing[0]!r}. They need {REQUIRED}.")
    for column in ("dataset", "subject", "pipeline"):
        if frame[column].isna().any():
            raise ValueError(f"Some results have no {column}. Fill it in, or remove those rows.")
    frame["subject"] = as_subjects(as_labels(frame, "subject"))
    for column in frame.columns.intersection(["class_counts", "dataset_arguments"]):
        frame[column] = [json.dumps(x) if isinstance(x, dict) else x for x in frame[column]]
    for column in TEXT:
        cells = frame.get(column, pd.Series("", index=frame.index))
        frame[column] = cells.astype(object).where(cells.notna(), "").astype(str)
    for column in (*MEASURES, *COUNTS, "data_size", "permutation"):
        try:
            frame[column] = frame[column].astype(float) if column in frame else np.nan
        except (TypeError, ValueError) as error:
            raise ValueError(f"The column {column!r} must hold numbers: {error}.") from error
    for column in FLAGS:
        cells = frame.get(column, pd.Series("", index=frame.index, name=column))
        frame[column] = as_flags(cells, "Row").astype("boolean")
    _settle_adaptation(frame)
    _settle_recordings(frame)

    frame["evaluation"] = frame["evaluation"].map(
        lambda name: _EVALUATIONS.get(name_key(name).strip(".").removesuffix("evaluation"), name)
    )
    frame["events"] = frame["events"].map(lambda events: " ".join(sorted(events.split())))
    frame["n_classes"] = _class_counts(frame)
    is_named_so = frame["dataset"].map(_SIMULATED_NAME.search).notna()
    frame["simulated"] = is_named_so | frame["simulated"].fillna(False).astype(bool)
    _complete_metric(frame)
    _check_scores(frame)
    return frame


def by_protocol(frame: pd.DataFrame) -> Iterator[tuple[Protocol, pd.DataFrame]]:
    """Split loaded results into groups of comparable rows, in an order that ignores row order."""
    groups = frame.groupby(list(PROTOCOL_COLUMNS), dropna=False)
    for key, rows in sorted(groups, key=lambda group: (group[0][0], group[0][1] != "within")):
        yield Protocol(*map(_plain, key)), rows


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    return value.item() if isinstance(value, np.generic) else value


def _check_scores(frame: pd.DataFrame) -> None:
    if frame["score"].isna().all():
        raise ValueError("The results hold no score. Check that the run finished a subject.")
    most = frame["metric"].map(lambda name: metric_of(name).most)
    for row in frame[(frame["score"] > most + 1e-6) | np.isinf(frame["score"])].itertuples():
        raise ValueError(
            f"{row.pipeline!r} has the score {row.score:g} for subject {row.subject}, but MOABB's "
            "scores are fractions of 1. Divide percentages by 100, or use the original file."
        )


def _settle_adaptation(frame: pd.DataFrame) -> None:
    modes = frame["adapt"].str.strip().str.casefold()
    frame["adapt"] = modes.mask(modes == "none", "")
    is_curve = frame["adapt"] == CALIBRATION
    if (is_curve & frame["calibration_trials"].isna()).any():
        raise ValueError(
            "Some results with adapt = calibration have no calibration_trials. Fill in the number "
            "of the target's own labelled trials, or remove those rows."
        )
    frame["with_sources"] = frame["with_sources"].where(is_curve)


def _settle_recordings(frame: pd.DataFrame) -> None:
    """Give equal channel choices and arguments one spelling, and check the class counts."""
    spellings: dict[frozenset[str], str] = {frozenset([""]): "", frozenset(["all"]): ""}
    choices = {
        cell: spellings.setdefault(frozenset(map(channel_key, cell.split(","))), cell)
        for cell in sorted(set(frame["channel_choice"]))
    }
    frame["channel_choice"] = frame["channel_choice"].map(choices)
    frame["dataset_arguments"] = frame["dataset_arguments"].map(_settled_arguments)
    for cell in frame["class_counts"].unique():
        counts = _json_object(cell, "class_counts").values()
        if not all(isinstance(count, int | float) and count >= 0 for count in counts):
            raise ValueError(f"The class_counts {cell!r} must give a number for each class.")


def _settled_arguments(cell: str) -> str:
    given = _json_object(cell, "dataset_arguments")
    kept = {name: value for name, value in given.items() if name not in _HARMLESS_ARGUMENTS}
    return json.dumps(kept, sort_keys=True, ensure_ascii=False) if kept else ""


def _json_object(cell: str, column: str) -> dict[str, Any]:
    with contextlib.suppress(ValueError):
        if isinstance(content := json.loads(cell or "{}"), dict):
            return content
    raise ValueError(
        f"The {column} {cell!r} are not a JSON object. Use the original file, or empty the column."
    )


def _class_counts(frame: pd.DataFrame) -> pd.Series:
    # MOABB records no class count for a failed fit, which must stay with its neighbours.
    counts = frame["n_classes"].where(frame["n_classes"] > 1)
    task = [frame[column] for column in ("dataset", "evaluation", "paradigm", "events")]
    for keys in ([*task, frame["subject"]], task):
        counts = counts.fillna(counts.groupby(keys).transform("max"))
    named = frame["events"].map(lambda events: len(events.split()))
    return counts.fillna(named.where(named > 1))


def _complete_metric(frame: pd.DataFrame) -> None:
    """Name the metric of rows that do not, from MOABB's columns or else from its defaults."""
    frame["metric"] = frame["metric"].map(column_key)
    # With several scorers MOABB adds a column for each, and repeats the first as the score.
    for column in frame.filter(regex="^score_(?!(un)?shuffled)"):
        if pd.to_numeric(frame[column], errors="coerce").astype(float).equals(frame["score"]):
            frame.loc[frame["metric"] == "", "metric"] = column.removeprefix("score_")
    two_classes = (frame["n_classes"] == 2) | frame["paradigm"].isin(_TWO_CLASS_PARADIGMS)
    default = np.select([two_classes, frame["n_classes"] > 2], ["roc_auc", "accuracy"], "")
    is_assumed = (frame["metric"] == "") & (default != "")
    frame["metric"] = frame["metric"].mask(is_assumed, default)
    was_assumed = frame.get("metric_assumed", pd.Series(False, frame.index))  # if loaded before
    frame["metric_assumed"] = is_assumed | was_assumed.astype(str).eq("True")
