"""Sets a pipeline's parameter by its short name."""

import inspect
from dataclasses import replace
from importlib import import_module
from typing import Any

from moabb_mmi._run.identity import identify
from moabb_mmi.names import listed, match_name
from moabb_mmi.study.pipeline_files import PipelineFile


def with_parameter(file: PipelineFile, estimator: Any, name: str, value: Any) -> PipelineFile:
    """Return the pipeline as if its file had been edited; ``estimator`` is what it builds now."""
    grid = [
        {key: values for key, values in part.items() if not _is_named(key, name)}
        for part in file.grid
    ]
    file = _changed(file, [name, value], grid=[part for part in grid if part])
    takers = [place for place, step in enumerate(file.steps) if name in _arguments(step)]
    if len(takers) == 1:
        steps, step = list(file.steps), file.steps[takers[0]]
        steps[takers[0]] = step | {"parameters": step["parameters"] | {name: value}}
        return replace(file, steps=steps)
    return replace(file, fixed=file.fixed | {_full_name(file, estimator, name): value})


def with_seed(file: PipelineFile, estimator: Any, seed: int) -> PipelineFile:
    """Return the pipeline with this seed in each of our own steps that takes one."""
    parameters, seeds = estimator.get_params(), {}
    for key in parameters:
        path, _, name = key.rpartition("__")
        owner = parameters[path] if path else estimator
        if name == "random_state" and type(owner).__module__.startswith("moabb_mmi."):
            seeds[key] = seed
    return _changed(file, seeds, fixed=file.fixed | seeds) if seeds else file


def _changed(file: PipelineFile, change: Any, **fields: Any) -> PipelineFile:
    """Replace fields, and let the change tell the stored scores apart."""
    identity, modules = identify([file.identity, change])
    return replace(
        file, identity=identity, modules=tuple(sorted({*file.modules, *modules})), **fields
    )


def _arguments(step: dict[str, Any]) -> list[str]:
    return list(inspect.signature(getattr(import_module(step["from"]), step["name"])).parameters)


def _is_named(key: str, name: str) -> bool:
    return key == name or key.endswith(f"__{name}")


def _full_name(file: PipelineFile, estimator: Any, name: str) -> str:
    keys = list(estimator.get_params())
    matches = [name] if name in keys else [key for key in keys if _is_named(key, name)]
    if len(matches) > 1:
        # The shortest endings that tell them apart.
        depth = next(n for n in range(2, 99) if len({_ending(k, n) for k in matches}) > 1)
        choices = listed(f"{file.name}.{_ending(key, depth)}" for key in matches)
        raise ValueError(f"{file.name} has several parameters {name!r}. Choose from: {choices}.")
    if not matches:
        meant = match_name(name, (_ending(key, 1) for key in keys), f"parameter of {file.name}")
        raise ValueError(f"{file.name} has no parameter {name!r}. Did you mean {meant!r}?")
    return matches[0]


def _ending(key: str, depth: int) -> str:
    return "__".join(key.split("__")[-depth:])
