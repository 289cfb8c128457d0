"""The scores of a comparison's pipelines as one setting varies."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from moabb_mmi.protocol.columns import COMPARED
from moabb_mmi.protocol.variants import FACTORS, factor_and_label
from moabb_mmi.report.results.comparison import TIE, Comparison, compare
from moabb_mmi.report.statistics.paired import mean_intervals, paired_tests

AS_GIVEN = "as given"
_RECORDING = ["subject", "session"]


@dataclass(frozen=True)
class Sweep:
    """``scores`` has subjects by (pipeline, value), on the recordings that all of them share.

    ``values`` are in the order to draw them, and ``given`` is that of the settings as given.
    ``rows`` are the loaded rows of the variants.
    """

    comparison: Comparison
    factor: str
    values: list[str]
    given: str
    scores: pd.DataFrame
    rows: pd.DataFrame

    @property
    def title(self) -> str:
        return f"Varying {self.factor} · {self.comparison.title}"

    @property
    def pipelines(self) -> list[str]:
        return list(self.scores.columns.unique("pipeline"))

    @property
    def shares_trials(self) -> bool:
        """Whether all variants score the same trials. Another window can lose or gain some."""
        rows = pd.concat([self.rows, self.comparison.rows])
        return bool(rows.groupby(_RECORDING)["class_counts"].nunique().max() == 1)

    def means(self) -> pd.DataFrame:
        """Return each pipeline's mean at each value, with its interval."""
        return mean_intervals(self.scores, self.comparison.protocol.scale).reset_index()

    def tests(self) -> pd.DataFrame:
        """Test each pipeline's values in pairs, corrected over all pipelines and pairs."""
        numbered = self.scores.set_axis(map(str, range(self.scores.shape[1])), axis=1)
        names = dict(zip(numbered, self.scores, strict=True))
        pairs = [
            (later, earlier)
            for earlier, later in combinations(names, 2)
            if names[earlier][0] == names[later][0]
        ]
        tests = paired_tests(numbered, pairs, self.comparison.protocol.scale.sign)
        tests.insert(1, "value", [names[column][1] for column in tests["pipeline"]])
        return tests.assign(
            pipeline=[names[column][0] for column in tests["pipeline"]],
            versus=[names[column][1] for column in tests["versus"]],
            better=[names[column][1] if column else "" for column in tests["better"]],
        )

    def spreads(self) -> pd.DataFrame:
        """Return by pipeline how far the values move its mean, and one subject's score."""
        records = []
        for pipeline in self.pipelines:
            scores = self.scores[pipeline]
            means, ranges = scores.mean(), scores.max(axis=1) - scores.min(axis=1)
            records.append((pipeline, *means.agg(["mean", "std", "min", "max"]), ranges.max()))
        return pd.DataFrame(records, columns=["pipeline", "mean", "sd", "min", "max", "widest"])

    def averaged(self) -> Comparison:
        """Return the comparison of the pipelines' means over the variants, as over seeds."""
        # A person's interval and p-value hold for one set of folds, and not for such a mean.
        rows = self.rows.assign(class_counts="", p_chance=np.nan)
        return compare(self.comparison.protocol, self.title, rows)


def sweeps(comparisons: list[Comparison], variants: pd.DataFrame) -> list[Sweep]:
    """Return a sweep for each comparison and each setting that its loaded variants vary."""
    factors = variants["variant"].map(lambda name: factor_and_label(name)[0])
    all_sweeps = []
    for comparison in comparisons:
        for factor, rows in variants.groupby(factors, sort=False):
            rows = rows[_is_variant_of(comparison, factor, rows) & rows["score"].notna()]
            if len(rows) and (sweep := _sweep(comparison, factor, rows)):
                all_sweeps.append(sweep)
    return all_sweeps


def _is_variant_of(comparison: Comparison, factor: str, rows: pd.DataFrame) -> pd.Series:
    free = {"variant", "by_run", "n_classes", *FACTORS.get(factor, ())}
    is_variant = rows["pipeline"].isin(comparison.scores.columns)
    for column in set(COMPARED) - free:
        value = getattr(comparison.protocol, column)
        is_variant &= rows[column].isna() if value is None else rows[column].eq(value).fillna(False)
    return is_variant.astype(bool)


def _sweep(comparison: Comparison, factor: str, rows: pd.DataFrame) -> Sweep | None:
    rows = rows.assign(value=rows["variant"].map(lambda name: factor_and_label(name)[1]))
    values = list(rows["value"].unique())
    pipelines = [name for name in comparison.scores if name in set(rows["pipeline"])]
    both = pd.concat([rows, comparison.rows.assign(value=AS_GIVEN)])
    both = both[both["pipeline"].isin(pipelines)]
    cells = both.pivot_table("score", _RECORDING, ["pipeline", "value"]).dropna()
    if cells.empty:
        return None
    given = _given_value(comparison, factor)
    if given == AS_GIVEN:
        given = next((value for value in values if _is_as_given(cells, value)), AS_GIVEN)
    if given not in values:
        cells = cells.rename(columns={AS_GIVEN: given}, level="value")
        values.insert(0, given)
    with suppress(ValueError):
        values = sorted(values, key=float)
    order = [(name, value) for name in pipelines for value in values if (name, value) in cells]
    scores = cells[order].groupby("subject").mean()
    return Sweep(comparison, factor, values, given, scores, rows)


def _is_as_given(cells: pd.DataFrame, value: str) -> bool:
    """Tell by the scores, since the results do not record a pipeline's parameters."""
    at_value, as_given = (cells.xs(name, axis=1, level="value") for name in (value, AS_GIVEN))
    return at_value.shape == as_given.shape and np.allclose(at_value, as_given, rtol=0, atol=TIE)


def _given_value(comparison: Comparison, factor: str) -> str:
    protocol = comparison.protocol
    if factor == "channels":
        return protocol.channel_choice.replace(",", "+") or "all"
    settings = [getattr(protocol, column, None) for column in FACTORS.get(factor, ())]
    if not settings or None in settings:
        return AS_GIVEN
    return "-".join(f"{setting:.12g}" for setting in settings)
