"""Running pipelines through MOABB's evaluations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from moabb_mmi.data.simulated import SimulatedImagery
    from moabb_mmi.study.catalogue import copy_pipelines, list_pipelines
    from moabb_mmi.study.gathering import Benchmark
    from moabb_mmi.study.run import benchmark
    from moabb_mmi.study.tasks import Failure

__all__ = [
    "Benchmark",
    "Failure",
    "SimulatedImagery",
    "benchmark",
    "copy_pipelines",
    "list_pipelines",
]

_MODULES = {
    "Benchmark": "study.gathering",
    "Failure": "study.tasks",
    "SimulatedImagery": "data.simulated",
    "benchmark": "study.run",
    "copy_pipelines": "study.catalogue",
    "list_pipelines": "study.catalogue",
}


def __getattr__(name: str) -> Any:
    # Importing MOABB takes seconds, and listing the pipelines does not need it.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"moabb_mmi.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
