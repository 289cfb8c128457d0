"""What each data set alone says of the pairs that are tested across them."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import Pair, both_ways, compare_pairs
from moabb_mmi.report.statistics.questions import every_pair, verdicts


def pairs_of(comparison: Comparison, reference: str | None) -> pd.DataFrame:
    """Return the one test that the page shows for each pair of a comparison."""
    return every_pair(partial(compare_pairs, comparison), list(comparison.scores), reference)


def tests_by_dataset(
    analysis: MetaAnalysis, pairs: Sequence[Pair], reference: str | None
) -> dict[Pair, pd.DataFrame]:
    """Return for each pair a row for each ``dataset``, with its ``verdict``."""
    tests = {member.title: both_ways(pairs_of(member, reference)) for member in analysis.members}
    by_pair = {}
    for pair in pairs:
        members = analysis.having(pair)
        rows = pd.concat([tests[member.title].loc[[pair]] for member in members]).reset_index()
        rows.insert(0, "dataset", [member.protocol.dataset for member in members])
        by_pair[pair] = rows.assign(verdict=verdicts(rows))
    return by_pair
