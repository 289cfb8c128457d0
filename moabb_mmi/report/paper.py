"""The tables, figures and page that put a reproduction beside the paper."""

from moabb_mmi.paper.comparison import compare_accuracies, paired_t_tests
from moabb_mmi.paper.description import Run, summary
from moabb_mmi.paper.page import write_reproduction
from moabb_mmi.paper.published import published_accuracies, published_p_values

__all__ = [
    "Run",
    "compare_accuracies",
    "paired_t_tests",
    "published_accuracies",
    "published_p_values",
    "summary",
    "write_reproduction",
]
