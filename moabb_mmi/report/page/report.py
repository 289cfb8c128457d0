"""The report on MOABB results: which sections it has."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from moabb_mmi.names import counted, spoken
from moabb_mmi.report.page.alarms import confound_alarm, reading_notes
from moabb_mmi.report.page.contents import Contents, contents_of
from moabb_mmi.report.page.methods import write_methods
from moabb_mmi.report.page.sections.answers import answers_section
from moabb_mmi.report.page.sections.comparison import comparison_section
from moabb_mmi.report.page.sections.curves import curves_section
from moabb_mmi.report.page.sections.datasets import meta_section
from moabb_mmi.report.page.sections.sources import controls_section, eeg_section, sweep_section
from moabb_mmi.report.page.sections.splits import splits_section
from moabb_mmi.report.page.sections.summary import summary_section
from moabb_mmi.report.page.writer import Section, write_page
from moabb_mmi.report.results.gaps import gaps_in
from moabb_mmi.report.results.loading import Results
from moabb_mmi.report.results.sources import source_name, sources_of
from moabb_mmi.report.statistics.paired import WILCOXON_FROM
from moabb_mmi.report.statistics.permutation import DRAWS, EXACT_UP_TO

# With more comparisons, one forest plot would fill several screens, and each gets its own.
_MOST_IN_ONE_PLOT = 4
_TITLE = "Pipeline comparison"
_METHODS = {
    "Unit": "The subject. Sessions are averaged first. Data sets, evaluations, metrics, modes of "
    "adaptation and other settings are kept apart, as far as the results record them.",
    "Intervals": "Those of mean scores are Student’s, over subjects, cut at the ends of the "
    "scale. That of a difference holds the values that the test behind its verdict does not "
    "reject, so it leaves out zero exactly when there is a verdict.",
    "One person": "Chance is the mean score with labels permuted within runs, by blocks where the "
    "classes come in blocks; sessions are combined by Fisher’s method. The interval is Wilson’s "
    "(Newcombe’s for ROC-AUC), with the variance doubled within a session, where folds share "
    "trials.",
    "Verdicts": "A two-sided step-down max-T permutation test (Westfall and Young 1993) flips the "
    f"signs of each subject’s differences in all pairs at once: every pattern up to {EXACT_UP_TO} "
    f"subjects, and {DRAWS:,} seeded ones beyond. It holds the chance of any false verdict to 5% "
    "in each family, not over the whole page. “No clear difference” does not show that two "
    "pipelines are equal: the interval says how large a difference remains plausible.",
    "What would settle it": "The number of people or data sets with which Student’s test would "
    "show the difference four times in five, if its size and spread are the true ones, and with "
    "Bonferroni’s correction for the open pairs. A difference below 2 points, or 0.02 in another "
    "unit, is taken as that. It is a rough guide, since both are estimates.",
    "Across data sets": "The unit is the data set, and each counts once. The mean of their "
    "differences must pass Student’s test over data sets (Ibragimov and Müller 2010), which allows "
    "for a true difference that varies between them, and also stand out from the subjects’ own "
    "scatter. Holm’s method corrects for the family. Disagreement is tested by Welch’s analysis "
    "of variance.",
    "Other p-values": "The page has one p-value for each pair. The CSV tables also have the "
    "uncorrected one of MOABB’s meta-analysis (Jayaram and Barachant 2018, "
    "doi:10.1088/1741-2552/aadea0), two-sided and exact: a paired permutation test below "
    f"{WILCOXON_FROM} subjects, and Wilcoxon’s signed-rank test from there on, with Holm’s and "
    "Benjamini and Hochberg’s corrections.",
    "Limits": "The tests take the differences of equal pipelines to be symmetric about zero, and "
    "err more often if one pipeline fails badly on a few subjects. In cross-subject evaluations "
    "the subjects share training data, so intervals and p-values are optimistic.",
}


def write_report(
    results: Results,
    output: str | os.PathLike[str],
    *,
    pipelines: Sequence[str] | None = None,
    reference: str | None = None,
    title: str = _TITLE,
    metric: str | None = None,
) -> Path:
    """Write a self-contained HTML page on MOABB results, with its figures and tables as files.

    Parameters
    ----------
    results : path-like, pandas.DataFrame, or list of them
        MOABB results, with at least the columns dataset, subject, pipeline and score; or the
        output folder of a benchmark or of ``moabb.benchmark``. Several are joined.
    output : path-like
        The folder for ``report.html``, ``figures/`` (PDF and PNG), ``tables/`` (CSV and LaTeX),
        ``methods.md`` and ``references.bib``.
    pipelines : list of str, optional
        The pipelines to compare. By default, all.
    reference : str, optional
        Your own pipeline, chosen before you saw the scores. The page then opens with it against
        each other one, in place of the standard comparisons of :func:`planned_tests`. The default
        is the reference that a benchmark's folder was run with, if any.
    title : str, default="Pipeline comparison"
        The page's heading.
    metric : str, optional
        Another metric, from a benchmark's stored predictions, as for :func:`rescore`.

    Returns
    -------
    pathlib.Path
        The page.
    """
    return write_contents(
        contents_of(results, pipelines, reference, metric), results, output, title
    )


def write_contents(
    contents: Contents,
    results: Results,
    output: str | os.PathLike[str],
    title: str = _TITLE,
    jobs: int = 1,
) -> Path:
    """Write the page on the contents of these results."""
    protocols = [comparison.protocol for comparison, _ in contents.comparisons]
    protocols += [curves.comparison.protocol for curves, _ in contents.curves]
    datasets = {protocol.dataset for protocol in protocols}
    simulated = sorted({protocol.dataset for protocol in protocols if protocol.simulated})
    pipeline_count = counted(len(contents.pipelines), "pipeline")
    dataset_count = counted(len(datasets) or 1, "data set")
    files = [source_name(source) for source in sources_of(results) if isinstance(source, Path)]
    origin = f", from {spoken(list(dict.fromkeys(files)))}" if files else ""
    return write_page(
        output,
        _sections(contents),
        title=title,
        subtitle=f"{pipeline_count} on {dataset_count}{origin}",
        alert=f"The scores on {', '.join(simulated)} do not come from real recordings, and "
        "support no claim about accuracy.",
        methods=_METHODS,
        answers=contents.answers,
        gaps=gaps_in(contents.records),
        alarms=contents.alarms,
        reading_notes=reading_notes(contents.records, datasets),
        write_texts=partial(write_methods, contents),
        jobs=jobs,
    )


def _sections(contents: Contents) -> list[Section]:
    """Return the sections in the order of the page."""
    reference = contents.reference
    answered = [
        (comparison, answer) for comparison, answer in contents.comparisons if len(answer.tests)
    ]
    scales = [comparison.protocol.scale for comparison, _ in answered]
    units = {(scale.unit, scale.sign) for scale in scales}
    is_one_plot = len(units) == 1 and len(answered) <= _MOST_IN_ONE_PLOT
    answers = {comparison.title: answer for comparison, answer in contents.comparisons}
    in_a_forest = set()
    for analysis, answer in contents.analyses:
        if len(answer.tests):
            in_a_forest |= {member.title for member in analysis.members}

    sections = []
    for comparison, _ in contents.comparisons:
        if confound_alarm(comparison, reference):
            sections.append(splits_section(comparison))
    if sum(len(comparison.scores.columns) for comparison, _ in contents.comparisons) > 1:
        sections.append(summary_section(contents.comparisons))
    if is_one_plot:
        sections.append(answers_section(answered, in_a_forest))
    for analysis, answer in contents.analyses:
        members = [answers[member.title] for member in analysis.members]
        sections.append(meta_section(analysis, reference, answer, members))
    sections += [controls_section(study, answer) for study, answer in contents.controls]
    sections += [eeg_section(overview) for overview in contents.overviews]
    sections += [sweep_section(sweep, answer) for sweep, answer in contents.sweeps]
    for curves, _ in contents.curves:
        sections.append(curves_section(curves))
    for comparison, answer in contents.comparisons:
        is_shown = is_one_plot or comparison.title in in_a_forest
        sections.append(
            comparison_section(
                comparison, reference, None if is_shown else answer, contents.records
            )
        )
    return sections
