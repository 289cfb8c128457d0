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
    shape = (len(classes), len(classes))
    counts: dict[str, dict[object, np.ndarray]] = {name: {} for name in comparison.scores}
    for row in rows.itertuples():
        matrix = counts[row.pipeline].setdefault(row.subject, np.zeros(shape))
        np.add.at(matrix, (row.predictions.label, row.predictions.predicted), 1)
    matrices = {}
    for name, by_subject in counts.items():
        stack = np.array(list(by_subject.values()))
        totals = stack.sum(axis=2, keepdims=True)
        subjects_with_class = (totals > 0).sum(axis=0)
        shares = (stack / totals.clip(min=1)).sum(axis=0) / subjects_with_class.clip(min=1)
        matrices[name] = pd.DataFrame(shares, classes.rename("actual"), classes.rename("predicted"))
    return matrices
