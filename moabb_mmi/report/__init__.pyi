from .decoder_figures import (
    plot_band_weights,
    plot_decoder,
    plot_embeddings,
    plot_learning_curves,
    plot_reliability,
    plot_scalp_maps,
    plot_time_weights,
)
from .leaderboard import LeaderboardEntry, leaderboard_entry
from .page import write_report
from .results import read_results, write_csv
from .summaries import calibration_curves, meta_analysis, pairwise_tests, planned_tests, ranking

__all__ = [
    "LeaderboardEntry",
    "calibration_curves",
    "leaderboard_entry",
    "meta_analysis",
    "pairwise_tests",
    "planned_tests",
    "plot_band_weights",
    "plot_decoder",
    "plot_embeddings",
    "plot_learning_curves",
    "plot_reliability",
    "plot_scalp_maps",
    "plot_time_weights",
    "ranking",
    "read_results",
    "write_csv",
    "write_report",
]
