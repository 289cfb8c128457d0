"""The table of learning curves."""

import pandas as pd

from moabb_mmi._formatting import ABSENT
from moabb_mmi.report.page.tables import Table, first_of_each
from moabb_mmi.report.statistics.curves import Curves, first_to_stay_above

NEAR = 0.02


def curves_table(curves: Curves) -> Table:
    """Tabulate the mean of each curve at each size, and where it has nearly levelled off."""
    sizes = sorted(set(curves.points["calibration_trials"]))
    protocol = curves.comparison.protocol
    metric = protocol.scale
    rows = []
    for line in curves.lines():
        means = line.points.set_index("calibration_trials")["mean"]
        merits = metric.sign * means
        level_from = first_to_stay_above(merits, merits.iloc[-1] - NEAR)
        rows.append(
            [
                curves.marks.label(line.pipeline),
                line.training,
                *means.reindex(sizes).map(metric.text),
                ABSENT if level_from == means.index[-1] else str(level_from),
            ]
        )
    cells = pd.DataFrame(rows, columns=["Pipeline", "Training", *map(str, sizes), "Level from"])
    cells["Pipeline"] = first_of_each(cells["Pipeline"])
    caption = (
        f"Mean {protocol.metric_label}, by the number of {protocol.target}’s labelled "
        "trials. “Level from” is the size from which a curve is never more than "
        f"{metric.factor * NEAR:g}{metric.points} worse than its last mean; a dash says that it "
        "has not levelled off."
    )
    return Table(curves.points, cells, caption, names=2)
