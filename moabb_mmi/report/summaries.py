"""The report's numbers as data frames."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from moabb_mmi.report.comparison import Comparison, comparisons, counted, families
from moabb_mmi.report.protocol import Protocol, Results
from moabb_mmi.report.statistics import (
    combined_tests,
    competition_ranks,
    mean_interval,
    paired_tests,
)


def ranking(results: Results, *, pipelines: Sequence[str] | None = None) -> pd.DataFrame:
    """Rank the pipelines within each data set and protocol, on the subjects that they share.

    Parameters
    ----------
    results : path-like or pandas.DataFrame
        MOABB results.
    pipelines : list of str, optional
        The pipelines to rank. By default, all.

    Returns
    -------
    pandas.DataFrame
        A row for each comparison and pipeline, best first. ``comparison`` is a title, and
        ``dataset``, ``evaluation``, ``metric``, ``simulated`` and others give its protocol. Then
        come ``rank``, ``pipeline``, ``mean``, ``ci_low`` and ``ci_high`` (95%), ``sd``,
        ``subjects``, ``time`` (the median seconds of a fit) and ``note`` (what was left out, if
        anything). A pipeline with too few scores has neither rank nor mean.
    """
    tables = [
        with_protocol(ranked(found), found.title, found.protocol)
        for found in comparisons(results, pipelines)
    ]
    return pd.concat(tables, ignore_index=True)


def pairwise_tests(results: Results, *, pipelines: Sequence[str] | None = None) -> pd.DataFrame:
    """Test every pair of pipelines within each data set and protocol.

    Parameters
    ----------
    results : path-like or pandas.DataFrame
        MOABB results.
    pipelines : list of str, optional
        The pipelines to test. By default, all.

    Returns
    -------
    pandas.DataFrame
        A row for each comparison and pair. ``difference`` is the mean of ``pipeline`` minus
        ``versus``, and ``effect`` is that over its standard deviation. ``p`` is two-sided;
        ``p_holm`` and ``p_fdr`` are corrected over the comparison's pairs. ``better`` names the
        winner where ``p_holm`` is below 0.05. A single subject gives no rows.
    """
    tables = [
        with_protocol(paired_tests(found.scores), found.title, found.protocol)
        for found in comparisons(results, pipelines)
    ]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def meta_analysis(results: Results, *, pipelines: Sequence[str] | None = None) -> pd.DataFrame:
    """Combine the paired tests of data sets that share an evaluation and a metric.

    Parameters
    ----------
    results : path-like or pandas.DataFrame
        MOABB results on at least two data sets.
    pipelines : list of str, optional
        The pipelines to test. By default, all.

    Returns
    -------
    pandas.DataFrame
        As :func:`pairwise_tests`, with combined effects and p-values, and the number of
        ``datasets`` behind each.
    """
    tables = []
    for family in families(comparisons(results, pipelines)):
        tests = [paired_tests(member.scores) for member in family]
        combined = combined_tests(tests, list(overview(family).index))
        protocols = [member.protocol for member in family]
        tables.append(with_protocol(combined, family_title(family), *protocols))
    if not tables:
        raise ValueError(
            "A meta-analysis needs two data sets with the same evaluation, metric, band and "
            "cross-validation. For one data set, use pairwise_tests."
        )
    return pd.concat(tables, ignore_index=True)


def ranked(comparison: Comparison) -> pd.DataFrame:
    """Return the ranking of one comparison."""
    scores = comparison.scores
    table = pd.DataFrame(
        [mean_interval(scores[name]) for name in scores],
        index=scores.columns,
        columns=["mean", "ci_low", "ci_high"],
    )
    table = table.clip(lower=0 if scores.min(axis=None) >= 0 else -np.inf, upper=1)
    table = table.assign(sd=scores.std(), subjects=len(scores), time=comparison.times)
    table.insert(0, "rank", competition_ranks(table["mean"]).astype("Int64"))
    table = table.reindex(comparison.all_scores.columns)
    table["subjects"] = table["subjects"].fillna(comparison.all_scores.count()).astype(int)
    table.insert(1, "pipeline", table.index)
    return table.reset_index(drop=True).assign(note=" ".join(comparison.notes))


def overview(family: Sequence[Comparison]) -> pd.DataFrame:
    """Return the means of pipelines by data sets, ordered by their lead over the others."""
    means = pd.DataFrame({member.protocol.dataset: member.scores.mean() for member in family})
    lead = (means - means.mean()).mean(axis=1)
    return means.loc[lead.sort_index().sort_values(ascending=False, kind="stable").index]


def shared_settings(family: Sequence[Comparison]) -> list[str]:
    """Return the phrases of the settings that all members have."""
    settings = [member.protocol.settings() for member in family]
    return [phrase for phrase in settings[0] if all(phrase in other for other in settings)]


def family_title(family: Sequence[Comparison]) -> str:
    """Name a meta-analysis."""
    protocol = family[0].protocol
    evaluation = [protocol.evaluation_name] if protocol.evaluation else []
    details = [phrase for phrase in shared_settings(family) if phrase in family[0].title]
    parts = [f"Across {counted(len(family), 'data set')}", *evaluation, *details]
    return " · ".join(dict.fromkeys([*parts, protocol.metric_name]))


def with_protocol(table: pd.DataFrame, title: str, *protocols: Protocol) -> pd.DataFrame:
    """Put the shared settings before a table's columns, so that it can stand alone."""
    first, *others = map(asdict, protocols)
    shared = {
        name: value
        for name, value in first.items()
        if all(other[name] == value for other in others)
        and (value not in (None, "") or name in ("evaluation", "metric"))
    }
    return pd.concat([pd.DataFrame({"comparison": title, **shared}, table.index), table], axis=1)
