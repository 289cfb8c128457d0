"""Adapts a pipeline file to the data: their sampling rate, and MOABB's codes for their classes."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from moabb.pipelines.utils import create_pipeline_from_config
from sklearn.pipeline import Pipeline

from moabb_mmi.data.datasets import Problem
from moabb_mmi.names import match_name
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.pipeline_yaml import dump_yaml

_DEFAULT_TREES = {"BNCI2014-001": ["tongue", "feet", "right_hand", "left_hand"]}


@dataclass(frozen=True)
class BoundPipeline:
    """A pipeline ready for one problem, and the YAML that gives MOABB the same pipeline."""

    estimator: Pipeline
    grid: list[dict[str, list[Any]]]
    yaml: str


@contextmanager
def modules_beside(file: PipelineFile) -> Iterator[None]:
    """Let a step come from a module in the pipeline file's folder."""
    folder = str(file.path.parent)
    is_new = folder not in sys.path
    if is_new:
        sys.path.append(folder)
        invalidate_caches()
    try:
        yield
    finally:
        if is_new:
            sys.path.remove(folder)


def bind(file: PipelineFile, problem: Problem, sfreq: float) -> BoundPipeline:
    """Build the pipeline with every ``sfreq`` true and every ``hierarchy`` in class codes."""
    for step in file.steps:
        _check_step_exists(step, file.path.parent)
    steps = [_bind_step(step, problem, sfreq) for step in file.steps]
    estimator = create_pipeline_from_config(deepcopy(steps))

    # Parameters deep inside what a factory returns are beyond the reach of a YAML step.
    unreached = {}
    for step, (name, built) in zip(steps, estimator.steps, strict=True):
        inner = built.get_params() if hasattr(built, "get_params") else {}
        for key, value in inner.items():
            # A factory that was given the value has passed it to the parts that need it.
            is_unused = value is None and key.rpartition("__")[2] in step["parameters"]
            bound = value if is_unused else _bound(key, value, problem, sfreq)
            if bound is not value and bound != value:
                unreached[f"{name}__{key}"] = bound
    estimator.set_params(**unreached)

    parameters = estimator.get_params()
    grid = [
        {
            match_name(key, parameters, "parameter for param_grid"): [
                _bound(key, value, problem, sfreq) for value in values
            ]
            for key, values in part.items()
        }
        for part in file.grid
    ]
    # A grid of one point is how a file sets them.
    pinned = {key: [value] for key, value in unreached.items()}
    saved_grid = [pinned | part for part in grid or [{}] if pinned or part]
    return BoundPipeline(estimator, grid, _as_yaml(file, problem, sfreq, steps, saved_grid))


def _check_step_exists(step: dict[str, Any], folder: Path) -> None:
    module = import_module(step["from"])
    beside, imported = folder / f"{step['from']}.py", getattr(module, "__file__", None)
    if beside.is_file() and not (imported and beside.samefile(imported)):
        raise ValueError(f"`from: {step['from']}` is {imported}, not {beside}. Rename one of them.")
    if not hasattr(module, step["name"]):
        meant = match_name(step["name"], dir(module), f"step in {step['from']}")
        raise ValueError(f"{step['from']} has no {step['name']!r}. Did you mean {meant!r}?")


def _bind_step(step: dict[str, Any], problem: Problem, sfreq: float) -> dict[str, Any]:
    accepted = inspect.signature(getattr(import_module(step["from"]), step["name"])).parameters
    given = step["parameters"] | ({"sfreq": None} if "sfreq" in accepted else {})
    parameters = {
        key: value if (key, value) == ("hierarchy", None) else _bound(key, value, problem, sfreq)
        for key, value in given.items()
    }
    if "hierarchy" in accepted and parameters.get("hierarchy") is None:
        # A factory may accept a tree and yet build a model that has none.
        built = create_pipeline_from_config([deepcopy(step | {"parameters": parameters})])
        trees = [value for key, value in built.get_params().items() if key.endswith("__hierarchy")]
        if trees and (tree := _bound("hierarchy", trees[0], problem, sfreq)) is not None:
            parameters["hierarchy"] = tree
    return step | {"parameters": parameters}


def _bound(key: str, value: Any, problem: Problem, sfreq: float) -> Any:
    parameter = str(key).rpartition("__")[2]
    if parameter == "sfreq":
        return sfreq
    if parameter == "encoded_labels":
        return False
    if parameter == "hierarchy":
        tree = _DEFAULT_TREES.get(problem.dataset.code) if value is None else value
        return _coded_tree(tree, problem) if isinstance(tree, list | tuple) else tree
    return value


def _coded_tree(tree: Any, problem: Problem) -> list[Any]:
    coded = _coded_branch(tree, problem)
    leaves = _leaves(coded)
    if sorted(leaves) != list(range(len(problem.events))):
        raise ValueError(
            f"The hierarchy {tree} must hold each class once, by its name or by its code: "
            f"{_legend(problem)}."
        )
    return coded


def _coded_branch(node: Any, problem: Problem) -> Any:
    """Return the branch in codes, without the classes that were not chosen; None if it is empty."""
    if isinstance(node, int):
        return node
    if not isinstance(node, list | tuple):
        name = match_name(str(node), problem.dataset.event_id, f"class of {problem.dataset.code}")
        return problem.events.index(name) if name in problem.events else None
    kept = [branch for child in node if (branch := _coded_branch(child, problem)) is not None]
    return kept[0] if len(kept) == 1 else kept or None


def _leaves(node: Any) -> list[int]:
    if isinstance(node, list):
        return [leaf for child in node for leaf in _leaves(child)]
    return [] if node is None else [node]


def _legend(problem: Problem) -> str:
    return ", ".join(f"{code} {name!a}" for code, name in enumerate(problem.events))


def _as_yaml(
    file: PipelineFile,
    problem: Problem,
    sfreq: float,
    steps: list[dict[str, Any]],
    grid: list[dict[str, list[Any]]],
) -> str:
    content = {
        "name": file.name,
        "paradigms": [problem.paradigm],
        "citations": file.citations,
        "pipeline": [{key: value for key, value in step.items() if value} for step in steps],
        "param_grid": grid[0] if len(grid) == 1 else grid,
    }
    return (
        f"# As run on {problem.dataset.code} at {sfreq:g} Hz.\n# Class codes: {_legend(problem)}.\n"
    ) + dump_yaml({key: value for key, value in content.items() if value})


def adapts_to_test_trials(pipeline: BoundPipeline) -> bool:
    """Tell whether a step re-centres on the trials that it predicts, ours or pyRiemann's way."""
    settings = list(pipeline.estimator.get_params().items())
    settings += [(key, any(values)) for part in pipeline.grid for key, values in part.items()]
    return any(key.endswith(("__recenter", "__tsupdate")) and value for key, value in settings)
