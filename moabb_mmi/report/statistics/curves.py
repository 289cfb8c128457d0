"""Learning curves: the score against the number of the user's own labelled trials."""

from collections import defaultdict
from dataclasses import dataclass, replace

import pandas as pd

from moabb_mmi.protocol.evaluations import CALIBRATION
from moabb_mmi.report.results.comparison import TIE, Comparison, compare, title_among
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.results.protocol import Protocol, by_protocol
from moabb_mmi.report.statistics.paired import mean_intervals

_POINT = ["pipeline", "with_sources", "calibration_trials"]


@dataclass(frozen=True)
class Line:
    """One curve: its pipeline, its training data in words, and its points by size."""

    pipeline: str
    training: str
    points: pd.DataFrame

    @property
    def marks(self) -> Marks:
        """The pipeline's dagger, if it ignores the target at every point."""
        ignores_target = self.points["uses_target"].eq(False).all()
        return Marks.of(True, {self.pipeline: not ignores_target})


@dataclass(frozen=True)
class Curves:
    """The learning curves of one protocol.

    ``comparison`` has every point as if it were a pipeline, so that all points rest on the same
    recordings. ``points`` says which pipeline, training data and size each of its columns is.
    """

    comparison: Comparison
    points: pd.DataFrame

    def lines(self) -> list[Line]:
        """Return each curve."""
        groups = self.points.groupby(["pipeline", "training"], sort=False)
        return [Line(name, training, rows) for (name, training), rows in groups]

    @property
    def marks(self) -> Marks:
        """The daggers of the pipelines that ignore the target on any of their curves."""
        return Marks.joined(line.marks for line in self.lines())


def learning_curves(frame: pd.DataFrame) -> list[Curves]:
    """Gather the calibration rows of loaded results into the curves of each protocol."""
    sizes = defaultdict(list)
    for protocol, rows in by_protocol(frame[frame["adapt"] == CALIBRATION.name]):
        if rows["score"].notna().any():
            sizes[replace(protocol, calibration_trials=None, with_sources=None)].append(rows)
    return [
        _curves(protocol, title_among(protocol, list(sizes)), pd.concat(rows))
        for protocol, rows in sizes.items()
    ]


def _curves(protocol: Protocol, title: str, rows: pd.DataFrame) -> Curves:
    rows = rows.astype({"calibration_trials": int})
    rows["training"] = [
        protocol.training(None if pd.isna(given) else given) for given in rows["with_sources"]
    ]
    rows["point"] = [
        f"{row.pipeline} ({row.calibration_trials} trials, {row.training})"
        for row in rows.itertuples()
    ]
    comparison = compare(protocol, title, rows.assign(pipeline=rows["point"]))
    points = rows.drop_duplicates("point").set_index("point")[[*_POINT, "training", "uses_target"]]
    points = (
        points.loc[comparison.scores.columns]
        .join(mean_intervals(comparison.scores, protocol.scale))
        .rename_axis(None)
    )
    best = (protocol.scale.sign * points["mean"]).groupby(points["pipeline"]).transform("max")
    points = points.assign(best=best).sort_values(
        ["best", *_POINT], ascending=[False, True, False, True]
    )
    points = points.drop(columns="best").reset_index(drop=True)
    points = points.astype({"with_sources": object, "uses_target": object})
    return Curves(replace(comparison, uses_target={}), points.mask(points.isna(), None))


def first_to_stay_above(means: pd.Series, level: float) -> int | None:
    """Return the smallest size from which no mean is below the level."""
    lowest_from_here = means[::-1].cummin()[::-1]
    sizes = means.index[lowest_from_here >= level - TIE]
    return int(sizes[0]) if len(sizes) else None
