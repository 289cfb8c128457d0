"""What the page says and shows, for each comparison, meta-analysis and set of learning curves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi.names import counted, listed
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.figures.answers import answers_figure
from moabb_mmi.report.figures.confusion import confusion_figure
from moabb_mmi.report.figures.curves import curves_figure
from moabb_mmi.report.figures.effects import effects_figure
from moabb_mmi.report.figures.forest import forest_figure
from moabb_mmi.report.figures.paired import paired_figure
from moabb_mmi.report.figures.people import people_figure
from moabb_mmi.report.figures.ranking import ranking_figure
from moabb_mmi.report.figures.splits import splits_figure
from moabb_mmi.report.figures.subjects import subjects_figure
from moabb_mmi.report.figures.times import time_figure
from moabb_mmi.report.page import tables
from moabb_mmi.report.page.answers import Answer, leader_sentence
from moabb_mmi.report.page.persons import person_sentences
from moabb_mmi.report.page.tables import curves_table, recordings_table
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.results.comparison import Comparison, left_out_channels
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.statistics.chance import baseline, class_counts
from moabb_mmi.report.statistics.confusions import confusions
from moabb_mmi.report.statistics.curves import Curves
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS, both_ways, compare_pairs
from moabb_mmi.report.statistics.people import people
from moabb_mmi.report.statistics.questions import AFTER_THE_FACT, lead_pipeline
from moabb_mmi.report.statistics.summaries import ranked, stamped, with_protocol, with_target_use

_MOST_PEOPLE_DRAWN = 30


def answers_section(answered: Sequence[tuple[Comparison, Answer]]) -> Section:
    """Describe the one forest plot of the comparisons that have tests."""
    first = answered[0][0]
    headings = [f"{one.title} · {one.protocol.metric_name} · {one.scope}" for one, _ in answered]
    is_mixed = len({one.protocol.simulated for one, _ in answered}) > 1
    blocks = [
        (
            heading + " · simulated" * (is_mixed and one.protocol.simulated),
            one.marks.on(answer.tests),
        )
        for heading, (one, answer) in zip(headings, answered, strict=True)
    ]
    data = pd.concat([stamped(answer.tests, one) for one, answer in answered], ignore_index=True)
    if len(answered) == 1:
        origin, blocks = headings[0], [("", blocks[0][1])]
    else:
        origin = "Paired differences between pipelines"
    return Section(
        name="",
        title="",
        origin=origin + _dagger_key(Marks.joined(one.marks for one, _ in answered)),
        made_up="simulated" * (is_mixed or first.protocol.simulated),
        stamp=lambda table: table,
        settings=[],
        parts=[_answers_part(blocks, data, first.protocol.scale)],
    )


def splits_section(comparison: Comparison) -> Section:
    """Describe the figure of a comparison's scores with shuffled folds and by run."""
    ranks = ranked(comparison).dropna(subset="rank")
    text = "The gap is what recognising the run adds, and a little of what more training adds."
    part = Part(
        "splits",
        "Shuffled, and by run",
        text,
        partial(splits_figure, comparison, comparison.marks.on(ranks)),
    )
    origin = f"{comparison.protocol.dataset} · {comparison.scope}{_dagger_key(comparison.marks)}"
    return replace(_section(comparison, comparison.marks, [], [part]), title="", origin=origin)


def comparison_section(
    comparison: Comparison, reference: str | None, answer: Answer | None = None
) -> Section:
    """Describe one comparison, opening with the forest plot of its answer if that is given."""
    protocol, scores = comparison.protocol, comparison.scores
    notes = [protocol.mode_notice, *comparison.marks.notices()]
    notes += [*comparison.notes, *_condition_notes(comparison)]
    notes.append(_power_note(*scores.shape))
    shown = reference if reference in scores else None
    if reference is not None and shown is None:
        notes.append(f"{reference} is not ranked here, so it is not the reference.")
    parts = list(_comparison_parts(comparison, shown or scores.columns[0]))
    if answer and len(answer.tests):
        parts.insert(
            0,
            _answers_part([("", comparison.marks.on(answer.tests))], answer.tests, protocol.scale),
        )
    parts[:0] = _people_parts(comparison, shown)
    parts += _confusion_parts(comparison, shown or scores.columns[0]) + _recordings_parts(
        comparison
    )
    return _section(comparison, comparison.marks, notes, parts, leader_sentence(comparison))


def curves_section(curves: Curves) -> Section:
    """Describe the learning curves of one protocol."""
    part = Part(
        "curves",
        "Learning curves",
        "Lines are means over subjects, and bands are their 95% intervals. Every point rests on "
        "the same subjects and sessions. Read off the size at which a curve is high enough for "
        "you; one that still rises at its end would gain from a longer calibration.",
        partial(curves_figure, curves),
        curves_table(curves),
    )
    notes = [*curves.comparison.notes, *_condition_notes(curves.comparison)]
    return _section(curves.comparison, curves.marks, notes, [part])


def meta_section(analysis: MetaAnalysis, reference: str | None, answer: Answer) -> Section:
    """Describe the meta-analysis of several data sets."""
    protocol, means, combined = analysis.protocols[0], analysis.means, analysis.tests()
    tests = {member.protocol.dataset: compare_pairs(member) for member in analysis.members}
    subjects = sum(len(member.scores) for member in analysis.members)
    scope = "up to " * bool(combined["subjects"].ne(subjects).any()) + counted(subjects, "subject")
    notes = [protocol.mode_notice] if protocol.mode_notice else []
    if means.isna().any(axis=None):
        notes.append(
            f"Not ranked on every data set: {listed(means.index[means.isna().any(axis=1)])}. "
            "Each pair is tested on the data sets that have both."
        )
    if untested := [dataset for dataset, table in tests.items() if table.empty]:
        notes.append(f"Left out of the tests, with one subject or pipeline: {listed(untested)}.")
    overview = tables.overview_table(means, protocol)
    parts = [Part("means", "Means", "Scores are never averaged over data sets.", None, overview)]
    if len(combined):
        table = tables.answers_table(answer.tests, answer.tests, protocol.scale)
        parts.insert(0, Part("answers", "Answers", _correction(answer.tests), None, table))
        tested = {dataset: table for dataset, table in tests.items() if len(table)}
        parts += _meta_parts(tested, combined, analysis, reference)
    uses_target = {name: uses for one in analysis.members for name, uses in one.uses_target.items()}
    name = ["meta-analysis", protocol.evaluation, protocol.adapt, protocol.metric]
    return Section(
        name="_".join(filter(None, name)),
        title=analysis.title,
        origin=f"{analysis.title} · {scope}{_dagger_key(analysis.marks)}",
        made_up="simulated" * protocol.simulated,
        stamp=lambda table: with_protocol(
            with_target_use(table, uses_target), analysis.title, *analysis.protocols
        ),
        settings=[scope, *tests, *analysis.settings],
        notes=notes,
        parts=_marked(parts, analysis.marks),
    )


def _section(
    of: Comparison, marks: Marks, notes: list[str], parts: list[Part], verdict: str = ""
) -> Section:
    protocol = of.protocol
    return Section(
        name="_".join(filter(None, [protocol.dataset, protocol.evaluation, protocol.adapt])),
        title=of.title,
        origin=f"{of.title} · {of.scope}{_dagger_key(marks)}",
        made_up="simulated" * protocol.simulated,
        stamp=partial(stamped, comparison=of),
        settings=[of.scope, *protocol.settings()],
        verdict=verdict,
        notes=list(filter(None, notes)),
        parts=_marked(parts, marks),
    )


def _marked(parts: list[Part], marks: Marks) -> list[Part]:
    """Put the daggers on the parts' tables."""
    return [replace(part, table=part.table and part.table.marked(marks)) for part in parts]


def _answers_part(
    blocks: list[tuple[str, pd.DataFrame]], data: pd.DataFrame, metric: Metric
) -> Part:
    shown = pd.concat([tests.assign(comparison=title) for title, tests in blocks])
    return Part(
        "answers",
        "Differences",
        f"Mean differences over subjects. {_correction(shown)} The 95% intervals come from the "
        f"same test, which needs {FEWEST_SUBJECTS} subjects.",
        partial(answers_figure, blocks, metric),
        tables.answers_table(data, shown.reset_index(drop=True), metric),
        folded=True,
    )


def _correction(tests: pd.DataFrame) -> str:
    is_picked = tests["family"] == AFTER_THE_FACT
    sentences = [
        "Each family of pairs was fixed beforehand, and p is corrected within it."
        * (not is_picked.all()),
        "The best mean was picked after the fact, so its p is corrected for all pairs; name "
        "your own pipeline with --reference." * bool(is_picked.any()),
    ]
    return " ".join(filter(None, sentences))


def _comparison_parts(comparison: Comparison, reference: str) -> Iterator[Part]:
    scores, metric = comparison.scores, comparison.protocol.scale
    ranks, tests = ranked(comparison), compare_pairs(comparison)
    marks, drawn = comparison.marks, comparison.marked()
    text = (
        "Small dots are subjects, and the bar is the 95% interval of their mean. The bars mostly "
        "show how subjects differ: to compare two pipelines, read the paired tests."
        if len(scores) > 1
        else "The scores of the only subject."
    )
    if "chance" in ranks:
        text += " Orange marks are the mean scores with permuted labels."
    elif (guess := baseline(comparison)) and not guess.is_known:
        text += (
            " The results do not count the trials of each class. If the classes are unbalanced, "
            "always answering the most frequent one scores above the dotted line."
        )
    yield Part(
        "ranking",
        "Ranking",
        text,
        partial(ranking_figure, drawn, marks.on(ranks)),
        tables.ranking_table(ranks, comparison.protocol),
    )
    gaps = " A cross marks a missing score, and a star a subject that was left out."
    yield Part(
        "subjects",
        "Subjects",
        "Each subject's score, averaged over sessions."
        + (gaps if comparison.all_scores.isna().any(axis=None) else ""),
        partial(subjects_figure, drawn),
        tables.subjects_table(comparison),
        folded=True,
    )
    if scores.shape[1] > 1:
        yield Part(
            "paired",
            "Paired scores",
            f"Each point is a subject; at the blue ones, {marks.label(reference)} did better. "
            "The corners count the subjects on each side.",
            partial(paired_figure, drawn, marks.label(reference)),
        )
    if len(tests):
        yield Part(
            "tests",
            "All pairs",
            f"Paired tests on {len(scores)} subjects, corrected for {counted(len(tests), 'pair')}, "
            "which is stricter than for one family of the answers. The effect is the mean "
            "difference over its standard deviation.",
            _effects_drawing(marks.on(tests), list(drawn.scores), metric),
            tables.tests_table(tests, metric),
            folded=len(tests) > 10,
        )
    if (ranks["time"] > 0).any():
        yield Part(
            "time",
            "Fit time",
            "No faster pipeline scores better than a blue one. Times depend on the machine and "
            "its load, and leave out prediction.",
            partial(time_figure, drawn, marks.on(ranks)),
        )


def _condition_notes(comparison: Comparison) -> list[str]:
    """Say what a reader must know of the metric, the classes and the channels."""
    protocol, notes = comparison.protocol, []
    if protocol.metric_assumed:
        notes.append(
            "The results do not name their metric. MOABB's default is assumed: ROC-AUC for two "
            "classes, accuracy for more."
        )
    elif not protocol.metric:
        notes.append("The results name neither their metric nor their classes.")
    if (guess := baseline(comparison)) and guess.warning:
        notes.append(guess.warning)
    counts = [class_counts(cell) for cell in comparison.recordings["class_counts"]]
    if short := sum(0 < len(own) < len(protocol.events.split()) for own in counts):
        notes.append(f"In {counted(short, 'recording')}, the scored trials lack a class.")
    has_labels = not protocol.kind.is_within and protocol.mode.is_labeled
    if has_labels and comparison.rows["confound"].ne("").any():
        notes.append(
            "The classes follow the runs or the time, so the target’s labelled trials can teach "
            "a decoder when a trial was recorded, and these scores may be too high."
        )
    if protocol.by_run:
        notes.append(
            "Where a session’s classes follow its runs or its time, its score is that with whole "
            "runs or blocks left out. The column score of results.csv keeps the shuffled one."
        )
    if names := left_out_channels(comparison.recordings):
        notes.append(
            "Channels left out of some recordings, as bad, flat or not common to all: "
            f"{listed(names)}."
        )
    return notes


def _people_parts(comparison: Comparison, reference: str | None) -> list[Part]:
    names, is_few = list(comparison.scores), len(comparison.scores) < FEWEST_SUBJECTS
    if not person_sentences(comparison, reference)[0]:
        return []
    shown = table = people(comparison)
    if len(table) > _MOST_PEOPLE_DRAWN:
        shown = table[table["pipeline"] == (lead_pipeline(names, reference) or names[0])]
    text = (
        "Bars are 95% intervals: how far the score could move with new trials of the same sessions."
    )
    if table["chance"].notna().all():
        text += " Orange marks are the scores with permuted labels, and a filled dot has p < 0.05."
    shown = comparison.marks.on(shown)
    draw = partial(people_figure, comparison, shown) if len(shown) <= _MOST_PEOPLE_DRAWN else None
    cells = tables.people_table(table, comparison.protocol)
    return [
        Part("people", "Person by person", text, draw, cells, folded=not is_few or len(table) > 10)
    ]


def _confusion_parts(comparison: Comparison, reference: str) -> list[Part]:
    if not (matrices := confusions(comparison)):
        return []
    drawn = {
        comparison.marks.label(name): matrices[name]
        for name in list(dict.fromkeys([reference, *matrices]))[:3]
    }
    text = "Each row is a true class, and sums to one. Means over subjects"
    text += "; the table has every pipeline." if len(drawn) < len(matrices) else "."
    table = tables.confusion_table(matrices, ["pipeline"])
    return [
        Part(
            "confusion",
            "Confusion matrices",
            text,
            partial(confusion_figure, drawn),
            table,
            folded=True,
        )
    ]


def _recordings_parts(comparison: Comparison) -> list[Part]:
    table = recordings_table(comparison)
    text = "The trials and channels behind each score."
    return [Part("recordings", "Recordings", text, None, table, folded=True)] if table else []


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
        _effects_drawing(marks.on(combined), order, metric),
        tables.tests_table(combined, metric),
        folded=len(combined) > 10,
    )


def _effects_drawing(
    tests: pd.DataFrame, order: list[str], metric: Metric
) -> Callable[[], Figure] | None:
    return partial(effects_figure, tests, order, metric.sign) if len(tests) > 1 else None


def _dagger_key(marks: Marks) -> str:
    return "".join(f" · {key}" for key in marks.legend())


def _power_note(subjects: int, pipelines: int) -> str:
    if subjects == 1:
        return "With one subject, pipelines cannot be tested against each other."
    if subjects >= FEWEST_SUBJECTS or pipelines == 1:
        return ""
    return (
        f"With {subjects} subjects no p-value can be below {2.0 ** (1 - subjects):.3g}, so no "
        f"difference can be significant, however large. That takes {FEWEST_SUBJECTS} subjects."
    )
