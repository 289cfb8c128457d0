"""The shipped pipelines, and finding the pipelines that a user names."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from moabb_mmi.names import match_name
from moabb_mmi.resources import pipelines_dir
from moabb_mmi.study.pipeline_files import PipelineFile, read_pipeline
from moabb_mmi.textfiles import read_text, write_atomically

_SUFFIXES = (".yml", ".yaml")
_GROUPS = {"default": None, "slow": "slow", "transfer": "transfer"}


def list_pipelines() -> pd.DataFrame:
    """List the shipped pipelines.

    Returns
    -------
    pandas.DataFrame
        One row a pipeline, with its ``name``, ``group`` ("default", "slow" for those with a
        grid search, or "transfer"), ``steps``, ``citations`` and the ``path`` of its file.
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
    copies = {Path(folder).expanduser() / file.path.name: read_text(file.path) for file in files}
    for path, text in copies.items():
        if path.exists() and read_text(path) != text:
            raise FileExistsError(
                f"{path} exists and differs from the shipped file. Move it, or use another folder."
            )
    for path, text in copies.items():
        write_atomically(path, text)
    return list(copies)


def find_pipelines(requests: Iterable[str | os.PathLike[str]]) -> list[PipelineFile]:
    """Read the pipelines meant by shipped names, group names, files and folders."""
    shipped = {group: _shipped(group) for group in _GROUPS}
    shipped |= {file.name: [file] for files in shipped.values() for file in files}
    found: dict[str, PipelineFile] = {}
    for request in requests:
        for file in _find(request, shipped):
            first = found.setdefault(file.name, file)
            if first.path != file.path:
                raise ValueError(
                    f"{first.path} and {file.path} are both named {file.name!r}, so their scores "
                    "could not be told apart. Change `name:` in one of them."
                )
    return list(found.values())


def _find(
    request: str | os.PathLike[str], shipped: dict[str, list[PipelineFile]]
) -> list[PipelineFile]:
    if not isinstance(request, str | os.PathLike):
        raise ValueError(
            f"A pipeline is a name or a YAML file, not a {type(request).__name__}, so that it can "
            "be saved with its scores. A YAML step may name a function that returns any estimator."
        )
    if request == "":
        raise ValueError("A pipeline's name is empty. Give a name, a YAML file or a folder.")
    path = Path(request).expanduser()
    if isinstance(request, str) and request == path.name and path.suffix.lower() not in _SUFFIXES:
        try:
            return shipped[match_name(request, shipped, "pipeline")]
        except ValueError:
            if not path.exists():
                raise
    if path.is_dir():
        return _read_folder(path)
    if not path.exists():
        raise FileNotFoundError(
            f"There is no file or folder {path}. Give a YAML file, a folder of them, or a name "
            "that `moabb-mmi pipelines` lists."
        )
    if path.suffix == ".py":
        raise ValueError(_python_advice(path))
    return [read_pipeline(path)]


def _shipped(group: str) -> list[PipelineFile]:
    return _read_folder(Path(pipelines_dir(_GROUPS[group])))


def _read_folder(folder: Path) -> list[PipelineFile]:
    paths = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    for path in paths:
        if path.suffix == ".py" and b"PIPELINE" in path.read_bytes():
            warnings.warn(_python_advice(path), stacklevel=2)
    files = [read_pipeline(path) for path in paths if path.suffix.lower() in _SUFFIXES]
    if not files:
        raise FileNotFoundError(f"{folder} has no .yml or .yaml file. Name the folder that has.")
    return files


def _python_advice(path: Path) -> str:
    return (
        f"{path} is not run, since pipelines are YAML files. Write a function in it that returns "
        f"the estimator, and a YAML step with that function as `name:` and `from: {path.stem}`."
    )
