"""Reads what a benchmark's controls found, which it stores beside its results."""

import json
import warnings
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from moabb_mmi.protocol.columns import COMPARED
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.loading import as_given, load_results
from moabb_mmi.report.results.predictions import RESTORE
from moabb_mmi.report.results.sources import Results, all_beside

Record = dict[str, Any]

# Comparisons that differ only in these rest on the same trials.
_OF_THE_SCORING = {
    *("evaluation", "metric", "metric_assumed", "n_classes", "cv", "by_run"),
    *("adapt", "calibration_trials", "with_sources", "channel_choice"),
}
_OF_THE_TRIALS = [column for column in COMPARED if column not in _OF_THE_SCORING]


@dataclass(frozen=True)
class Controls:
    """The records of controls.json for the ``comparisons`` that rest on one set of trials.

    ``rows`` has a session's ``scores`` by metric for a pipeline and a control, ``skipped`` the
    reason why a control was not scored, ``verdicts`` what the benchmark warned of, and ``eeg`` a
    session's power and scores over time and bands. ``name`` tells the trials from any others.
    """

    name: str
    comparisons: list[Comparison]
    rows: list[Record] = field(default_factory=list)
    skipped: list[Record] = field(default_factory=list)
    verdicts: list[Record] = field(default_factory=list)
    eeg: list[Record] = field(default_factory=list)


def read_controls(results: Results, comparisons: list[Comparison]) -> list[Controls]:
    """Give the comparisons the records of the folders that they come from."""
    alike: dict[str, list[Comparison]] = {}
    for comparison in comparisons:
        alike.setdefault(_trials_of(comparison.rows), []).append(comparison)
    datasets = [members[0].protocol.dataset for members in alike.values()]
    controls = {
        key: Controls(dataset if datasets.count(dataset) == 1 else members[0].title, members)
        for dataset, (key, members) in zip(datasets, alike.items(), strict=True)
    }
    for path in all_beside(results, "controls.json"):
        try:
            stored = json.loads(path.read_bytes())
            for dataset, rows in as_given(load_results(path.parent)).groupby("dataset"):
                if wanted := controls.get(_trials_of(rows)):
                    for part, records in stored.items():
                        getattr(wanted, part).extend(r for r in records if r["dataset"] == dataset)
        except (ValueError, TypeError, KeyError, AttributeError):
            warnings.warn(f"The controls in {path} are damaged. {RESTORE}", stacklevel=2)
    return list(controls.values())


def _trials_of(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    channels = sorted(first["channel_choice"].casefold().split(","))
    return repr([*map(str, first[_OF_THE_TRIALS]), *channels])
