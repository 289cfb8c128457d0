"""Tables, statistics and figures from MOABB results. Nothing here fits a model."""

from moabb_mmi.report.page import write_report
from moabb_mmi.report.results import read_results, write_csv
from moabb_mmi.report.summaries import meta_analysis, pairwise_tests, ranking

__all__ = [
    "meta_analysis",
    "pairwise_tests",
    "ranking",
    "read_results",
    "write_csv",
    "write_report",
]
