"""Intervals, tests and meta-analysis: frames in, frames out."""

from moabb_mmi.report.statistics.paired import paired_tests as paired_tests
