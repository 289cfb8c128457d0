"""The report on MOABB results: which sections it has."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from moabb_mmi.names import match_name
from moabb_mmi.report.comparison import comparisons, counted, families
from moabb_mmi.report.protocol import Results
from moabb_mmi.report.sections import comparison_section, family_section
from moabb_mmi.report.statistics import WILCOXON_FROM
from moabb_mmi.report.writer import write_page

_METHODS = {
    "Unit": "The subject. Sessions are averaged first. Data sets, evaluations, metrics and other "
    "settings are kept apart, as far as the results record them.",
    "Intervals": "95% Student intervals over subjects, cut at the ends of the scale and not "
    "corrected for multiple comparisons.",
    "Tests": "Those of MOABB’s meta-analysis (Jayaram and Barachant 2018, "
    "doi:10.1088/1741-2552/aadea0), two-sided: a paired permutation test over all sign patterns "
    f"below {WILCOXON_FROM} subjects, and Wilcoxon’s signed-rank test from there on. In "
    "cross-subject evaluations the subjects share training data, so intervals and p-values are "
    "optimistic.",
    "Correction": "Over all pairs of pipelines in a section, not across sections. Holm’s method "
    "bounds the chance of any false finding. FDR (Benjamini–Hochberg) aims at their expected "
    "share, and is more lenient.",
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
        The pipeline that the others are plotted against. By default, the best.
    title : str, default="Pipeline comparison"
        The page's heading.

    Returns
    -------
    pathlib.Path
        The page.
    """
    found = comparisons(results, pipelines)
    names = list(dict.fromkeys(name for comparison in found for name in comparison.all_scores))
    if reference is not None:
        reference = match_name(reference, names, "pipeline")
    sections = [family_section(family, reference) for family in families(found)]
    sections += [comparison_section(comparison, reference) for comparison in found]
    datasets = {comparison.protocol.dataset for comparison in found}
    simulated = sorted({c.protocol.dataset for c in found if c.protocol.simulated})
    source = "" if isinstance(results, pd.DataFrame) else f", from {Path(results).name}"
    return write_page(
        output,
        sections,
        title=title,
        subtitle=f"{counted(len(names), 'pipeline')} on {counted(len(datasets), 'data set')}"
        + source,
        alert=f"The scores on {', '.join(simulated)} do not come from real recordings, and "
        "support no claim about accuracy.",
        methods=_METHODS,
    )
