"""The table of pipelines by data sets."""

import pandas as pd

from moabb_mmi.report.page.tables import Table
from moabb_mmi.report.results.protocol import Protocol


def overview_table(means: pd.DataFrame, protocol: Protocol) -> Table:
    """Tabulate the mean of each pipeline on each data set."""
    data = means.unstack().rename_axis(["dataset", "pipeline"]).reset_index(name="mean")
    cells = means.map(protocol.scale.text)
    cells.insert(0, "Pipeline", means.index, allow_duplicates=True)
    return Table(
        data, cells, f"Mean {protocol.metric_label} over the subjects of each data set.", names=1
    )
