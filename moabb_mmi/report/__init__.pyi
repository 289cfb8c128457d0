from ..explain.plots import (
    plot_band_weights,
    plot_decoder,
    plot_embeddings,
    plot_learning_curves,
    plot_reliability,
    plot_scalp_maps,
    plot_time_weights,
)
from ..leaderboard.entry import LeaderboardEntry, leaderboard_entry
from .page.report import write_report
from .results.confounds import unshuffled
from .results.files import read_results, write_csv
from .statistics.rescoring import rescore
from .statistics.summaries import (
    calibration_curves,
    meta_analysis,
    pairwise_tests,
    planned_tests,
    ranking,
)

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
    "rescore",
    "unshuffled",
    "write_csv",
    "write_report",
]
