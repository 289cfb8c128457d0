"""The answers that open the report, as plain sentences."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from moabb_mmi.report.adaptation import mark_keys, mode_notice, unmarked
from moabb_mmi.report.comparison import Comparison, counted, spoken
from moabb_mmi.report.conditions import baseline
from moabb_mmi.report.meta import MetaAnalysis
from moabb_mmi.report.questions import Family, answering_tests
from moabb_mmi.report.statistics import FEWEST_SUBJECTS, competition_ranks, paired_tests
from moabb_mmi.report.tables import percent

BETTER, WORSE, UNCLEAR, TOO_FEW = "better", "worse", "no clear difference", "too few subjects"
_MOST_NAMED = 4


@dataclass(frozen=True)
class Answer:
    """What was found under a title, what limits it, and the tests behind it."""

    title: str
    simulated: bool
    findings: list[str]
    cautions: list[str]
    tests: pd.DataFrame


def comparison_answer(comparison: Comparison, reference: str | None) -> Answer:
    """Answer the fixed questions on one data set. Daggers in ``comparison`` stay on the names."""
    scores, protocol = comparison.scores, comparison.protocol
    reference = shown_name(reference, list(scores))
    tested = answering_tests(partial(paired_tests, scores), list(scores), reference)
    cautions = [mode_notice(protocol), *mark_notices(scores)]
    if guess := baseline(comparison):
        cautions.append(guess.warning)
    if tested and len(scores) < FEWEST_SUBJECTS:
        cautions.append(
            f"With {len(scores)} subjects no difference can be significant, however large. "
            f"That takes {FEWEST_SUBJECTS}."
        )
    return _answer(
        comparison.title, protocol.simulated, [leader_sentence(comparison)], cautions, tested
    )


def meta_answer(analysis: MetaAnalysis, reference: str | None) -> Answer:
    """Answer the fixed questions across data sets."""
    order = list(analysis.means.index)
    tested = answering_tests(analysis.tests, order, shown_name(reference, order))
    cautions = [mode_notice(analysis.protocols[0]), *mark_notices(order)]
    opening = [] if tested else ["No pair of pipelines can be tested."]
    return _answer(analysis.title, analysis.protocols[0].simulated, opening, cautions, tested)


def shown_name(name: str | None, shown: Sequence[str]) -> str | None:
    """Return a pipeline's name as it stands among these, with or without its dagger."""
    return next((other for other in shown if name in (other, unmarked(other))), None)


def mark_notices(names: Iterable[str]) -> list[str]:
    """Explain in sentences the daggers that these names carry."""
    return [f"{key[0]} marks a pipeline that{key[1:]}." for key in mark_keys(names)]


def leader_sentence(comparison: Comparison) -> str:
    """Name the pipeline with the highest mean."""
    means = comparison.scores.mean()
    leaders = list(means.index[competition_ranks(means) == 1])
    score = f"mean {comparison.protocol.metric_name}, {percent(means.max())}%"
    if len(means) == 1:
        return f"{leaders[0]} is the only ranked pipeline: {score}."
    return f"{spoken(leaders)} {'tie for' if len(leaders) > 1 else 'has'} the highest {score}."


def _answer(
    title: str,
    simulated: bool,
    opening: list[str],
    cautions: list[str],
    tested: list[tuple[Family, pd.DataFrame]],
) -> Answer:
    tables = [tests.assign(family=f.name, verdict=_verdicts(tests)) for f, tests in tested]
    findings = [
        sentence
        for (family, _), tests in zip(tested, tables, strict=True)
        for sentence in _sentences(family, tests)
    ]
    joined = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return Answer(title, simulated, opening + findings, list(filter(None, cautions)), joined)


def _verdicts(tests: pd.DataFrame) -> list[str]:
    return [
        {test.pipeline: BETTER, test.versus: WORSE}.get(test.better)
        or (TOO_FEW if test.subjects < FEWEST_SUBJECTS else UNCLEAR)
        for test in tests.itertuples()
    ]


def _sentences(family: Family, tests: pd.DataFrame) -> Iterator[str]:
    verbs = {
        BETTER: "is better than",
        WORSE: "is worse than",
        UNCLEAR: "does not differ clearly from",
        TOO_FEW: "has too few subjects for a test against",
    }
    for lead, own in tests.groupby("pipeline", sort=False):
        if "difference" in own and own["verdict"].eq(TOO_FEW).all():
            rivals = f"the {counted(len(own), family.rival)}" if len(own) > 2 else ""
            yield f"{lead} scores {_span(own)} against {rivals or spoken(list(own['versus']))}."
            continue
        clauses = [
            f"{verb} {_rivals(rows, len(own), family.rival)}."
            for verdict, verb in verbs.items()
            if len(rows := own[own["verdict"] == verdict])
        ]
        yield f"{lead} {' It '.join(clauses)}"


def _rivals(rows: pd.DataFrame, total: int, noun: str) -> str:
    """Name a few rivals, each with its difference, or count many and give the range."""
    is_decided = rows["better"].ne("").all()
    points = [percent(difference, "+") for difference in rows.get("difference", ())]
    if len(rows) > _MOST_NAMED or len(rows) == total > 2:
        some = len(rows) if len(rows) < total else "each" if is_decided else "any"
        counted_rivals = f"{some} of the {counted(total, noun)}"
        return counted_rivals + (f" (differences from {_span(rows)})" if points else "")
    names = list(rows["versus"])
    if points:
        points[0] += " points"
        names = [f"{name} ({difference})" for name, difference in zip(names, points, strict=True)]
    return spoken(names, "and" if is_decided else "or")


def _span(rows: pd.DataFrame) -> str:
    ends = (percent(end, "+") for end in rows["difference"].agg(["min", "max"]))
    return f"{' to '.join(dict.fromkeys(ends))} points"
