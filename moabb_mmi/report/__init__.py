"""Tables, statistics and figures from MOABB results and fitted decoders. Nothing here fits."""

import lazy_loader

# Reading a CSV file or printing a ranking need not wait for matplotlib and MNE. The stub cannot
# serve as this list, since type checkers do not know the modules that _compat.py provides.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "leaderboard": ["LeaderboardEntry", "leaderboard_entry"],
        "page.report": ["write_report"],
        "plots": [
            "plot_band_weights",
            "plot_decoder",
            "plot_embeddings",
            "plot_learning_curves",
            "plot_reliability",
            "plot_scalp_maps",
            "plot_time_weights",
        ],
        "results.confounds": ["unshuffled"],
        "results.files": ["read_results", "write_csv"],
        "statistics.rescoring": ["rescore"],
        "statistics.summaries": [
            "calibration_curves",
            "meta_analysis",
            "pairwise_tests",
            "planned_tests",
            "ranking",
        ],
    },
)
