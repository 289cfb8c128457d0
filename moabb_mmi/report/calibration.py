"""Learning curves: the score against the number of the user's own labelled trials."""

from collections import defaultdict
from dataclasses import dataclass, replace

import pandas as pd

from moabb_mmi.report.adaptation import CALIBRATION, IGNORES_TARGET, target, training
from moabb_mmi.report.comparison import Comparison, compare, title_among
from moabb_mmi.report.protocol import Protocol, by_protocol
from moabb_mmi.report.statistics import TIE
from moabb_mmi.report.tables import ABSENT, Table, percent

NEAR = 0.02
_POINT = ["pipeline", "with_sources", "calibration_trials"]


@dataclass(frozen=True)
class Curves:
    """The learning curves of one protocol.

    ``comparison`` has every point as if it were a pipeline, so that all points rest on the same
    recordings. ``points`` says which pipeline, training data and size each of its columns is.
    """

    comparison: Comparison
    points: pd.DataFrame

    def lines(self) -> list[tuple[str, str, pd.DataFrame]]:
        """Return each curve's pipeline, its training data in words, and its points by size."""
        return [
            (name, words + IGNORES_TARGET * bool(rows["uses_target"].eq(False).all()), rows)
            for (name, words), rows in self.points.groupby(["pipeline", "training"], sort=False)
        ]


def learning_curves(frame: pd.DataFrame) -> list[Curves]:
    """Gather the calibration rows of loaded results into the curves of each protocol."""
    sizes = defaultdict(list)
    for protocol, rows in by_protocol(frame[frame["adapt"] == CALIBRATION]):
        if rows["score"].notna().any():
            sizes[replace(protocol, calibration_trials=None, with_sources=None)].append(rows)
    return [
        _curves(protocol, title_among(protocol, list(sizes)), pd.concat(rows))
        for protocol, rows in sizes.items()
    ]


def curves_table(curves: Curves) -> Table:
    """Tabulate the mean of each curve at each size, and where it has nearly levelled off."""
    sizes = sorted(set(curves.points["calibration_trials"]))
    lines, previous = [], None
    for name, words, rows in curves.lines():
        means = rows.set_index("calibration_trials")["mean"]
        enough = _first_to_stay_above(means, means.iloc[-1] - NEAR)
        cells = [
            *means.reindex(sizes).map(percent),
            ABSENT if enough == means.index[-1] else str(enough),
        ]
        lines.append(["" if name == previous else name, words, *cells])
        previous = name
    protocol = curves.comparison.protocol
    caption = (
        f"Mean {protocol.metric_name} in %, by the number of {target(protocol)}’s labelled "
        "trials. “Level from” is the size from which a curve never falls more than "
        f"{100 * NEAR:g} points below its last mean; a dash says that it has not levelled off."
    )
    titles = ["Pipeline", "Training", *map(str, sizes), "Level from"]
    return Table(curves.points, pd.DataFrame(lines, columns=titles), caption, names=2)


def curve_findings(curves: Curves) -> list[str]:
    """Say how good the longest calibration is, and how much of it other recordings save."""
    points, protocol = curves.points, curves.comparison.protocol
    alone = points[points["with_sources"].eq(False)]
    helped = points[points["with_sources"].eq(True)]
    longest = alone if len(alone) else points
    longest = longest[longest["calibration_trials"] == longest["calibration_trials"].max()]
    goal = longest.loc[longest["mean"].idxmax()]
    findings = [
        f"After {goal.calibration_trials} labelled trials ({goal.training}), {goal.pipeline} has "
        f"the highest mean {protocol.metric_name}, {percent(goal['mean'])}%."
    ]
    if alone.empty or helped.empty:
        return findings
    needs = {
        name: _first_to_stay_above(rows.set_index("calibration_trials")["mean"], goal["mean"])
        for name, rows in helped.groupby("pipeline", sort=False)
    }
    words = training(protocol, True).capitalize()
    if reached := {name: size for name, size in needs.items() if size is not None}:
        name = min(reached, key=reached.__getitem__)
        size = f"after {reached[name]} labelled trials" if reached[name] else "with no calibration"
        return [*findings, f"{words}, {name} reaches that mean first, {size}."]
    best = helped.loc[helped["mean"].idxmax()]
    return [
        *findings,
        f"{words}, no pipeline reaches that mean and keeps it. The highest is {best.pipeline}, "
        f"with {percent(best['mean'])}% after {best.calibration_trials} labelled trials.",
    ]


def _curves(protocol: Protocol, title: str, rows: pd.DataFrame) -> Curves:
    rows = rows.astype({"calibration_trials": int})
    rows["training"] = [
        training(protocol, None if pd.isna(given) else given) for given in rows["with_sources"]
    ]
    rows["point"] = [
        f"{row.pipeline} ({row.calibration_trials} trials, {row.training})"
        for row in rows.itertuples()
    ]
    comparison = compare(protocol, title, rows.assign(pipeline=rows["point"]))
    points = rows.drop_duplicates("point").set_index("point")[[*_POINT, "training", "uses_target"]]
    points = points.loc[comparison.scores.columns].join(comparison.summary()).rename_axis(None)
    best = points.groupby("pipeline")["mean"].transform("max")
    points = points.assign(best=best).sort_values(
        ["best", *_POINT], ascending=[False, True, False, True]
    )
    points = points.drop(columns="best").reset_index(drop=True)
    points = points.astype({"with_sources": object, "uses_target": object})
    return Curves(replace(comparison, uses_target={}), points.mask(points.isna(), None))


def _first_to_stay_above(means: pd.Series, level: float) -> int | None:
    """Return the smallest size from which no mean is below the level."""
    sizes = means.index[means[::-1].cummin()[::-1] >= level - TIE]
    return int(sizes[0]) if len(sizes) else None
