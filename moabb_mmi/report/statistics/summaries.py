"""The report's numbers as data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import pandas as pd

from moabb_mmi.names import match_name
from moabb_mmi.report.results.comparison import (
    Comparison,
    chosen_results,
    comparisons,
    competition_ranks,
)
from moabb_mmi.report.results.loading import Results
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.results.records import remembered_reference, run_records
from moabb_mmi.report.statistics.curves import learning_curves
from moabb_mmi.report.statistics.meta import meta_analyses
from moabb_mmi.report.statistics.paired import Pair, compare_pairs, mean_intervals
from moabb_mmi.report.statistics.questions import fixed_families


def ranking(results: Results, *, pipelines: Sequence[str] | None = None) -> pd.DataFrame:
    """Rank the pipelines within each data set and protocol, on the subjects that they share.

    Parameters
    ----------
    results : path-like, pandas.DataFrame, or list of them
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
        anything). A pipeline with too few scores has neither rank nor mean. Scores that used the
        target's trials have their mode in ``adapt``, and ``uses_target``; each size of a
        calibration is a comparison of its own.
    """
    tables = [
        stamped(ranked(comparison), comparison) for comparison in comparisons(results, pipelines)
    ]
    return pd.concat(tables, ignore_index=True)


def pairwise_tests(
    results: Results, *, pipelines: Sequence[str] | None = None, reference: str | None = None
) -> pd.DataFrame:
    """Test every pair of pipelines within each data set and protocol.

    Parameters
    ----------
    results : path-like, pandas.DataFrame, or list of them
        MOABB results.
    pipelines : list of str, optional
        The pipelines to test. By default, all.
    reference : str, optional
        Test only this pipeline against each other one, and correct for only those pairs. Choose
        it before you see the scores.

    Returns
    -------
    pandas.DataFrame
        A row for each comparison and pair. ``difference`` is the mean of ``pipeline`` minus
        ``versus``, and ``effect`` is that over its standard deviation. ``p`` is two-sided;
        ``p_maxt`` (step-down max-T), ``p_holm`` and ``p_fdr`` are corrected over the comparison's
        pairs. ``better`` names the winner where ``p_maxt`` is below 0.05. ``ci_low`` and
        ``ci_high`` are the differences that this test does not reject; they need six subjects.
        ``subjects_needed`` would settle a pair that is left open. A single subject gives no rows.
    """
    compared, reference = _read(results, pipelines, reference)
    tables = []
    for comparison in compared:
        tests = compare_pairs(comparison, _pairs(list(comparison.scores), reference))
        tables.append(stamped(tests, comparison))
    return _joined(tables)


def planned_tests(
    results: Results, *, pipelines: Sequence[str] | None = None, reference: str | None = None
) -> pd.DataFrame:
    """Test the comparisons that open the report, in families that are fixed beforehand.

    The families are each MMI transform against each selection baseline, TS+MMI against each
    pyRiemann pipeline, and TS+MMI-Transfer against each transfer peer.

    Parameters
    ----------
    results : path-like, pandas.DataFrame, or list of them
        MOABB results.
    pipelines : list of str, optional
        The pipelines to test. By default, all.
    reference : str, optional
        Your own pipeline. Its pairs with every other one are then the only family. The default is
        the reference that a benchmark's folder was run with, if any.

    Returns
    -------
    pandas.DataFrame
        As :func:`pairwise_tests`, with the column ``family``. P-values are corrected within each
        family of each comparison. It is empty if no such pair was run.
    """
    compared, reference = _read(results, pipelines, reference)
    if reference is None:
        names = [name for comparison in compared for name in comparison.all_scores]
        reference = remembered_reference(run_records(results), names)
    tables = []
    for comparison in compared:
        for family in fixed_families(list(comparison.scores), reference):
            tests = compare_pairs(comparison, family.pairs).assign(family=family.name)
            tables.append(stamped(tests, comparison))
    if not tables:
        return stamped(compare_pairs(compared[0], []).assign(family=""), compared[0])
    return _joined(tables)


def meta_analysis(
    results: Results, *, pipelines: Sequence[str] | None = None, reference: str | None = None
) -> pd.DataFrame:
    """Combine the paired tests of data sets that share an evaluation and a metric.

    Parameters
    ----------
    results : path-like, pandas.DataFrame, or list of them
        MOABB results on at least two data sets.
    pipelines : list of str, optional
        The pipelines to test. By default, all.
    reference : str, optional
        Test only this pipeline against each other one, and correct for only those pairs. Choose
        it before you see the scores.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, with the number of ``datasets`` behind it. ``difference`` is the mean
        of their leads, each counted once, with ``ci_low`` and ``ci_high``. ``p_random`` allows
        for a true lead that varies between data sets, and ``better`` names the winner where it
        is below 0.05. ``p_disagreement`` is small where the lead does vary. Both are corrected
        by Holm's method. ``datasets_needed`` would settle an open pair. ``effect`` and the
        p-values of :func:`pairwise_tests` pool the subjects, as MOABB does, and so speak only
        of the data sets at hand.
    """
    compared, reference = _read(results, pipelines, reference)
    analyses, reasons = meta_analyses(compared)
    if not analyses:
        problem = (
            "A meta-analysis needs two data sets of different people, with the same evaluation, "
            "metric, band and adaptation. For one data set, use pairwise_tests."
        )
        raise ValueError(" ".join([problem, *dict.fromkeys(reasons.values())]))
    tables = []
    for analysis in analyses:
        tests = analysis.tests(_pairs(analysis.order, reference))
        tables.append(with_protocol(tests, analysis.title, *analysis.protocols))
    return _joined(tables)


def calibration_curves(results: Results, *, pipelines: Sequence[str] | None = None) -> pd.DataFrame:
    """Give the mean score at each length of the calibration, on the subjects that all share.

    Parameters
    ----------
    results : path-like, pandas.DataFrame, or list of them
        The results of a benchmark with ``calibration_trials``.
    pipelines : list of str, optional
        The pipelines to include. By default, all.

    Returns
    -------
    pandas.DataFrame
        A row for each comparison, ``pipeline``, ``with_sources`` (whether other people's or
        sessions' recordings were given too) and ``calibration_trials``, with ``mean``,
        ``ci_low`` and ``ci_high`` (95%), ``sd`` and ``subjects``.
    """
    all_curves = learning_curves(chosen_results(results, pipelines))
    if not all_curves:
        raise ValueError("The results hold no learning curve. Run with --calibration-trials.")
    return _joined([stamped(curves.points, curves.comparison) for curves in all_curves])


def ranked(comparison: Comparison) -> pd.DataFrame:
    """Return the ranking of one comparison."""
    metric = comparison.protocol.scale
    table = mean_intervals(comparison.scores, metric).assign(time=comparison.times)
    for column in ("chance", "score_shuffled", "chance_shuffled"):
        means = comparison.means_of(column)
        if means is not None:
            table[column.replace("score", "mean")] = means
    table.insert(0, "rank", competition_ranks(metric.sign * table["mean"]).astype("Int64"))
    table = table.reindex(comparison.all_scores.columns)
    table["subjects"] = table["subjects"].fillna(comparison.all_scores.count()).astype(int)
    table.insert(1, "pipeline", table.index)
    return table.reset_index(drop=True).assign(note=" ".join(comparison.notes))


def stamped(table: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    """Add to a table of one comparison its protocol, and which pipelines use the target."""
    table = with_target_use(table, comparison.uses_target)
    return with_protocol(table, comparison.title, comparison.protocol)


def with_target_use(table: pd.DataFrame, uses_target: Mapping[str, bool]) -> pd.DataFrame:
    """Say in columns which pipelines use the target."""
    table = table.copy()
    for column, flag in [("pipeline", "uses_target"), ("versus", "versus_uses_target")]:
        if uses_target and column in table:
            table[flag] = table[column].map(uses_target)
    return table


def with_protocol(table: pd.DataFrame, title: str, *protocols: Protocol) -> pd.DataFrame:
    """Put the shared settings before a table's columns, so that it can stand alone."""
    first, *others = map(asdict, protocols)
    shared = {}
    for name, value in first.items():
        is_shown = value not in (None, "") or name in ("evaluation", "metric")
        if is_shown and all(other[name] == value for other in others):
            shared[name] = value
    if not shared.get("by_run"):
        shared.pop("by_run", None)
    return pd.concat([pd.DataFrame({"comparison": title, **shared}, table.index), table], axis=1)


def _read(
    results: Results, pipelines: Sequence[str] | None, reference: str | None
) -> tuple[list[Comparison], str | None]:
    compared = comparisons(results, pipelines)
    names = [name for comparison in compared for name in comparison.all_scores]
    return compared, None if reference is None else match_name(reference, names, "pipeline")


def _pairs(pipelines: list[str], reference: str | None) -> list[Pair] | None:
    if reference is None:
        return None
    if reference not in pipelines:
        return []
    return [(reference, name) for name in pipelines if name != reference]


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
