"""The answers that open the report, as plain sentences."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from moabb_mmi.names import counted, spoken
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.page.persons import person_sentences
from moabb_mmi.report.results.comparison import Comparison, competition_ranks
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.statistics.chance import baseline
from moabb_mmi.report.statistics.curves import Curves, first_to_stay_above
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS, compare_pairs
from moabb_mmi.report.statistics.questions import (
    BETTER,
    TOO_FEW,
    UNCLEAR,
    WORSE,
    Family,
    answering_tests,
)

_MOST_NAMED = 4
_VERBS = {
    BETTER: "is better than",
    WORSE: "is worse than",
    UNCLEAR: "does not differ clearly from",
    TOO_FEW: "has too few subjects for a test against",
}


@dataclass(frozen=True)
class Answer:
    """What was found under a title, what limits it, and the tests behind it."""

    title: str
    simulated: bool
    findings: list[str]
    cautions: list[str]
    tests: pd.DataFrame


def comparison_answer(comparison: Comparison, reference: str | None) -> Answer:
    """Answer the fixed questions on one data set."""
    scores, protocol = comparison.scores, comparison.protocol
    tested = answering_tests(partial(compare_pairs, comparison), list(scores), reference)
    cautions = [protocol.mode_notice, *comparison.marks.notices()]
    if guess := baseline(comparison):
        cautions.append(guess.warning)
    if tested and len(scores) < FEWEST_SUBJECTS:
        cautions.append(
            f"With {len(scores)} subjects no difference between pipelines can be significant, "
            f"however large. That takes {FEWEST_SUBJECTS}."
        )
    about, limits = person_sentences(comparison, reference)
    opening = [leader_sentence(comparison), *about]
    return _answer(comparison, protocol, opening, [*cautions, *limits], tested)


def meta_answer(analysis: MetaAnalysis, reference: str | None) -> Answer:
    """Answer the fixed questions across data sets."""
    order = list(analysis.means.index)
    tested = answering_tests(analysis.tests, order, reference)
    cautions = [analysis.protocols[0].mode_notice, *analysis.marks.notices()]
    opening = [] if tested else ["No pair of pipelines can be tested."]
    return _answer(analysis, analysis.protocols[0], opening, cautions, tested)


def curves_answer(curves: Curves) -> Answer:
    """Say how good the longest calibration is, and how much of it other recordings save."""
    cautions = ["These are means, picked after the fact, and not tests."]
    cautions += curves.marks.notices()
    title, simulated = curves.comparison.title, curves.comparison.protocol.simulated
    return Answer(title, simulated, _curve_findings(curves), cautions, pd.DataFrame())


def leader_sentence(comparison: Comparison) -> str:
    """Name the pipeline with the best mean."""
    means, metric = comparison.scores.mean(), comparison.protocol.scale
    is_first = competition_ranks(metric.sign * means) == 1
    leaders = [comparison.marks.label(name) for name in means.index[is_first]]
    score = f"mean {comparison.protocol.metric_name}, {metric.text(means.iloc[0])}{metric.suffix}"
    if len(means) == 1:
        return f"{leaders[0]} is the only ranked pipeline: {score}."
    verb = "tie for" if len(leaders) > 1 else "has"
    return f"{spoken(leaders)} {verb} the {metric.best} {score}."


def _answer(
    topic: Comparison | MetaAnalysis,
    protocol: Protocol,
    opening: list[str],
    cautions: list[str],
    tested: list[tuple[Family, pd.DataFrame]],
) -> Answer:
    findings, tables = list(opening), []
    for family, tests in tested:
        verdicts = [_verdict(test) for test in tests.itertuples()]
        table = tests.assign(family=family.name, verdict=verdicts)
        tables.append(table)
        findings += _sentences(family, topic.marks.on(table), protocol.scale)
    return Answer(
        title=topic.title,
        simulated=protocol.simulated,
        findings=findings,
        cautions=[caution for caution in cautions if caution],
        tests=pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(),
    )


def _verdict(test: Any) -> str:
    if test.better == test.pipeline:
        return BETTER
    if test.better == test.versus:
        return WORSE
    return TOO_FEW if test.subjects < FEWEST_SUBJECTS else UNCLEAR


def _sentences(family: Family, tests: pd.DataFrame, metric: Metric) -> Iterator[str]:
    for lead, pairs in tests.groupby("pipeline", sort=False):
        if "difference" in pairs and pairs["verdict"].eq(TOO_FEW).all():
            if len(pairs) > 2:
                rivals = f"the {counted(len(pairs), family.rival)}"
            else:
                rivals = spoken(list(pairs["versus"]))
            yield f"{lead} scores {_span(pairs, metric)} against {rivals}."
            continue
        clauses = []
        for verdict, verb in _VERBS.items():
            rows = pairs[pairs["verdict"] == verdict]
            if len(rows):
                clauses.append(f"{verb} {_rivals(rows, len(pairs), family.rival, metric)}.")
        yield f"{lead} {' It '.join(clauses)}"


def _rivals(rows: pd.DataFrame, total: int, noun: str, metric: Metric) -> str:
    """Name a few rivals, each with its difference, or count many and give the range."""
    is_decided = rows["better"].ne("").all()
    points = [metric.text(difference, "+") for difference in rows.get("difference", ())]
    is_all = len(rows) == total
    if len(rows) > _MOST_NAMED or (is_all and total > 2):
        how_many = str(len(rows))
        if is_all:
            how_many = "each" if is_decided else "any"
        rivals = f"{how_many} of the {counted(total, noun)}"
        return f"{rivals} (differences from {_span(rows, metric)})" if points else rivals
    names = list(rows["versus"])
    if points:
        points[0] += metric.points
        names = [f"{name} ({difference})" for name, difference in zip(names, points, strict=True)]
    return spoken(names, "and" if is_decided else "or")


def _span(rows: pd.DataFrame, metric: Metric) -> str:
    ends = (metric.text(end, "+") for end in rows["difference"].agg(["min", "max"]))
    return f"{' to '.join(dict.fromkeys(ends))}{metric.points}"


def _curve_findings(curves: Curves) -> list[str]:
    points, protocol = curves.points, curves.comparison.protocol
    metric = protocol.scale
    points = points.assign(merit=metric.sign * points["mean"])
    alone = points[points["with_sources"].eq(False)]
    helped = points[points["with_sources"].eq(True)]
    longest = alone if len(alone) else points
    longest = longest[longest["calibration_trials"] == longest["calibration_trials"].max()]
    goal = longest.loc[longest["merit"].idxmax()]
    findings = [
        f"After {goal.calibration_trials} labelled trials ({goal.training}), {goal.pipeline} has "
        f"the {metric.best} mean {protocol.metric_name}, "
        f"{metric.text(goal['mean'])}{metric.suffix}."
    ]
    if alone.empty or helped.empty:
        return findings
    needs = {
        name: first_to_stay_above(rows.set_index("calibration_trials")["merit"], goal["merit"])
        for name, rows in helped.groupby("pipeline", sort=False)
    }
    words = protocol.training(True).capitalize()
    reached = {name: size for name, size in needs.items() if size is not None}
    if reached:
        name = min(reached, key=reached.__getitem__)
        size = f"after {reached[name]} labelled trials" if reached[name] else "with no calibration"
        return [*findings, f"{words}, {name} reaches that mean first, {size}."]
    best = helped.loc[helped["merit"].idxmax()]
    return [
        *findings,
        f"{words}, no pipeline reaches that mean and keeps it. The best is {best.pipeline}, "
        f"with {metric.text(best['mean'])}{metric.suffix} after {best.calibration_trials} "
        "labelled trials.",
    ]
