"""Which classes the pipelines take for which."""

import numpy as np
import pandas as pd

from moabb_mmi.report.results.comparison import Comparison


def confusions(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """Return by pipeline the share of each class (rows) by answer, averaged over subjects."""
    rows = comparison.rows
    if "predictions" not in rows or rows["predictions"].isna().any():
        return {}
    classes = pd.Index(rows["predictions"].iloc[0].classes)
    counts: dict[str, dict[object, np.ndarray]] = {name: {} for name in comparison.scores}
    for row in rows.itertuples():
        own = counts[row.pipeline].setdefault(row.subject, np.zeros((len(classes),) * 2))
        np.add.at(own, (row.predictions.label, row.predictions.predicted), 1)
    found = {}
    for name, by_subject in counts.items():
        stack = np.array(list(by_subject.values()))
        totals = stack.sum(axis=2, keepdims=True)
        shares = (stack / totals.clip(min=1)).sum(axis=0) / (totals > 0).sum(axis=0).clip(min=1)
        found[name] = pd.DataFrame(shares, classes.rename("actual"), classes.rename("predicted"))
    return found
