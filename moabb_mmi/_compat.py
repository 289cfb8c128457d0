"""Keeps released module names importable after their content has moved."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# For each released module, the modules that now hold its names. "*" is all of their public names.
MOVED: dict[str, dict[str, list[str]]] = {
    "data.preparation": {
        "data.paradigms": ["as_filter_bank"],
        "protocol.settings": ["Preparation"],
    },
    "report.leaderboard": {"leaderboard.entry": ["LeaderboardEntry", "leaderboard_entry"]},
    "report.numbers": {"_formatting": ["*"]},
    "report.paper": {
        "paper.comparison": ["compare_accuracies", "paired_t_tests"],
        "paper.description": ["Run", "summary"],
        "paper.page": ["write_reproduction"],
        "paper.published": ["published_accuracies", "published_p_values"],
    },
    "report.plots": {"explain.plots": ["*"]},
    "report.results.metrics": {"protocol.metrics": ["*"]},
    "report.statistics.metrics": {"protocol.scores": ["*"]},
    "spreadsheet": {
        "_io.cells": ["column_key", "protect", "tidy", "unprotect"],
        "_io.numbers": ["decimal_mark", "parse_number"],
        "_io.tables": ["read_cells"],
    },
    "study.paper": {
        "data.surrogate": ["is_surrogate", "write_surrogate_files"],
        "paper.run": ["Reproduction", "reproduce"],
    },
    "study.settings": {"protocol.evaluations": ["*"], "protocol.settings": ["Splitting"]},
    "textfiles": {"_io.text": ["read_text"], "_io.writing": ["write_atomically"]},
    "tsmmi.detailed_classifier": {
        "tsmmi._released": ["_FineVectors"],
        "tsmmi.classifier": ["DetailedMMI"],
        "tsmmi.embedding": ["DetailedEmbedding"],
    },
    "tsmmi.detailed_tangent": {"tsmmi.tangent": ["*"]},
    "tsmmi.detailed_views": {"tsmmi.views": ["*"]},
    "writing": {"_io.writing": ["*"]},
}
_PREFIX = f"{__package__}."


class _MovedModules(MetaPathFinder, Loader):
    """Makes a module of ``MOVED`` when it is imported, and answers for no other."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED:
            return ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        content: dict[str, object] = {}
        for place, names in MOVED[module.__name__.removeprefix(_PREFIX)].items():
            home = import_module(_PREFIX + place)
            if names == ["*"]:
                names = [name for name in vars(home) if not name.startswith("_")]
            content |= {name: getattr(home, name) for name in names}
        vars(module).update(content, __all__=sorted(content))


def keep_released_modules() -> None:
    """Let Python find the moved modules, once it has looked for a file of their name."""
    if not any(isinstance(finder, _MovedModules) for finder in sys.meta_path):
        sys.meta_path.append(_MovedModules())
