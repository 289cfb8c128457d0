"""Sentences on single people: whether each is decoded above chance, and how sure the score is."""

from typing import Any

import numpy as np
import pandas as pd

from moabb_mmi._formatting import p_statement
from moabb_mmi.names import Subject, listed
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.page.alarms import low_chance_note
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.confounds import follow_the_recording
from moabb_mmi.report.statistics.chance import fewest_permutations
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
    lead, n_candidates = lead_pipeline(names, reference), 1
    if lead is None:
        lead, n_candidates = names[0], len(names)
        table["p_chance"] = (n_candidates * table["p_chance"]).clip(upper=1)
        if is_measured:
            limits.append(
                f"{lead} was picked by its score, so its p-values are multiplied by {n_candidates}."
            )
    untestable = _untestable(comparison, lead, n_candidates)
    if untestable:
        table.loc[table["subject"].isin(list(untestable)), "p_chance"] = np.nan
        whom = (
            "anyone"
            if len(untestable) == len(comparison.scores)
            else f"subject {listed(untestable)}"
        )
        limits.append(
            f"The permutations are too few to show that {whom} beats chance, however high the "
            f"score. That takes --permutations {max(untestable.values())} or more."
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
    passed, tested = (table["p_chance"] < ALPHA).sum(), len(table) - len(untestable)
    if not tested:
        return [f"{lead} could not be tested against chance person by person."], limits
    return [f"{lead} is shown to beat chance in {passed} of {tested} people."], limits


def _untestable(comparison: Comparison, lead: str, n_candidates: int) -> dict[Subject, int]:
    """Return the subjects whose corrected p-value cannot pass, with the permutations needed."""
    rows = comparison.rows[comparison.rows["pipeline"] == lead].dropna(subset="p_chance")
    needs = {}
    for subject, sessions in rows.groupby("subject"):
        needed = fewest_permutations(sessions["session"].nunique(), n_candidates)
        if sessions["permutations"].max() < needed:
            needs[subject] = needed
    return needs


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
