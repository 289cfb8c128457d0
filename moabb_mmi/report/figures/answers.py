"""The forest plots of the answers: on single data sets, and across several."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.figures.forest import forest_figure
from moabb_mmi.report.figures.style import labels


def answers_figure(blocks: Sequence[tuple[str, pd.DataFrame]], metric: Metric) -> Figure:
    """Draw each pair's difference, interval and verdict, under the title of its block, if any."""
    drawn = []
    for title, tests in blocks:
        families = [_labelled(rows) for _, rows in tests.groupby("family", sort=False)]
        drawn.append((title, pd.concat(families)))
    return forest_figure(drawn, metric)


def datasets_figure(rows: pd.DataFrame, metric: Metric) -> Figure:
    """Draw for each pair its difference on each ``dataset``, and across them."""
    datasets = _short_names(rows["dataset"], 28)
    names = [f"{datasets[row.dataset]} (n = {row.subjects})" for row in rows.itertuples()]
    groups = rows["pipeline"] + " vs " + rows["versus"]
    return forest_figure([("", rows.assign(group=groups, label=names))], metric)


def _labelled(family: pd.DataFrame) -> pd.DataFrame:
    leads = _short_names(family["pipeline"], 18)
    rivals = _short_names(family["versus"], 38 - max(map(len, leads.values())))
    pairs = [f"{leads[test.pipeline]} vs {rivals[test.versus]}" for test in family.itertuples()]
    return family.assign(
        group=family["family"], label=pairs, p_corrected=family["p_maxt"], is_combined=False
    )


def _short_names(names: pd.Series, longest: int) -> dict[str, str]:
    distinct = list(dict.fromkeys(names))
    return dict(zip(distinct, labels(distinct, longest), strict=True))
