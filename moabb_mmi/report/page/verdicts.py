"""Sentences on paired tests: who is better, what is ruled out, and what would settle the rest."""

import math
from collections.abc import Iterator

import pandas as pd

from moabb_mmi.names import counted, spoken
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.statistics.power import SMALL_DIFFERENCE
from moabb_mmi.report.statistics.questions import BETTER, TOO_FEW, UNCLEAR, WORSE, Family

_MOST_NAMED = 4
_MOST_BOUNDED = 2
# Fifty points lie between a guess at two classes and a perfect score.
_TOO_WIDE = 0.5
_VERBS = {
    BETTER: "is better than",
    WORSE: "is worse than",
    UNCLEAR: "does not differ clearly from",
    TOO_FEW: "has too few subjects for a test against",
}


def verdict_sentences(family: Family, tests: pd.DataFrame, metric: Metric) -> Iterator[str]:
    """Word a family's tests, which have their ``verdict``, for each pipeline that leads pairs."""
    for lead, pairs in tests.groupby("pipeline", sort=False):
        if pairs["verdict"].eq(TOO_FEW).all():
            if len(pairs) > 2:
                rivals = f"the {counted(len(pairs), family.rival)}"
            else:
                rivals = spoken(list(pairs["versus"]))
            yield f"{lead} scores {_span(pairs, metric)} against {rivals}."
            continue
        sentences: list[str] = []
        for verdict, verb in _VERBS.items():
            rows = pairs[pairs["verdict"] == verdict]
            if rows.empty:
                continue
            subject = "It" if sentences else lead
            sentences.append(f"{subject} {verb} {_rivals(rows, len(pairs), family.rival, metric)}.")
            if verdict == UNCLEAR:
                sentences += [_ruled_out(rows, metric), _what_would_settle(rows, metric)]
        yield " ".join(sentences)


def rounded_count(count: float) -> int:
    """Round a number of people or data sets up to two digits, since it is only an estimate."""
    step = 10 ** max(len(str(int(count))) - 2, 0)
    return step * math.ceil(count / step)


def _ruled_out(rows: pd.DataFrame, metric: Metric) -> str:
    """Word the intervals of a few open pairs one by one, and those of many together."""
    if len(rows) == 1:
        return f"The data {_bounds(rows, metric)}."
    if len(rows) > _MOST_BOUNDED:
        return f"Against these as a whole, the data {_bounds(rows, metric)}."
    return " ".join(
        f"Against {rival}, the data {_bounds(row, metric)}."
        for rival, row in rows.groupby("versus", sort=False)
    )


def _bounds(rows: pd.DataFrame, metric: Metric) -> str:
    ends = metric.sign * rows[["ci_low", "ci_high"]]
    lead, deficit = ends.max(axis=None), -ends.min(axis=None)
    if min(lead, deficit) >= _TOO_WIDE:
        return "leave even a very large difference open"
    return (
        f"rule out that it leads by more than {metric.text(lead)}{metric.points}, or trails by "
        f"more than {metric.text(deficit)}"
    )


def _what_would_settle(rows: pd.DataFrame, metric: Metric) -> str:
    is_across = "datasets_needed" in rows
    needed = rows["datasets_needed" if is_across else "subjects_needed"].dropna()
    if needed.empty:
        return "So any difference is small."
    counts = " to ".join(dict.fromkeys(str(rounded_count(n)) for n in (needed.min(), needed.max())))
    study = f"About {counts} {'data sets' if is_across else 'people'} in all would show"
    if len(rows) == 1:
        size = max(abs(rows["difference"].item()), SMALL_DIFFERENCE)
        return f"{study} a true difference of {metric.text(size)}{metric.points}."
    small = f"{metric.factor * SMALL_DIFFERENCE:g}{metric.points}"
    return f"{study} true differences of the sizes seen, and of at least {small}."


def _rivals(rows: pd.DataFrame, total: int, noun: str, metric: Metric) -> str:
    """Name a few rivals, each with its difference, or count many and give the range."""
    is_decided = rows["better"].ne("").all()
    is_all = len(rows) == total
    if len(rows) > _MOST_NAMED or (is_all and total > 2):
        how_many = str(len(rows))
        if is_all:
            how_many = "each" if is_decided else "any"
        return f"{how_many} of the {counted(total, noun)} (differences from {_span(rows, metric)})"
    points = [metric.text(difference, "+") for difference in rows["difference"]]
    points[0] += metric.points
    names = [f"{name} ({text})" for name, text in zip(rows["versus"], points, strict=True)]
    return spoken(names, "and" if is_decided else "or")


def _span(rows: pd.DataFrame, metric: Metric) -> str:
    ends = (metric.text(end, "+") for end in rows["difference"].agg(["min", "max"]))
    return f"{' to '.join(dict.fromkeys(ends))}{metric.points}"
