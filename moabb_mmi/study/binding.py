"""Adapts a pipeline file to the data: their rate and band, and MOABB's codes for their classes."""

import inspect
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from moabb.pipelines.utils import create_pipeline_from_config
from sklearn.base import clone

from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.known import facts_of_code
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.names import match_name
from moabb_mmi.passband import Passband, check_passband, is_narrow
from moabb_mmi.study.pipeline_files import BANK, PipelineFile
from moabb_mmi.study.pipeline_yaml import dump_yaml
from moabb_mmi.study.seeding import seeded

# A folder of their own, since MOABB takes every Python file among the pipelines for one.
SAVED_MODULES = "modules"
# The sfreq of such a step is the rate that it gives, not the one that it gets.
_RESAMPLER = re.compile("(re|down|up)sampl|decimat", re.IGNORECASE)


@dataclass(frozen=True)
class BoundPipeline:
    """A pipeline ready for one problem, and the text that gives MOABB the same pipeline."""

    estimator: Any
    grid: list[dict[str, list[Any]]]
    yaml: str


@contextmanager
def importing_from(folder: Path | None) -> Iterator[None]:
    """Let a step come from a module in this folder, or from those that a benchmark saved in it."""
    places = [str(folder), str(folder / SAVED_MODULES)] if folder else []
    added = [place for place in places if place not in sys.path]
    if added:
        sys.path.extend(added)
        invalidate_caches()
    try:
        yield
    finally:
        for place in added:
            sys.path.remove(place)


@contextmanager
def modules_beside(file: PipelineFile) -> Iterator[None]:
    """Let a step come from the pipeline file's folder, or from the script that named the file."""
    with importing_from(file.path and file.path.parent):
        script = vars(sys.modules["__main__"])
        defined = file.objects.open() if file.steps else {}
        hidden = {name: script[name] for name in defined if name in script}
        script |= defined
        try:
            yield
        finally:
            for name in defined:
                del script[name]
            script |= hidden


def bind(
    file: PipelineFile, problem: Problem, sfreq: float, seed: int = 0, band: Passband = (None, None)
) -> BoundPipeline:
    """Build the pipeline with ``sfreq`` and ``passband`` true, and ``hierarchy`` in class codes."""
    if not file.steps:
        estimator = clone(file.objects.open()).set_params(**deepcopy(file.fixed))
        _bind_estimator(estimator, problem, sfreq)
        _bind_passbands(estimator, band)
        grid = [
            {_parameter(estimator, key, values[0]): values for key, values in part.items()}
            for part in file.grid
        ]
        return BoundPipeline(estimator, grid, file.source)

    steps, rates = [], [sfreq]
    for step in file.steps:
        _check_step_exists(step, Path(file.path or "").parent)
        step = _with_passband(step, band)
        is_resampler = _RESAMPLER.search(step["name"])
        steps.append(step if is_resampler else _bind_step(step, problem, rates[-1]))
        rates.append((is_resampler and step["parameters"].get("sfreq")) or rates[-1])
    estimator = seeded(seed, lambda: create_pipeline_from_config(deepcopy(steps)))

    # Parameters deep inside what a factory returns are beyond the reach of a YAML step.
    unreached, rate_of = deepcopy(file.fixed), {}
    estimator.set_params(**unreached)
    for step, (name, built), rate in zip(steps, estimator.steps, rates[1:], strict=True):
        rate_of[name] = None if _RESAMPLER.search(step["name"]) else rate
        for key, value, _, rate_there in _parameters(built, rate):
            # A factory that was given the value has passed it to the parts that need it.
            is_unused = value is None and key.rpartition("__")[2] in step["parameters"]
            bound = value if is_unused else _bound(key, value, problem, rate_there)
            if bound is not value and bound != value:
                unreached[f"{name}__{key}"] = bound
    estimator.set_params(**unreached)
    passbands = _bind_passbands(estimator, band)
    if is_narrow(band):  # any other band changes no score, so the file need not state it
        unreached |= passbands

    grid = [
        {
            _parameter(estimator, key, values[0]): [
                _bound(key, value, problem, rate_of.get(key.partition("__")[0], sfreq))
                for value in values
            ]
            for key, values in part.items()
        }
        for part in file.grid
    ]
    # A grid of one point is how a file sets them.
    pinned = {key: [value] for key, value in unreached.items()}
    saved_grid = [pinned | part for part in grid or [{}] if pinned or part]
    return BoundPipeline(estimator, grid, _as_yaml(file, problem, sfreq, steps, saved_grid))


def _parameters(estimator: Any, rate: float) -> Iterator[tuple[str, Any, Any, float]]:
    """Yield each parameter with its value, its owner, and the rate of the signal there."""
    parameters = estimator.get_params() if hasattr(estimator, "get_params") else {}
    for key, value in parameters.items():
        path, _, name = key.rpartition("__")
        owner = parameters.get(path) if path else estimator
        if name == "sfreq" and _RESAMPLER.search(type(owner).__name__):
            rate = value or rate
        else:
            yield key, value, owner, rate


def _bind_estimator(estimator: Any, problem: Problem, sfreq: float) -> None:
    """Bind our own steps. In the user's, only a rate that was left open is filled in."""
    for key, value, owner, rate in list(_parameters(estimator, sfreq)):
        is_rate = key.rpartition("__")[2] == "sfreq"
        if _is_ours(owner) or (is_rate and value is None):
            if (bound := _bound(key, value, problem, rate)) is not value:
                estimator.set_params(**{key: bound})
        elif is_rate and value != rate:
            warnings.warn(
                f"Its {key} is {value}, but the trials have {rate:g} Hz. Set it to None to get "
                "the true rate.",
                stacklevel=2,
            )


def _is_ours(step: Any) -> bool:
    return type(step).__module__.startswith("moabb_mmi.")


def _true_passband(stated: Any, band: Passband) -> Any:
    """Return the run's band, unless the pipeline states one within it, as for filtered files."""
    low, high = check_passband(stated)
    fmin, fmax = check_passband(band)
    return stated if stated is not None and fmin <= low and high <= fmax else list(band)


def _with_passband(step: dict[str, Any], band: Passband) -> dict[str, Any]:
    """Write the band into a step of ours, if it moves the step's own bands."""
    if step["from"].partition(".")[0] != "moabb_mmi":
        return step
    accepted = inspect.signature(getattr(import_module(step["from"]), step["name"])).parameters
    stated = step["parameters"].get("passband")
    if "passband" not in accepted or (stated is None and not is_narrow(band)):
        return step
    return step | {"parameters": step["parameters"] | {"passband": _true_passband(stated, band)}}


def _bind_passbands(estimator: Any, band: Passband) -> dict[str, Any]:
    """Tell the band to each step of ours that splits bands; return the parameters that changed."""
    changed = {}
    for key, stated, owner, _ in _parameters(estimator, rate=0):
        # CSP within one of our decoders is given covariances, and does not check them again.
        takes_trials = _is_ours(owner) and getattr(owner, "check_input", True)
        if key.rpartition("__")[2] == "passband" and takes_trials:
            passband = _true_passband(stated, band)
            if passband is not stated:
                changed[key] = passband
    if changed:
        estimator.set_params(**changed)
    return changed


def _parameter(estimator: Any, key: str, value: Any) -> str:
    """Check a name of the grid. skorch takes ``module__F1``, but lists it only once it is set."""
    if key not in estimator.get_params():
        with suppress(Exception):
            if key in clone(estimator).set_params(**{key: value}).get_params():
                return key
    return match_name(key, estimator.get_params(), "parameter for param_grid")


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


def _bound(key: str, value: Any, problem: Problem, sfreq: float | None) -> Any:
    parameter = str(key).rpartition("__")[2]
    if parameter == "sfreq":
        return sfreq or value
    if parameter == "encoded_labels":
        return False
    if parameter == "hierarchy":
        tree = value
        # The name that a user gives their own recordings must not change a score.
        if tree is None and not isinstance(problem.dataset, LocalRecordings):
            tree = facts_of_code(problem.dataset.code).tree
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
        "paradigms": [BANK + problem.paradigm if file.is_bank else problem.paradigm],
        "citations": file.citations,
        "pipeline": [{key: value for key, value in step.items() if value} for step in steps],
        "param_grid": grid[0] if len(grid) == 1 else grid,
    }
    return (
        f"# As run on {problem.dataset.code} at {sfreq:g} Hz.\n# Class codes: {_legend(problem)}.\n"
    ) + dump_yaml({key: value for key, value in content.items() if value})
