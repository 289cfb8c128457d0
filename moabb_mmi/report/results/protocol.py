"""How a score was obtained: what must be equal before two scores may be compared."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import make_dataclass
from typing import Any

import numpy as np
import pandas as pd

from moabb_mmi.names import spoken
from moabb_mmi.protocol.columns import COLUMNS, COMPARED
from moabb_mmi.protocol.evaluations import (
    WITHIN,
    Evaluation,
    Mode,
    departs_from_moabb,
    recorded_evaluation,
    recorded_mode,
)
from moabb_mmi.protocol.metrics import Metric, metric_of

_ComparedColumns: Any = make_dataclass("_ComparedColumns", COMPARED, frozen=True)
# What a sentence calls a column, and the attribute that words its value.
_WORDING = {
    "evaluation": ("evaluation", "evaluation_name"),
    "events": ("classes", "events"),
    **dict.fromkeys(["metric", "metric_assumed"], ("metric", "metric_name")),
    **dict.fromkeys(["fmin", "fmax"], ("band", "band")),
    **dict.fromkeys(["tmin", "tmax"], ("window", "window")),
    **dict.fromkeys(["cv", "by_run"], ("folds", "folds")),
    "simulated": ("being simulated", "simulated"),
}


class Protocol(_ComparedColumns):
    """The settings that a group of scores shares: a field for each compared column of the schema.

    Empty text or None means not recorded. No adaptation, all channels and a data set's default
    arguments are empty text too, so that such rows join those that have no column for them.
    """

    @property
    def kind(self) -> Evaluation:
        """The record of the evaluation."""
        return recorded_evaluation(self.evaluation)

    @property
    def mode(self) -> Mode:
        """The record of the mode of adaptation."""
        return recorded_mode(self.adapt)

    @property
    def evaluation_name(self) -> str:
        """The evaluation in words."""
        return self.kind.title

    @property
    def folds(self) -> str:
        """The cross-validation in words."""
        return f"by run, in place of {self.cv}" if self.by_run else self.cv

    @property
    def has_own_folds(self) -> bool:
        """Whether the folds are other than MOABB's, which a title must always say."""
        return self.by_run or departs_from_moabb(self.cv)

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
        if self.fmin is None:
            return ""
        return f"above {self.fmin:g} Hz" if self.fmin else "unfiltered"

    @property
    def window(self) -> str:
        """The window in words, if it is recorded."""
        end = "the trial's end" if self.tmax is None else f"{self.tmax:g} s"
        return "" if self.tmin is None else f"{self.tmin:g} s to {end}"

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of the data set that differ from its defaults."""
        return json.loads(self.dataset_arguments or "{}")

    @property
    def target(self) -> str:
        """Whose trials were on offer."""
        return self.kind.target

    @property
    def mode_label(self) -> str:
        """The label that every figure and table of an adapted score carries."""
        if self.calibration_trials is not None:
            trials = f"{self.calibration_trials:g} of {self.target}’s labelled trials"
            return f"{self.adapt} on {trials}, {self.training(self.with_sources)}"
        return f"{self.adapt} (uses {self.target}’s trials)" if self.adapt else ""

    @property
    def mode_notice(self) -> str:
        """A sentence on which trials of the target the pipelines were given."""
        return self.mode.notice(self.target)

    def training(self, with_sources: bool | None) -> str:
        """Name the training data of a point on a learning curve."""
        if with_sources is None:
            return "other recordings not recorded"
        return f"with {self.kind.sources}" if with_sources else "own trials alone"

    def settings(self) -> list[str]:
        """Return a phrase for each recorded setting other than data set and evaluation."""
        is_evident = self.n_classes in (None, len(self.events.split()))
        phrases = [
            self.events.replace(" ", ", "),
            "" if is_evident else f"{self.n_classes:g} classes",
            self.metric_name,
            self.paradigm,
            self.folds,
            self.band,
            self.window,
        ]
        for column in COLUMNS:
            if column.phrase and getattr(self, column.name):
                phrases.append(column.phrase.format(getattr(self, column.name)))
        if self.channel_choice:
            phrases.append(f"channels {self.channel_choice.replace(',', ', ')}")
        phrases += [f"{name}={value!r}" for name, value in self.arguments.items()]
        return [phrase for phrase in (*phrases, self.mode_label) if phrase]

    def differs_in(self, other: "Protocol", columns: Sequence[str] = COMPARED) -> list[str]:
        """Return those of the columns in which another protocol differs."""
        return [name for name in columns if getattr(self, name) != getattr(other, name)]

    def contrast(self, other: "Protocol", columns: Sequence[str]) -> str:
        """Word these columns with their values, as in "band (8–32 Hz against unfiltered)"."""
        phrases = []
        for column in columns:
            noun, attribute = _WORDING.get(column, (column, column))
            here, there = (_value_text(getattr(side, attribute)) for side in (self, other))
            phrases.append(f"{noun} ({here} against {there})")
        return spoken(list(dict.fromkeys(phrases)))


def by_protocol(frame: pd.DataFrame) -> Iterator[tuple[Protocol, pd.DataFrame]]:
    """Split loaded results into groups of comparable rows, in an order that ignores row order."""
    groups = [
        (Protocol(*map(_plain, key)), rows)
        for key, rows in frame.groupby(list(COMPARED), dropna=False)
    ]
    yield from sorted(groups, key=lambda group: _place(group[0]))


def _value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value == "":
        return "none recorded"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _place(protocol: Protocol) -> tuple[str, bool, str]:
    return protocol.dataset, protocol.kind != WITHIN, protocol.evaluation


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    return value.item() if isinstance(value, np.generic) else value
