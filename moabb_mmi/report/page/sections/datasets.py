"""The section on several data sets."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from moabb_mmi.names import counted, listed
from moabb_mmi.report.figures.effects import effects_figure
from moabb_mmi.report.figures.forest import forest_figure
from moabb_mmi.report.page.answers import Answer
from moabb_mmi.report.page.sections import dagger_key, made_up, marked_parts
from moabb_mmi.report.page.sections.answers import correction
from moabb_mmi.report.page.tables.datasets import overview_table
from moabb_mmi.report.page.tables.pairs import answers_table, tests_table
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import both_ways, compare_pairs
from moabb_mmi.report.statistics.summaries import with_protocol, with_target_use


def meta_section(analysis: MetaAnalysis, reference: str | None, answer: Answer) -> Section:
    """Describe the meta-analysis of several data sets."""
    protocol, means, combined = analysis.protocols[0], analysis.means, analysis.tests()
    tests = {member.protocol.dataset: compare_pairs(member) for member in analysis.members}
    subjects = sum(len(member.scores) for member in analysis.members)
    scope = counted(subjects, "subject")
    if combined["subjects"].ne(subjects).any():
        scope = f"up to {scope}"
    notes = [protocol.mode_notice] if protocol.mode_notice else []
    if means.isna().any(axis=None):
        notes.append(
            f"Not ranked on every data set: {listed(means.index[means.isna().any(axis=1)])}. "
            "Each pair is tested on the data sets that have both."
        )
    if untested := [dataset for dataset, table in tests.items() if table.empty]:
        notes.append(f"Left out of the tests, with one subject or pipeline: {listed(untested)}.")
    overview = overview_table(means, protocol)
    parts = [Part("means", "Means", "Scores are never averaged over data sets.", None, overview)]
    if len(combined):
        table = answers_table(answer.tests, answer.tests, protocol.scale)
        parts.insert(0, Part("answers", "Answers", correction(answer.tests), None, table))
        tested = {dataset: table for dataset, table in tests.items() if len(table)}
        parts += _meta_parts(tested, combined, analysis, reference)
    uses_target: dict[str, bool] = {}
    for member in analysis.members:
        uses_target |= member.uses_target
    name = ["meta-analysis", protocol.evaluation, protocol.adapt, protocol.metric]
    return Section(
        name="_".join(filter(None, name)),
        title=analysis.title,
        origin=f"{analysis.title} · {scope}{dagger_key(analysis.marks)}",
        made_up=made_up(protocol.simulated),
        stamp=lambda table: with_protocol(
            with_target_use(table, uses_target), analysis.title, *analysis.protocols
        ),
        settings=[scope, *tests, *analysis.settings],
        notes=notes,
        parts=marked_parts(parts, analysis.marks),
    )


def _meta_parts(
    tests: dict[str, pd.DataFrame],
    combined: pd.DataFrame,
    analysis: MetaAnalysis,
    reference: str | None,
) -> Iterator[Part]:
    marks, metric = analysis.marks, analysis.protocols[0].scale
    tested = set(both_ways(combined).index.get_level_values("pipeline"))
    order = [marks.label(name) for name in analysis.means.index if name in tested]
    reference = marks.label(reference) if reference and reference in tested else order[0]
    drawn = {dataset: marks.on(table) for dataset, table in tests.items()}
    yield Part(
        "forest",
        "Effects by data set",
        f"{reference} against each other pipeline, with p corrected for all pairs. An infinite "
        "effect, from a difference that is the same in every subject, has no marker.",
        partial(forest_figure, drawn, marks.on(combined), reference),
    )
    yield Part(
        "tests",
        "All pairs",
        "Each data set is weighted by the square root of its number of subjects, as in MOABB's "
        f"meta-analysis. Corrected for {counted(len(combined), 'pair')}.",
        partial(effects_figure, marks.on(combined), order, metric.sign)
        if len(combined) > 1
        else None,
        tests_table(combined, metric),
        folded=len(combined) > 10,
    )
