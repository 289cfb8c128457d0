"""Checks results from any source, and gives them every column of the schema."""

import contextlib
import json
import re
from typing import Any

import numpy as np
import pandas as pd

from moabb_mmi._io.cells import column_key
from moabb_mmi.names import channel_key
from moabb_mmi.protocol.columns import REQUIRED, Kind, named
from moabb_mmi.protocol.evaluations import CALIBRATION, NO_ADAPTATION, recorded_evaluation
from moabb_mmi.protocol.metrics import metric_of
from moabb_mmi.report.results.files import as_flags, as_labels, as_subjects, read_results
from moabb_mmi.report.results.sources import Results as Results
from moabb_mmi.report.results.sources import sources_of

_TWO_CLASS_PARADIGMS = ("LeftRightImagery", "FilterBankLeftRightImagery", "P300")
# These arguments of a data set change no score of a subject that it has.
_HARMLESS_ARGUMENTS = ("subjects", "accept")
_SIMULATED_NAME = re.compile("^fake|simulat|surrogate|synthetic", re.IGNORECASE)


def load_results(results: Results) -> pd.DataFrame:
    """Return a checked copy of the results that has every protocol column."""
    frames = [
        _completed(source if isinstance(source, pd.DataFrame) else read_results(source))
        for source in sources_of(results)
    ]
    return frames[0] if len(frames) == 1 else joined(frames)


def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join loaded results, and spell their subjects and channels alike."""
    return _completed(pd.concat(frames, ignore_index=True))


def _completed(given: pd.DataFrame) -> pd.DataFrame:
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
    for column in named(Kind.TEXT):
        cells = frame.get(column, pd.Series("", index=frame.index))
        frame[column] = cells.astype(object).where(cells.notna(), "").astype(str)
    for column in named(Kind.MEASURE, Kind.COUNT):
        try:
            frame[column] = frame[column].astype(float) if column in frame else np.nan
        except (TypeError, ValueError) as error:
            raise ValueError(f"The column {column!r} must hold numbers: {error}.") from error
    for column in named(Kind.FLAG):
        cells = frame.get(column, pd.Series("", index=frame.index, name=column))
        frame[column] = as_flags(cells, "Row").astype("boolean")
    _settle_adaptation(frame)
    _settle_recordings(frame)

    evaluations = {name: recorded_evaluation(name).name for name in set(frame["evaluation"])}
    frame["evaluation"] = frame["evaluation"].map(evaluations)
    frame["by_run"] = frame["by_run"].fillna(False).astype(bool)
    frame["events"] = frame["events"].map(lambda events: " ".join(sorted(events.split())))
    frame["n_classes"] = _class_counts(frame)
    is_named_so = frame["dataset"].map(_SIMULATED_NAME.search).notna()
    frame["simulated"] = is_named_so | frame["simulated"].fillna(False).astype(bool)
    _complete_metric(frame)
    _check_scores(frame)
    return frame


def as_given(frame: pd.DataFrame) -> pd.DataFrame:
    """Leave the variants out of loaded results, unless a data set has nothing else."""
    is_given = frame["variant"] == ""
    return frame[is_given | ~is_given.groupby(frame["dataset"]).transform("any")]


def _check_scores(frame: pd.DataFrame) -> None:
    if frame["score"].isna().all():
        raise ValueError("The results hold no score. Check that the run finished a subject.")
    most = frame["metric"].map(lambda name: metric_of(name).most)
    impossible = frame[(frame["score"] > most + 1e-6) | np.isinf(frame["score"])]
    if len(impossible):
        row = impossible.iloc[0]
        raise ValueError(
            f"{row.pipeline!r} has the score {row.score:g} for subject {row.subject}, but MOABB's "
            "scores are fractions of 1. Divide percentages by 100, or use the original file."
        )


def _settle_adaptation(frame: pd.DataFrame) -> None:
    modes = frame["adapt"].str.strip().str.casefold()
    frame["adapt"] = modes.mask(modes == NO_ADAPTATION.name, "")
    is_curve = frame["adapt"] == CALIBRATION.name
    if (is_curve & frame["calibration_trials"].isna()).any():
        raise ValueError(
            "Some results with adapt = calibration have no calibration_trials. Fill in the number "
            "of the target's own labelled trials, or remove those rows."
        )
    frame["with_sources"] = frame["with_sources"].where(is_curve)


def _settle_recordings(frame: pd.DataFrame) -> None:
    """Give equal channel choices and arguments one spelling, and check the class counts."""
    spellings: dict[frozenset[str], str] = {frozenset([""]): "", frozenset(["all"]): ""}
    choices = {}
    for cell in sorted(set(frame["channel_choice"])):
        electrodes = frozenset(map(channel_key, cell.split(",")))
        choices[cell] = spellings.setdefault(electrodes, cell)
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
        content = json.loads(cell or "{}")
        if isinstance(content, dict):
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
    n_events = frame["events"].map(lambda events: len(events.split()))
    return counts.fillna(n_events.where(n_events > 1))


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
    was_assumed = frame["metric_assumed"].fillna(False).astype(bool)  # if loaded before
    frame["metric_assumed"] = is_assumed | was_assumed
