"""Sentences on whether data sets agree about a pair of pipelines."""

import pandas as pd

from moabb_mmi.names import spoken
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.statistics.by_dataset import tests_by_dataset
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import ALPHA, named_pairs
from moabb_mmi.report.statistics.questions import BETTER, UNCLEAR, WORSE


def agreement_sentences(
    analysis: MetaAnalysis, tests: pd.DataFrame, reference: str | None
) -> list[str]:
    """Say where the data sets disagree, and where they agree but are too few for a verdict."""
    by_dataset = tests_by_dataset(analysis, named_pairs(tests), reference)
    metric, label = analysis.protocols[0].scale, analysis.marks.label
    sentences = []
    unanimous: dict[tuple[str, str], list[str]] = {}
    for test in tests.itertuples():
        rows = by_dataset[test.pipeline, test.versus]
        lead, rival = label(test.pipeline), label(test.versus)
        verdicts = set(rows["verdict"])
        if test.p_disagreement < ALPHA or {BETTER, WORSE} <= verdicts:
            sentences.append(f"For {lead} against {rival}, {_disagreement(rows, metric)}.")
        if test.verdict == UNCLEAR and verdicts in ({BETTER}, {WORSE}):
            verb = "wins" if verdicts == {BETTER} else "loses"
            unanimous.setdefault((lead, verb), []).append(rival)
    for (lead, verb), rivals in unanimous.items():
        sentences.append(
            f"On each data set taken alone, {lead} {verb} against {spoken(rivals)}. What is open "
            "is whether that holds on others."
        )
    return sentences


def _disagreement(rows: pd.DataFrame, metric: Metric) -> str:
    is_mixed = rows["difference"].min() < 0 < rows["difference"].max()
    about = "which is ahead" if is_mixed else "the size of the difference"
    points = [metric.text(difference, "+") for difference in rows["difference"]]
    points[0] += metric.points
    places = [f"{text} on {name}" for text, name in zip(points, rows["dataset"], strict=True)]
    return f"the data sets disagree on {about}: {spoken(places)}"
