"""The report on MOABB results: which sections it has."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from moabb_mmi.names import counted
from moabb_mmi.report.page import sections
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.writer import write_page
from moabb_mmi.report.results.gaps import gaps_of
from moabb_mmi.report.results.protocol import Results
from moabb_mmi.report.statistics.paired import WILCOXON_FROM
from moabb_mmi.report.statistics.permutation import DRAWS, EXACT_UP_TO

# With more comparisons, one forest plot would fill several screens, and each gets its own.
_MOST_IN_ONE_PLOT = 4
_METHODS = {
    "Unit": "The subject. Sessions are averaged first. Data sets, evaluations, metrics, modes of "
    "adaptation and other settings are kept apart, as far as the results record them.",
    "Intervals": "95% Student intervals over subjects, not corrected for multiple comparisons. "
    "Those of scores are cut at the ends of the scale.",
    "Verdicts": "A two-sided step-down max-T permutation test (Westfall and Young 1993) flips the "
    f"signs of each subject’s differences in all pairs at once: every pattern up to {EXACT_UP_TO} "
    f"subjects, and {DRAWS:,} seeded ones beyond. It holds the chance of any false verdict to 5% "
    "in each family, not over the whole page. “No clear difference” does not show that two "
    "pipelines are equal: the interval says how large a difference remains plausible.",
    "Single pairs": "The uncorrected p is that of MOABB’s meta-analysis (Jayaram and Barachant "
    "2018, doi:10.1088/1741-2552/aadea0), two-sided and exact: a paired permutation test below "
    f"{WILCOXON_FROM} subjects, and Wilcoxon’s signed-rank test from there on. Holm’s and "
    "Benjamini and Hochberg’s (FDR) corrections of it are given for reference.",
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
    title: str = "Pipeline comparison",
) -> Path:
    """Write a self-contained HTML page on MOABB results, with its figures and tables as files.

    Parameters
    ----------
    results : path-like or pandas.DataFrame
        MOABB results, with at least the columns dataset, subject, pipeline and score.
    output : path-like
        The folder for ``report.html``, ``figures/`` (PDF and PNG) and ``tables/`` (CSV and LaTeX).
    pipelines : list of str, optional
        The pipelines to compare. By default, all.
    reference : str, optional
        Your own pipeline, chosen before you saw the scores. The page then opens with it against
        each other one, in place of the standard comparisons of :func:`planned_tests`.
    title : str, default="Pipeline comparison"
        The page's heading.

    Returns
    -------
    pathlib.Path
        The page.
    """
    contents = contents_of(results, pipelines, reference)
    reference = contents.reference
    answered = [(one, answer) for one, answer in contents.comparisons if len(answer.tests)]
    is_one_plot = 0 < len(answered) <= _MOST_IN_ONE_PLOT
    opening = [sections.answers_section(answered)] if is_one_plot else []
    curves = [sections.curves_section(curves) for curves, _ in contents.curves]
    details = [sections.meta_section(one, reference, answer) for one, answer in contents.analyses]
    details += [
        sections.comparison_section(one, reference, None if is_one_plot else answer)
        for one, answer in contents.comparisons
    ]
    protocols = [one.protocol for one, _ in contents.comparisons]
    protocols += [one.comparison.protocol for one, _ in contents.curves]
    datasets = {protocol.dataset for protocol in protocols}
    simulated = sorted({protocol.dataset for protocol in protocols if protocol.simulated})
    pipeline_count = counted(len(contents.pipelines), "pipeline")
    origin = "" if isinstance(results, pd.DataFrame) else f", from {Path(results).name}"
    return write_page(
        output,
        [*opening, *curves, *details],
        title=title,
        subtitle=f"{pipeline_count} on {counted(len(datasets), 'data set')}{origin}",
        alert=f"The scores on {', '.join(simulated)} do not come from real recordings, and "
        "support no claim about accuracy.",
        methods=_METHODS,
        answers=contents.answers,
        gaps=gaps_of(results),
    )
