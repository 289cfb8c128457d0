from .catalogue import copy_pipelines, list_pipelines
from .run import Benchmark, Failure, LocalRecordings, SimulatedImagery, benchmark

__all__ = [
    "Benchmark",
    "Failure",
    "LocalRecordings",
    "SimulatedImagery",
    "benchmark",
    "copy_pipelines",
    "list_pipelines",
]
