"""The answers that open the report, as plain sentences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from moabb_mmi.names import spoken
from moabb_mmi.report.page.agreement import agreement_sentences
from moabb_mmi.report.page.persons import person_sentences
from moabb_mmi.report.page.verdicts import verdict_sentences
from moabb_mmi.report.results.comparison import Comparison, competition_ranks
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.statistics.chance import baseline
from moabb_mmi.report.statistics.curves import Curves, first_to_stay_above
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS, compare_pairs
from moabb_mmi.report.statistics.questions import (
    Family,
    answering_tests,
    verdicts,
)

_FEW_DATASETS = 3


@dataclass(frozen=True)
class Answer:
    """What was found under a title, what limits it, and the tests behind it."""

    title: str
    simulated: bool
    findings: list[str]
    cautions: list[str]
    tests: pd.DataFrame


def comparison_answer(
    comparison: Comparison, reference: str | None, remarks: Sequence[str] = ()
) -> Answer:
    """Answer the fixed questions on one data set, with these remarks among the cautions."""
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
    return _answer(comparison, protocol, opening, [*cautions, *limits, *remarks], tested)


def meta_answer(analysis: MetaAnalysis, reference: str | None) -> Answer:
    """Answer the fixed questions across data sets, and say where those disagree."""
    protocol = analysis.protocols[0]
    tested = answering_tests(analysis.shared_tests, analysis.order, reference)
    cautions = [protocol.mode_notice, *analysis.marks.notices()]
    if not tested:
        opening = [
            "The data sets are not combined: no pair of pipelines is ranked on two of them with "
            "more than one subject."
        ]
        return _answer(analysis, protocol, opening, cautions, tested)
    if len(analysis.members) <= _FEW_DATASETS:
        cautions.append(
            "These verdicts are about data sets like these in general, so each counts once, and "
            f"{len(analysis.members)} give a verdict only where they agree closely."
        )
    answer = _answer(analysis, protocol, [], cautions, tested)
    agreement = agreement_sentences(analysis, answer.tests, reference)
    return replace(answer, findings=[*answer.findings, *agreement])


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
    name, score = comparison.protocol.metric_name, f"{metric.text(means.iloc[0])}{metric.suffix}"
    if len(means) == 1:
        return f"{leaders[0]} has a mean {name} of {score}."
    verb = "tie for" if len(leaders) > 1 else "has"
    return f"{spoken(leaders)} {verb} the {metric.best} mean {name}, {score}."


def _answer(
    topic: Comparison | MetaAnalysis,
    protocol: Protocol,
    opening: list[str],
    cautions: list[str],
    tested: list[tuple[Family, pd.DataFrame]],
) -> Answer:
    findings, tables = list(opening), []
    for family, tests in tested:
        table = tests.assign(family=family.name, verdict=verdicts(tests))
        tables.append(table)
        findings += verdict_sentences(family, topic.marks.on(table), protocol.scale)
    return Answer(
        title=topic.title,
        simulated=protocol.simulated,
        findings=findings,
        cautions=[caution for caution in cautions if caution],
        tests=pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(),
    )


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
