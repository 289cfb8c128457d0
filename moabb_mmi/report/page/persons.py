"""Sentences on single people: whether each is decoded above chance, and how sure the score is."""

from typing import Any

import pandas as pd

from moabb_mmi._formatting import p_statement
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.page.alarms import low_chance_note
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.confounds import follow_the_recording
from moabb_mmi.report.statistics.paired import ALPHA, FEWEST_SUBJECTS
from moabb_mmi.report.statistics.people import people
from moabb_mmi.report.statistics.questions import lead_pipeline


def person_sentences(comparison: Comparison, reference: str | None) -> tuple[list[str], list[str]]:
    """Return findings, for each person if they are few, and what limits them."""
    names = list(comparison.scores)
    is_few = len(comparison.scores) < FEWEST_SUBJECTS
    is_measured = comparison.rows["p_chance"].notna().any()
    if not (is_measured or (is_few and comparison.rows["class_counts"].ne("").all())):
        return [], []
    table, limits = people(comparison), []
    lead = lead_pipeline(names, reference)
    if lead is None:
        lead = names[0]
        table["p_chance"] = (len(names) * table["p_chance"]).clip(upper=1)
        if is_measured:
            limits.append(
                f"{lead} was picked by its score, so its p-values are multiplied by {len(names)}."
            )
    table = comparison.marks.on(table[table["pipeline"] == lead])
    lead = comparison.marks.label(lead)
    if not is_measured:
        limits.append("To test each person against chance, add --permutations 200.")
    if note := low_chance_note(comparison):
        limits.append(note)
    if follow_the_recording(comparison.rows):
        limits.append(
            "Where a class fills whole runs or blocks, those are the evidence, not the trials: a "
            "person’s interval is then too narrow, and a few runs cannot give a small p, however "
            "high the score."
        )
    if is_few:
        return [_person(row, comparison.protocol.scale) for row in table.itertuples()], limits
    passed = (table["p_chance"] < ALPHA).sum()
    return [f"{lead} is shown to beat chance in {passed} of {len(table)} people."], limits


def _person(row: Any, metric: Metric) -> str:
    score = f"{row.pipeline} scores {metric.text(row.score)}{metric.suffix}"
    if pd.notna(row.ci_low):
        score += f" (95% interval {metric.span(row.ci_low, row.ci_high)})"
    if pd.isna(row.p_chance):
        return f"Subject {row.subject}: {score}."
    verdict = "better than chance" if row.p_chance < ALPHA else "not shown to be better than chance"
    chance = f"{metric.text(row.chance)}{metric.suffix}"
    p = p_statement(row.p_chance)
    return f"Subject {row.subject} is {verdict}: {score}, where chance is {chance} ({p})."
