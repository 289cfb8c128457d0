"""The section on one data set under one protocol."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from moabb_mmi.names import counted
from moabb_mmi.report.figures.confusion import confusion_figure
from moabb_mmi.report.figures.effects import effects_figure
from moabb_mmi.report.figures.paired import paired_figure
from moabb_mmi.report.figures.people import people_figure
from moabb_mmi.report.figures.ranking import ranking_figure
from moabb_mmi.report.figures.subjects import subjects_figure
from moabb_mmi.report.figures.times import time_figure
from moabb_mmi.report.page.answers import Answer, leader_sentence
from moabb_mmi.report.page.persons import person_sentences
from moabb_mmi.report.page.sections import section_of
from moabb_mmi.report.page.sections.answers import answers_part
from moabb_mmi.report.page.sections.notes import condition_notes, power_note, time_notes
from moabb_mmi.report.page.tables.pairs import tests_table
from moabb_mmi.report.page.tables.scores import (
    confusion_table,
    people_table,
    ranking_table,
    recordings_table,
    subjects_table,
)
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.records import RunRecord
from moabb_mmi.report.statistics.by_dataset import pairs_of
from moabb_mmi.report.statistics.chance import baseline
from moabb_mmi.report.statistics.confusions import confusions
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS
from moabb_mmi.report.statistics.people import people
from moabb_mmi.report.statistics.questions import lead_pipeline
from moabb_mmi.report.statistics.summaries import ranked

_MOST_PEOPLE_DRAWN = 30
_MOST_ROWS_UNFOLDED = 10
_MOST_MATRICES_DRAWN = 3


def comparison_section(
    comparison: Comparison,
    reference: str | None,
    answer: Answer | None = None,
    records: Sequence[RunRecord] = (),
) -> Section:
    """Describe one comparison, opening with the forest plot of its answer if that is given."""
    protocol, scores = comparison.protocol, comparison.scores
    notes = [
        protocol.mode_notice,
        *comparison.marks.notices(),
        *comparison.notes,
        *condition_notes(comparison),
        power_note(subjects=len(scores), pipelines=len(scores.columns)),
    ]
    if reference is not None and reference not in scores:
        notes.append(f"{reference} is not ranked here, so it is not the reference.")
        reference = None
    featured = reference or scores.columns[0]
    ranks = ranked(comparison)
    parts = [
        _people_part(comparison, reference),
        _answers_part(comparison, answer),
        _ranking_part(comparison, ranks),
        _subjects_part(comparison, ranks),
        _paired_part(comparison, featured),
        _tests_part(comparison, reference),
        _time_part(comparison, ranks, records),
        _confusion_part(comparison, featured),
        _recordings_part(comparison),
    ]
    shown = [part for part in parts if part]
    return section_of(comparison, comparison.marks, notes, shown, leader_sentence(comparison))


def _people_part(comparison: Comparison, reference: str | None) -> Part | None:
    findings, _ = person_sentences(comparison, reference)
    if not findings:
        return None
    table = people(comparison)
    text = "The 95% intervals say how far a score could move with new trials of the same sessions."
    drawn = table
    if len(table) > _MOST_PEOPLE_DRAWN:
        names = list(comparison.scores)
        drawn = table[table["pipeline"] == (lead_pipeline(names, reference) or names[0])]
    draw = None
    if 1 < len(drawn) <= _MOST_PEOPLE_DRAWN:
        draw = partial(people_figure, comparison, comparison.marks.on(drawn))
        if table["chance"].notna().all():
            text += " Orange marks are the scores with permuted labels; a filled dot has p < 0.05."
    is_long = len(comparison.scores) >= FEWEST_SUBJECTS or len(table) > _MOST_ROWS_UNFOLDED
    cells = people_table(table, comparison.protocol)
    return Part("people", "Person by person", text, draw, cells, folded=is_long)


def _answers_part(comparison: Comparison, answer: Answer | None) -> Part | None:
    if answer is None or answer.tests.empty:
        return None
    blocks = [("", comparison.marks.on(answer.tests))]
    return answers_part(blocks, answer.tests, comparison.protocol.scale)


def _ranking_part(comparison: Comparison, ranks: pd.DataFrame) -> Part:
    table = ranking_table(ranks, comparison.protocol)
    if len(comparison.scores.columns) == 1:
        return Part("ranking", "Score", "", table=table)
    text = "The scores of the only subject."
    if len(comparison.scores) > 1:
        text = (
            "Small dots are subjects, and the bar is the 95% interval of their mean. The bars "
            "mostly show how subjects differ: to compare two pipelines, read the paired tests."
        )
    guess = baseline(comparison)
    if "chance" in ranks:
        text += " Orange marks are the mean scores with permuted labels."
    elif guess and not guess.is_known:
        text += (
            " The results do not count the trials of each class. If the classes are unbalanced, "
            "always answering the most frequent one scores above the dotted line."
        )
    draw = partial(ranking_figure, comparison.marked(), comparison.marks.on(ranks))
    return Part("ranking", "Ranking", text, draw, table)


def _subjects_part(comparison: Comparison, ranks: pd.DataFrame) -> Part | None:
    n_subjects, n_pipelines = comparison.all_scores.shape
    if n_subjects == 1:
        return None
    text = "Each subject's score, averaged over sessions."
    if comparison.all_scores.isna().any(axis=None):
        text += " A cross marks a missing score, and a star a subject that was left out."
    draw = partial(subjects_figure, comparison.marked())
    if n_pipelines == 1:
        text = "Small dots are subjects, and the bar is the 95% interval of their mean."
        draw = partial(ranking_figure, comparison.marked(), comparison.marks.on(ranks))
    return Part("subjects", "Subjects", text, draw, subjects_table(comparison), folded=True)


def _paired_part(comparison: Comparison, featured: str) -> Part | None:
    if min(comparison.scores.shape) < 2:
        return None
    name = comparison.marks.label(featured)
    text = (
        f"Each point is a subject; at the blue ones, {name} did better. The corners count the "
        "subjects on each side."
    )
    return Part("paired", "Paired scores", text, partial(paired_figure, comparison.marked(), name))


def _tests_part(comparison: Comparison, reference: str | None) -> Part | None:
    tests, metric = pairs_of(comparison, reference), comparison.protocol.scale
    if tests.empty:
        return None
    text = (
        f"Paired tests of {counted(len(tests), 'pair')} on {len(comparison.scores)} subjects. The "
        "effect is the mean difference over its standard deviation."
    )
    draw = None
    if len(tests) > 1:
        order = list(comparison.marked().scores)
        draw = partial(effects_figure, comparison.marks.on(tests), order, metric.sign)
    is_long = len(tests) > _MOST_ROWS_UNFOLDED
    return Part("tests", "All pairs", text, draw, tests_table(tests, metric), folded=is_long)


def _time_part(
    comparison: Comparison, ranks: pd.DataFrame, records: Sequence[RunRecord]
) -> Part | None:
    if (ranks["time"] > 0).sum() < 2:
        return None
    text = (
        "No faster pipeline scores better than a blue one. Times depend on the machine and its "
        "load, and leave out prediction."
    )
    text = " ".join([text, *time_notes(comparison, records)])
    draw = partial(time_figure, comparison.marked(), comparison.marks.on(ranks))
    return Part("time", "Fit time", text, draw)


def _confusion_part(comparison: Comparison, featured: str) -> Part | None:
    matrices = confusions(comparison)
    if not matrices:
        return None
    names = [featured, *(name for name in matrices if name != featured)]
    drawn = {comparison.marks.label(name): matrices[name] for name in names[:_MOST_MATRICES_DRAWN]}
    text = "Each row is a true class, and sums to one. Means over subjects"
    text += "; the table has every pipeline." if len(drawn) < len(matrices) else "."
    draw, table = partial(confusion_figure, drawn), confusion_table(matrices, ["pipeline"])
    return Part("confusion", "Confusion matrices", text, draw, table, folded=True)


def _recordings_part(comparison: Comparison) -> Part | None:
    table = recordings_table(comparison)
    if table is None:
        return None
    text = "The trials and channels behind each score."
    return Part("recordings", "Recordings", text, table=table, folded=True)
