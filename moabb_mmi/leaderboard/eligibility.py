"""Why a pipeline's scores may not stand beside those of MOABB's tables."""

from collections.abc import Iterator

import pandas as pd

from moabb_mmi.leaderboard.standard import ALL_CLASSES, BINARY_TABLES, WholeDataset, published_table
from moabb_mmi.names import listed
from moabb_mmi.protocol.evaluations import WITHIN
from moabb_mmi.report.results.comparison import left_out_channels
from moabb_mmi.report.results.protocol import Protocol

_BAND = (8, 32)
_FOLDS = 5
# A last trial whose window runs past the end of its file is lost in the standard protocol too.
_LOST_TRIALS = 1
_PARADIGMS = ("", "MotorImagery", "LeftRightImagery")


def classes_run(protocol: Protocol, dataset: WholeDataset, stated: list[str]) -> tuple[str, ...]:
    """Return the sorted classes: recorded, evident, or stated by the user. Empty if unknown."""
    if protocol.events:
        return tuple(protocol.events.split())
    if protocol.paradigm.endswith("LeftRightImagery"):
        return ("left_hand", "right_hand")
    if protocol.n_classes == len(dataset.events) or len(dataset.events) == 2:
        return dataset.events
    return tuple(sorted(stated))


def table_for(classes: tuple[str, ...], dataset: WholeDataset) -> str | None:
    """Return the table that has a column for these classes of this data set."""
    if classes in BINARY_TABLES:
        table = BINARY_TABLES[classes]
    elif classes == dataset.events:
        table = ALL_CLASSES
    else:
        return None
    return table if dataset.name in published_table(table).columns else None


def unrecorded(protocol: Protocol) -> list[str]:
    """Name the settings that the results cannot prove."""
    recorded = {
        "evaluation": protocol.evaluation,
        "metric": protocol.metric and not protocol.metric_assumed,
        "classes": protocol.events,
        "band": protocol.fmin is not None and protocol.fmax is not None,
        "window": protocol.tmin is not None,
        "cross-validation": protocol.cv,
    }
    return [name for name, value in recorded.items() if not value]


def class_faults(
    protocol: Protocol, dataset: WholeDataset, classes: tuple[str, ...]
) -> Iterator[str]:
    """Yield what is wrong with the classes and their metric."""
    if not classes:
        yield (
            "the results do not show which classes were used; name them with events=[...] "
            "(--events)"
        )
        return
    if protocol.n_classes not in (None, len(classes)):
        yield f"it was scored on {protocol.n_classes:g} classes, not on {listed(classes)}"
    if table_for(classes, dataset) is None:
        tasks = dict.fromkeys([dataset.events, *BINARY_TABLES])
        choices = [" ".join(task) for task in tasks if table_for(task, dataset)]
        yield (
            f"no table has the classes {listed(classes)} for this data set; "
            f"use {' or '.join(map(repr, choices))}"
        )
    metric = "roc_auc" if len(classes) == 2 else "accuracy"
    if protocol.metric not in ("", metric) and not protocol.metric_assumed:
        yield f"the metric is {protocol.metric}, but the table's is {metric}"


def setting_faults(protocol: Protocol, dataset: WholeDataset) -> Iterator[str]:
    """Yield each recorded setting that departs from the standard."""
    if protocol.evaluation not in ("", WITHIN.name):
        yield f"the evaluation is {protocol.evaluation}, but the tables are within-session"
    if protocol.paradigm not in _PARADIGMS:
        yield f"the paradigm is {protocol.paradigm}, not MotorImagery or LeftRightImagery"
    if protocol.cv not in ("", f"{_FOLDS}-fold"):
        yield f"the cross-validation is {protocol.cv}, not {_FOLDS}-fold"
    if protocol.band and (protocol.fmin, protocol.fmax) not in (_BAND, (None, _BAND[1])):
        yield f"the band is {protocol.band}, not {_BAND[0]}–{_BAND[1]} Hz"
    if protocol.tmin or protocol.tmax not in (None, dataset.duration):
        window = f"{protocol.tmin or 0:g} to {protocol.tmax or dataset.duration:g} s"
        yield f"the window is {window}, not the whole trial (0 to {dataset.duration:g} s)"
    if protocol.resample is not None and protocol.resample <= 2 * _BAND[1]:
        yield f"resampling to {protocol.resample:g} Hz cuts into the band"
    if protocol.variant:
        yield f"it is the variant {protocol.variant}; run those settings on their own"
    if protocol.data_size is not None:
        yield "it is a learning curve, trained on part of each fold"
    if protocol.adapt:
        yield f"it was given trials of the test person or session (adapt is {protocol.adapt})"
    if protocol.channel_choice:
        yield f"it ran on chosen channels ({listed(protocol.channel_choice.split(','))})"
    if protocol.departures not in ("", dataset.departures):
        yield f"it was read otherwise than for the tables ({protocol.departures})"
    # Sessions are checked by counting them.
    changed = [
        f"{name}={value!r}" for name, value in protocol.arguments.items() if name != "sessions"
    ]
    if changed:
        yield f"the data set was made with {listed(changed)}, not with its defaults"


def coverage_faults(rows: pd.DataFrame, dataset: WholeDataset, n_classes: int) -> Iterator[str]:
    """Yield what one pipeline's scored rows lack, or have too much of."""
    yield from _session_faults(rows, dataset)
    yield from _channel_faults(rows, dataset)
    yield from _trial_faults(rows, dataset, n_classes)
    if not rows["score"].between(0, 1 + 1e-6).all():
        yield "it has scores outside 0 to 1, which are neither accuracy nor ROC-AUC"


def _session_faults(rows: pd.DataFrame, dataset: WholeDataset) -> Iterator[str]:
    # Subject 01 is subject 1.
    subjects = rows["subject"].astype(str).str.replace(r"^0+(?=\d)", "", regex=True)
    sessions = rows.groupby(subjects)["session"].nunique()
    expected = {str(subject): count for subject, count in dataset.sessions.items()}
    missing = [subject for subject in expected if subject not in sessions]
    if missing:
        yield (
            f"it has {len(expected) - len(missing)} of the {len(expected)} subjects "
            f"(missing: {listed(missing)})"
        )
    unknown = [subject for subject in sessions.index if subject not in expected]
    if unknown:
        yield f"the data set has no subject {listed(unknown)}"
    uneven = [
        f"{subject} has {count} of {expected[subject]}"
        for subject, count in sessions.items()
        if subject in expected and count != expected[subject]
    ]
    if uneven:
        yield f"the sessions are not the data set's (subject {listed(uneven)})"
    if rows.duplicated(["subject", "session"]).any() or rows["seed"].nunique() > 1:
        yield "it joins several runs; keep one, with one score for each subject and session"


def _channel_faults(rows: pd.DataFrame, dataset: WholeDataset) -> Iterator[str]:
    if (rows["channels"] < dataset.channels).any():
        yield f"it used {rows['channels'].min():g} of the {dataset.channels} channels"
    if (rows["channels"] > dataset.channels).any():
        yield (
            f"it used {rows['channels'].max():g} channels, but the data set has "
            f"{dataset.channels} of EEG; leave out EOG and the like"
        )
    left_out = left_out_channels(rows)
    if left_out:
        yield f"channels were left out ({listed(left_out)})"


def _trial_faults(rows: pd.DataFrame, dataset: WholeDataset, n_classes: int) -> Iterator[str]:
    if dataset.trials and n_classes:
        fewest = n_classes * dataset.trials[0]
        most = n_classes * dataset.trials[1]
        counts = rows["samples"]
        odd_counts = counts[(counts < fewest - _LOST_TRIALS) | (counts > most)]
        if not odd_counts.empty:
            odd = odd_counts.iloc[0]
            whole = f"{fewest}" if fewest == most else f"{fewest} to {most}"
            yield f"a session has {odd:g} trials, not {whole}; reject no trial, and add no run"
    # MOABB records a session's trials and a fold's test trials, which betray the scheme.
    if ((rows["samples"] / _FOLDS - rows["samples_test"]).abs() > 1).any():
        yield f"its trial counts (samples, samples_test) are not those of {_FOLDS} folds"
