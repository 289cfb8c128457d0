"""A pipeline in one of MOABB's forms, checked so that no line of it is silently ignored."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from moabb.pipelines.utils import FilterBank
from sklearn.base import clone

from moabb_mmi._io.text import read_text
from moabb_mmi._run.identity import identify
from moabb_mmi._run.parcel import Parcel
from moabb_mmi.names import match_name, name_key
from moabb_mmi.study.pipeline_yaml import load_yaml

PARADIGMS = ("LeftRightImagery", "MotorImagery")
BANK = "FilterBank"
_FILE_KEYS = ("name", "paradigms", "citations", "pipeline", "param_grid")
_REMARKS = ("description", "author", "authors", "comment", "notes", "references", "version")
_STEP_KEYS = ("name", "from", "parameters")


class OtherParadigm(ValueError):
    """The pipeline is sound, but not for motor imagery."""


@dataclass(frozen=True)
class PipelineFile:
    """The content of a pipeline file, or an estimator in its place.

    A YAML file has ``steps``, none of which is built yet. Otherwise ``objects`` is the
    estimator, and ``source`` its Python file's text or its repr. For YAML, ``objects`` are the
    steps that a script or notebook defines. ``is_bank`` asks for MOABB's filter-bank array.
    ``fixed`` are parameters, by their full names, that are set once the pipeline is built.
    """

    path: Path | None
    name: str
    citations: list[str]
    steps: list[dict[str, Any]]
    grid: list[dict[str, list[Any]]]
    is_bank: bool = False
    objects: Parcel = field(default_factory=lambda: Parcel({}))
    source: str = ""
    identity: str = ""
    modules: tuple[str, ...] = ()
    fixed: dict[str, Any] = field(default_factory=dict)

    @property
    def origin(self) -> str:
        return str(self.path or f"The estimator {self.name!r}")

    @property
    def suffix(self) -> str:
        """That of the file that records it beside its scores."""
        return ".yml" if self.steps else ".py" if self.path else ".txt"


def read_pipeline(path: Path) -> PipelineFile:
    """Read and check one YAML file."""
    content = load_yaml(path)
    try:
        if not isinstance(content, dict):
            raise ValueError(
                "This is not a pipeline file. `moabb-mmi pipelines --copy DIR` writes examples."
            )
        file, given = _outline(content, path)
        if not given:
            raise ValueError("It has no steps. List them under `pipeline:`.")
        steps = [_step(step, n) for n, step in enumerate(_as_list(given), 1)]
        # A study gives arrays, and shares the covariances of pipelines that begin with them.
        if len(steps) > 1 and (steps[0]["from"], steps[0]["name"]) == (
            "moabb_mmi",
            "EpochsToArray",
        ):
            steps = steps[1:]
        names = [step["name"] for step in steps if step["from"] == "__main__"]
        script = vars(sys.modules["__main__"])
        defined = {name: script[name] for name in names if name in script}
        identity, modules = identify([defined, steps, file.grid])
        modules |= {step["from"] for step in steps}
        objects = Parcel(defined)
        return replace(
            file, steps=steps, objects=objects, identity=identity, modules=tuple(sorted(modules))
        )
    except ValueError as error:
        kind = OtherParadigm if isinstance(error, OtherParadigm) else ValueError
        raise kind(f"{path}: {error}") from None


def hold_estimator(content: Mapping[str, Any], path: Path | None = None) -> PipelineFile:
    """Check what a Python pipeline file calls ``PIPELINE``, and keep an unfitted copy."""
    file, estimator = _outline(content, path)
    if isinstance(estimator, type) or not (
        hasattr(estimator, "fit") and hasattr(estimator, "predict")
    ):
        raise ValueError(
            f"{file.origin} gives {estimator!r:.80}, which is no classifier. Give an instance with "
            "fit and predict, such as make_pipeline(Covariances(), MDM())."
        )
    try:
        estimator = clone(estimator)
        objects = Parcel(estimator)
    except Exception as error:
        raise ValueError(
            f"{file.origin} cannot be copied for each fold ({error}). Derive it from "
            "scikit-learn's BaseEstimator, store each argument of __init__ unchanged, and open "
            "files or connections only in fit."
        ) from error
    identity, modules = identify([estimator, file.grid])
    parts = [estimator, *estimator.get_params().values()]
    return replace(
        file,
        is_bank=file.is_bank or any(isinstance(part, FilterBank) for part in parts),
        objects=objects,
        source=read_text(path) if path else f"{estimator!r}\n",
        identity=identity,
        modules=tuple(sorted(modules)),
    )


def _outline(content: Mapping[Any, Any], path: Path | None) -> tuple[PipelineFile, Any]:
    """Return all but the pipeline itself, and that as it is given."""
    content = _with_known_keys(content, _FILE_KEYS + _REMARKS)
    name = content.get("name") or (path and path.stem)
    if not isinstance(name, str) or not (name.strip() or path):
        raise ValueError(f"Its name is {name!r}, not text. Put a name in quotes.")
    return PipelineFile(
        path=path and path.resolve(),
        name=" ".join(name.split()) or Path(path or "").stem,
        citations=[str(citation) for citation in _as_list(content.get("citations"))],
        steps=[],
        grid=[_grid(grid) for grid in _as_list(content.get("param_grid")) if grid],
        is_bank=_is_bank(_as_list(content.get("paradigms"))),
    ), content.get("pipeline")


def _with_known_keys(content: Mapping[Any, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    known = {}
    for typed, value in content.items():
        try:
            key = match_name(str(typed), keys, "key")
        except ValueError as error:
            raise ValueError(f"{error} If it is spelt right, check its indentation.") from None
        if key in known:
            raise ValueError(f"{key!r} is given twice. Remove one of them.")
        known[key] = value
    return known


def _is_bank(paradigms: list[Any]) -> bool:
    typed = {name_key(part) for name in paradigms for part in str(name).split(",")}
    if not typed or typed & {name_key(name) for name in PARADIGMS}:
        return False
    if typed & {name_key(BANK + name) for name in PARADIGMS}:
        return True
    raise OtherParadigm(
        f"It is written for {', '.join(map(str, paradigms))}, not for motor imagery. It needs "
        f"{', '.join(PARADIGMS)} or {BANK}MotorImagery under `paradigms:`."
    )


def _step(step: Any, number: int) -> dict[str, Any]:
    step = _with_known_keys(step, _STEP_KEYS) if isinstance(step, dict) else {}
    if not all(isinstance(step.get(key), str) and step[key] for key in ("name", "from")):
        raise ValueError(f"Step {number} needs `name:` (a class) and `from:` (its module).")
    parameters = step.get("parameters") or {}
    if not isinstance(parameters, dict):
        raise ValueError(
            f"The parameters of {step['name']} are {parameters!r}. Write one `key: value` a line, "
            "with a space after the colon and no dash."
        )
    return {"name": step["name"].strip(), "from": step["from"].strip(), "parameters": parameters}


def _grid(grid: Any) -> dict[str, list[Any]]:
    if not isinstance(grid, dict):
        raise ValueError(f"param_grid has {grid!r}. Write one `step__parameter: [1, 2]` a line.")
    for key, values in grid.items():
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise ValueError(f"param_grid has {key}: {values}. Give a list, such as [1, 2].")
    return {str(key): list(values) for key, values in grid.items()}


def _as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
