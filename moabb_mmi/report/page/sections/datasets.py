"""The section on several data sets."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from moabb_mmi.names import counted, listed
from moabb_mmi.report.figures.answers import datasets_figure
from moabb_mmi.report.page.answers import Answer
from moabb_mmi.report.page.sections import dagger_key, made_up, marked_parts
from moabb_mmi.report.page.sections.answers import correction
from moabb_mmi.report.page.tables.pairs import answers_table, forest_table, tests_table
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.statistics.by_dataset import tests_by_dataset
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import named_pairs
from moabb_mmi.report.statistics.questions import every_pair
from moabb_mmi.report.statistics.summaries import with_protocol, with_target_use

_FOREST_COLUMNS = ["pipeline", "versus", "dataset", "is_combined", "subjects", "difference"]
_FOREST_COLUMNS += ["ci_low", "ci_high", "p_corrected", "verdict"]


def meta_section(
    analysis: MetaAnalysis, reference: str | None, answer: Answer, members: Sequence[Answer]
) -> Section:
    """Describe a meta-analysis. Its forest plot also holds the answers of its ``members``."""
    protocol = analysis.protocols[0]
    subjects = sum(len(member.scores) for member in analysis.members)
    scope, parts = counted(subjects, "subject"), []
    if len(answer.tests):
        pairs = every_pair(analysis.shared_tests, analysis.order, reference)
        if pairs["subjects"].ne(subjects).any():
            scope = f"up to {scope}"
        table = answers_table(answer.tests, answer.tests, protocol.scale)
        parts.append(_forest_part(analysis, reference, answer, members))
        parts.append(Part("answers", "Answers across data sets", "", table=table, folded=True))
        if len(pairs) > len(answer.tests):
            table = tests_table(pairs, protocol.scale)
            parts.append(Part("tests", "All pairs across data sets", "", table=table, folded=True))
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
        settings=[
            scope,
            *(protocol.dataset for protocol in analysis.protocols),
            *analysis.settings,
        ],
        notes=_notes(analysis),
        parts=marked_parts(parts, analysis.marks),
    )


def _forest_part(
    analysis: MetaAnalysis, reference: str | None, answer: Answer, members: Sequence[Answer]
) -> Part:
    combined = answer.tests.assign(
        dataset="Across data sets", is_combined=True, p_corrected=answer.tests["p_random"]
    )
    pairs = named_pairs(combined)
    for member in members:
        pairs += [pair for pair in named_pairs(member.tests) if not {pair, pair[::-1]} & set(pairs)]
    tables = []
    for (pipeline, versus), alone in tests_by_dataset(analysis, pairs, reference).items():
        tables.append(alone.assign(is_combined=False, p_corrected=alone["p_maxt"]))
        tables.append(combined[(combined["pipeline"] == pipeline) & (combined["versus"] == versus)])
    rows = pd.concat([table[_FOREST_COLUMNS] for table in tables], ignore_index=True)
    metric = analysis.protocols[0].scale
    text = (
        "Circles are mean differences over one data set’s subjects. A diamond is the mean of those "
        "above it, and its 95% interval allows for a true difference that varies between data "
        f"sets; an arrow says that it runs on. {correction(answer.tests)}"
    )
    draw = partial(datasets_figure, analysis.marks.on(rows), metric)
    return Part("forest", "Differences", text, draw, forest_table(rows, metric), folded=True)


def _notes(analysis: MetaAnalysis) -> list[str]:
    protocol, members = analysis.protocols[0], analysis.members
    notes = [protocol.mode_notice] if protocol.mode_notice else []
    particulars = []
    for member in members:
        phrases = [text for text in member.protocol.settings() if text not in analysis.settings]
        if phrases:
            particulars.append(f"{member.protocol.dataset}: {'; '.join(phrases)}.")
    if particulars:
        notes.append(f"Each data set keeps its own settings. {' '.join(particulars)}")
    everywhere = set.intersection(*(set(member.scores) for member in members))
    incomplete = [name for name in analysis.order if name not in everywhere]
    if incomplete:
        notes.append(
            f"Not ranked on every data set: {listed(incomplete)}. Each pair is tested on the data "
            "sets that have both, if those are at least two."
        )
    untested = [member.protocol.dataset for member in members if min(member.scores.shape) < 2]
    if untested:
        notes.append(f"Left out of the tests, with one subject or pipeline: {listed(untested)}.")
    return notes
