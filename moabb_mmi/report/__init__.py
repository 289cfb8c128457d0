"""Tables, statistics and figures from MOABB results and fitted decoders. Nothing here fits."""

from moabb_mmi.report.decoder_figures import (
    plot_band_weights,
    plot_embeddings,
    plot_learning_curves,
    plot_scalp_maps,
)
from moabb_mmi.report.leaderboard import LeaderboardEntry, leaderboard_entry
from moabb_mmi.report.page import write_report
from moabb_mmi.report.results import read_results, write_csv
from moabb_mmi.report.summaries import meta_analysis, pairwise_tests, ranking

__all__ = [
    "LeaderboardEntry",
    "leaderboard_entry",
    "meta_analysis",
    "pairwise_tests",
    "plot_band_weights",
    "plot_embeddings",
    "plot_learning_curves",
    "plot_scalp_maps",
    "ranking",
    "read_results",
    "write_csv",
    "write_report",
]
