"""What the page says and shows, for each comparison and each meta-analysis."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi.report import effect_figures, score_figures, tables
from moabb_mmi.report.comparison import Comparison, counted, listing
from moabb_mmi.report.protocol import Protocol
from moabb_mmi.report.statistics import (
    ALPHA,
    WILCOXON_FROM,
    both_ways,
    combined_tests,
    paired_tests,
)
from moabb_mmi.report.summaries import (
    family_title,
    overview,
    ranked,
    shared_settings,
    with_protocol,
)
from moabb_mmi.report.time_figure import time_figure
from moabb_mmi.report.writer import Part, Section


def comparison_section(comparison: Comparison, reference: str | None) -> Section:
    """Describe one comparison."""
    protocol, scores = comparison.protocol, comparison.scores
    ranks, tests = ranked(comparison), paired_tests(scores)
    notes = [*comparison.notes, *_protocol_notes(protocol), *_power_notes(len(scores), len(tests))]
    if reference is not None and reference not in scores:
        notes.append(f"{reference} is not ranked here, so the paired plots use the best pipeline.")
    reference = reference if reference in scores else scores.columns[0]
    scope = counted(len(comparison.all_scores), "subject")
    if len(scores) < len(comparison.all_scores):
        scope = f"compared on {len(scores)} of {scope}"
    return Section(
        name="_".join(filter(None, [protocol.dataset, protocol.evaluation])),
        title=comparison.title,
        origin=f"{comparison.title} · {scope}",
        made_up="simulated" * protocol.simulated,
        stamp=lambda table: with_protocol(table, comparison.title, protocol),
        settings=[scope, *protocol.settings()],
        verdict=_verdict(ranks, tests, protocol.metric_name),
        notes=notes,
        parts=list(_comparison_parts(comparison, ranks, tests, str(reference))),
    )


def family_section(family: Sequence[Comparison], reference: str | None) -> Section:
    """Describe the meta-analysis of several data sets."""
    protocol, means = family[0].protocol, overview(family)
    tests = {member.protocol.dataset: paired_tests(member.scores) for member in family}
    combined = combined_tests(tests.values(), list(means.index))
    subjects = sum(len(member.scores) for member in family)
    scope = counted(subjects, "subject")
    notes = _protocol_notes(protocol)
    if means.isna().any(axis=None):
        notes.append(
            f"Not ranked on every data set: {listing(means.index[means.isna().any(axis=1)])}. "
            "Each pair is tested on the data sets that have both."
        )
    if untested := [dataset for dataset, table in tests.items() if table.empty]:
        notes.append(f"Left out of the tests, with one subject or pipeline: {listing(untested)}.")
    overview_table = tables.overview_table(means, protocol.metric_name)
    parts = [
        Part("means", "Means", "Scores are never averaged over data sets.", None, overview_table)
    ]
    verdict = "No pair of pipelines can be tested."
    if len(combined):
        tested = {dataset: table for dataset, table in tests.items() if len(table)}
        parts += _family_parts(tested, combined, list(means.index), reference)
        verdict = (
            f"Pairs of pipelines that differ after Holm's correction: "
            f"{(combined['p_holm'] < ALPHA).sum()} of {len(combined)}."
        )
    title = family_title(family)
    scope = scope if combined["subjects"].eq(subjects).all() else f"up to {scope}"
    return Section(
        name="_".join(filter(None, ["meta-analysis", protocol.evaluation, protocol.metric])),
        title=title,
        origin=f"{title} · {scope}",
        made_up="simulated" * protocol.simulated,
        stamp=lambda table: with_protocol(table, title, *(member.protocol for member in family)),
        settings=[scope, *tests, *shared_settings(family)],
        verdict=verdict,
        notes=notes,
        parts=parts,
    )


def _comparison_parts(
    comparison: Comparison, ranks: pd.DataFrame, tests: pd.DataFrame, reference: str
) -> Iterator[Part]:
    scores = comparison.scores
    yield Part(
        "ranking",
        "Ranking",
        "Small dots are subjects, and the bar is the 95% interval of their mean. The bars mostly "
        "show how subjects differ: to compare two pipelines, read the paired tests."
        if len(scores) > 1
        else "The scores of the only subject.",
        partial(score_figures.ranking_figure, comparison, ranks),
        tables.ranking_table(ranks, comparison.protocol.metric_name),
    )
    gaps = " A cross marks a missing score, and a star a subject that was left out."
    yield Part(
        "subjects",
        "Subjects",
        "Each subject's score, averaged over sessions."
        + (gaps if comparison.all_scores.isna().any(axis=None) else ""),
        partial(score_figures.subjects_figure, comparison),
        tables.subjects_table(comparison),
        folded=True,
    )
    if scores.shape[1] > 1:
        yield Part(
            "paired",
            "Paired scores",
            f"Each point is a subject; above the diagonal, {reference} did better. The corners "
            "count the subjects on each side.",
            partial(score_figures.paired_figure, comparison, reference),
        )
    if len(tests):
        test = "Wilcoxon signed-rank" if len(scores) >= WILCOXON_FROM else "Exact permutation"
        yield Part(
            "tests",
            "Paired tests",
            f"{test} tests on {len(scores)} subjects, corrected for {counted(len(tests), 'pair')}. "
            "The effect is the mean difference over its standard deviation.",
            _effects_drawing(tests, list(scores)),
            tables.tests_table(tests),
            folded=len(tests) > 10,
        )
    if (ranks["time"] > 0).any():
        yield Part(
            "time",
            "Fit time",
            "No faster pipeline scores higher than a blue one. Times depend on the machine and "
            "its load, and leave out prediction.",
            partial(time_figure, comparison, ranks),
        )


def _family_parts(
    tests: dict[str, pd.DataFrame], combined: pd.DataFrame, order: list[str], reference: str | None
) -> Iterator[Part]:
    tested = set(both_ways(combined).index.get_level_values("pipeline"))
    order = [name for name in order if name in tested]
    reference = reference if reference in order else order[0]
    yield Part(
        "forest",
        "Effects by data set",
        f"{reference} against each other pipeline. An infinite effect, from a difference that is "
        "the same in every subject, has no marker.",
        partial(effect_figures.forest_figure, tests, combined, str(reference)),
    )
    yield Part(
        "tests",
        "Combined tests",
        "MOABB's meta-analysis: Stouffer's method, with each data set weighted by the square root "
        f"of its number of subjects, corrected for {counted(len(combined), 'pair')}.",
        _effects_drawing(combined, order),
        tables.tests_table(combined),
        folded=len(combined) > 10,
    )


def _effects_drawing(tests: pd.DataFrame, order: list[str]) -> Callable[[], Figure] | None:
    return partial(effect_figures.effects_figure, tests, order) if len(tests) > 1 else None


def _verdict(ranks: pd.DataFrame, tests: pd.DataFrame, metric: str) -> str:
    leaders = list(ranks.loc[ranks["rank"].isin([1]), "pipeline"])
    score = f"mean {metric}, {tables.percent(ranks['mean'].max())}%"
    others = ranks["rank"].count() - 1
    if not others:
        return f"{leaders[0]} is the only ranked pipeline: {score}."
    if len(leaders) > 1:
        return f"{listing(leaders)} tie for the highest {score}."
    verdict = f"{leaders[0]} has the highest {score}."
    if len(tests):
        own = tests[tests["pipeline"] == leaders[0]]
        ahead = own[own["p_greater"] < own["p_less"]]
        strict, lenient = (ahead[["p_holm", "p_fdr"]] < ALPHA).sum()
        verdict += (
            f" Its lead is significant over {strict} of {counted(others, 'other pipeline')} "
            "after Holm's correction"
        )
        verdict += (
            f", and over {lenient} at a 5% false discovery rate." if lenient > strict else "."
        )
    return verdict


def _protocol_notes(protocol: Protocol) -> list[str]:
    if protocol.metric_assumed:
        return [
            "The results do not name their metric. MOABB's default is assumed: ROC-AUC for two "
            "classes, accuracy for more."
        ]
    return [] if protocol.metric else ["The results name neither their metric nor their classes."]


def _power_notes(subjects: int, pairs: int) -> list[str]:
    if subjects == 1:
        return ["With one subject there are no intervals and no tests."]
    smallest = 2.0 ** (1 - subjects)
    if pairs * smallest < ALPHA:
        return []
    cure = "more subjects" if smallest >= ALPHA else "more subjects, or fewer pipelines"
    return [
        f"With {subjects} subjects no p-value can be below {smallest:.3g}, so after Holm's "
        f"correction for {counted(pairs, 'pair')} no difference can be significant, however "
        f"large. That takes {cure}."
    ]
