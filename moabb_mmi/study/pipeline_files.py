"""A pipeline file in MOABB's format, checked so that no line of it is silently ignored."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moabb_mmi.names import match_name, name_key
from moabb_mmi.study.pipeline_yaml import load_yaml

PARADIGMS = ("LeftRightImagery", "MotorImagery")
_FILE_KEYS = ("name", "paradigms", "citations", "pipeline", "param_grid")
_REMARKS = ("description", "author", "authors", "comment", "notes", "references", "version")
_STEP_KEYS = ("name", "from", "parameters")


@dataclass(frozen=True)
class PipelineFile:
    """The content of a pipeline file. Reading one builds none of its steps."""

    path: Path
    name: str
    citations: list[str]
    steps: list[dict[str, Any]]
    grid: list[dict[str, list[Any]]]


def read_pipeline(path: Path) -> PipelineFile:
    """Read and check one pipeline file."""
    content = load_yaml(path)
    try:
        if not isinstance(content, dict):
            raise ValueError(
                "This is not a pipeline file. `moabb-mmi pipelines --copy DIR` writes examples."
            )
        content = _with_known_keys(content, _FILE_KEYS + _REMARKS)
        _check_paradigms(_as_list(content.get("paradigms")))
        if not content.get("pipeline"):
            raise ValueError("It has no steps. List them under `pipeline:`.")
        name = content.get("name") or path.stem
        if not isinstance(name, str):
            raise ValueError(f"Its name is {name}, not text. Put the name in quotes.")
        return PipelineFile(
            path=path.resolve(),
            name=" ".join(name.split()) or path.stem,
            citations=[str(citation) for citation in _as_list(content.get("citations"))],
            steps=[_step(step, n) for n, step in enumerate(_as_list(content["pipeline"]), 1)],
            grid=[_grid(grid) for grid in _as_list(content.get("param_grid")) if grid],
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _with_known_keys(content: dict[Any, Any], keys: tuple[str, ...]) -> dict[str, Any]:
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


def _check_paradigms(paradigms: list[Any]) -> None:
    typed = {name_key(part) for name in paradigms for part in str(name).split(",")}
    if typed and not typed & {name_key(name) for name in PARADIGMS}:
        raise ValueError(
            f"It is written for {', '.join(map(str, paradigms))}. The benchmark passes arrays of "
            f"one band, so it needs {' or '.join(PARADIGMS)} under `paradigms:`."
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
        if not isinstance(values, list | tuple) or not values:
            raise ValueError(f"param_grid has {key}: {values}. Give a list, such as [1, 2].")
    return {str(key): list(values) for key, values in grid.items()}


def _as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
