"""The shipped pipelines, and finding the pipelines that a user names."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from moabb_mmi._io.text import read_text
from moabb_mmi._io.writing import write_atomically
from moabb_mmi._run.tasks import describe
from moabb_mmi.names import listed, match_name
from moabb_mmi.resources import pipelines_dir
from moabb_mmi.study.binding import importing_from
from moabb_mmi.study.pipeline_files import (
    OtherParadigm,
    PipelineFile,
    hold_estimator,
    read_pipeline,
)
from moabb_mmi.study.seeding import seeded

_SUFFIXES = (".yml", ".yaml", ".py")
_DEFINITION = re.compile(rb"^\s*PIPELINE\b[^=\n]*=", re.MULTILINE)
_GROUPS = {"default": None, "slow": "slow", "transfer": "transfer", "deep": "deep"}


def list_pipelines() -> pd.DataFrame:
    """List the shipped pipelines.

    Returns
    -------
    pandas.DataFrame
        One row a pipeline, with its ``name``, ``group`` ("default", "slow" for those with a grid
        search and for pyRiemann's own FgMDM, "transfer" or "deep"), ``steps``, ``citations`` and
        the ``path`` of its file.
    """
    return pd.DataFrame(
        {
            "name": file.name,
            "group": group,
            "steps": ", ".join(step["name"] for step in file.steps),
            "citations": " ".join(file.citations),
            "path": str(file.path),
        }
        for group in _GROUPS
        for file in _shipped(group)
    )


def copy_pipelines(
    folder: str | os.PathLike[str], names: Iterable[str] | None = None
) -> list[Path]:
    """Copy shipped pipeline files out, for editing.

    Parameters
    ----------
    folder : path-like
        Where they go. It is made if need be.
    names : iterable of str, optional
        Names of pipelines or groups. The default is the group "default".

    Returns
    -------
    list of pathlib.Path
        The copies.

    Raises
    ------
    FileExistsError
        If a copy would replace a file with other content. Nothing is written then.
    """
    files = find_pipelines([names] if isinstance(names, str) else names or ["default"])
    paths = [file.path for file in files if file.path]
    copies = {Path(folder).expanduser() / path.name: read_text(path) for path in paths}
    for path, text in copies.items():
        if path.exists() and read_text(path) != text:
            raise FileExistsError(
                f"{path} exists and differs from the shipped file. Move it, or use another folder."
            )
    for path, text in copies.items():
        write_atomically(path, text)
    return list(copies)


def find_pipelines(requests: Iterable[Any], seed: int = 0) -> list[PipelineFile]:
    """Read the pipelines meant by shipped names, group names, files, folders and estimators."""
    shipped = {group: _shipped(group) for group in _GROUPS}
    shipped |= {file.name: [file] for files in shipped.values() for file in files}
    by_name: dict[str, PipelineFile] = {}
    for request in requests:
        for file in _find(request, shipped, seed):
            first = by_name.setdefault(file.name, file)
            if first is not file and not (file.path and first.path == file.path):
                raise ValueError(
                    f"{first.origin} and {file.origin} are both named {file.name!r}, so their "
                    "scores could not be told apart. Change the name of one of them."
                )
    return list(by_name.values())


def _find(request: Any, shipped: dict[str, list[PipelineFile]], seed: int) -> list[PipelineFile]:
    if isinstance(request, Mapping):
        if "pipeline" in request and isinstance(request.get("name"), str):
            return [hold_estimator(request)]
        return [
            hold_estimator({"name": name, "pipeline": estimator})
            for name, estimator in request.items()
        ]
    if not isinstance(request, str | os.PathLike):
        steps = [step for _, step in getattr(request, "steps", [("", request)])]
        name = "+".join(type(step).__name__ for step in steps)
        return [hold_estimator({"name": name, "pipeline": request})]
    if request == "":
        raise ValueError("A pipeline's name is empty. Give a name, a file or a folder.")
    path = Path(request).expanduser()
    if isinstance(request, str) and request == path.name and path.suffix.lower() not in _SUFFIXES:
        try:
            return shipped[match_name(request, shipped, "pipeline")]
        except ValueError:
            if not path.exists():
                raise
    if path.is_dir():
        return _read_folder(path, seed)
    if not path.exists():
        raise FileNotFoundError(
            f"There is no file or folder {path}. Give a YAML or Python file, a folder of them, or "
            "a name that `moabb-mmi pipelines` lists."
        )
    return [_read(path, seed)]


def _shipped(group: str) -> list[PipelineFile]:
    return _read_folder(Path(pipelines_dir(_GROUPS[group])), 0)


def _read_folder(folder: Path, seed: int) -> list[PipelineFile]:
    files, others = [], {}
    for path in sorted(folder.iterdir()):
        if not path.is_file() or path.name.startswith("."):
            continue
        is_module = path.suffix == ".py" and not _DEFINITION.search(path.read_bytes())
        if path.suffix.lower() in _SUFFIXES and not is_module:
            try:
                files.append(_read(path, seed))
            except OtherParadigm as error:
                others[path.name] = error
    if others and not files:
        raise next(iter(others.values()))
    if not files:
        raise FileNotFoundError(
            f"{folder} has no .yml, .yaml or .py file with a pipeline for motor imagery. Name the "
            "folder that has."
        )
    if others:
        warnings.warn(f"Left out, as not for motor imagery: {listed(others)}.", stacklevel=2)
    return files


def _read(path: Path, seed: int) -> PipelineFile:
    if path.suffix != ".py":
        return read_pipeline(path)
    with importing_from(path.resolve().parent):
        try:
            content = seeded(seed, partial(_run_file, path)).get("PIPELINE")
        except Exception as error:
            raise ValueError(f"{path} fails when it is run: {describe(error)[0]}") from error
        if not isinstance(content, Mapping):
            raise ValueError(
                f'{path} defines no pipeline. End it with PIPELINE = {{"name": "Mine", '
                '"pipeline": estimator}, as in MOABB.'
            )
        return hold_estimator(content, path)


def _run_file(path: Path) -> dict[str, Any]:
    # No module has this name, so what the file defines is pickled whole.
    variables = {"__name__": "pipeline file", "__file__": str(path)}
    exec(compile(path.read_bytes(), path, "exec"), variables)
    return variables
