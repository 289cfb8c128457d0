"""Where results come from: frames, files and folders, alone or several joined."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Results: TypeAlias = Source | Sequence[Source]

_OURS = "results.csv"
# moabb.benchmark writes one for each paradigm. The user may name any folder above it.
_MOABBS = ("data.csv", "analysis/data.csv", "*/analysis/data.csv")


def sources_of(results: Results) -> list[Path | pd.DataFrame]:
    """Return each frame and each file of results once. A folder stands for its files."""
    given = [results] if isinstance(results, str | os.PathLike | pd.DataFrame) else list(results)
    if not given:
        raise ValueError("The list of results is empty. Give at least one file, folder or frame.")
    sources: dict[object, Path | pd.DataFrame] = {}
    for source in given:
        if isinstance(source, pd.DataFrame):
            sources[id(source)] = source
            continue
        for path in _files_of(Path(source).expanduser()):
            sources.setdefault(path.resolve(), path)
    return list(sources.values())


def all_beside(results: Results, name: str) -> list[Path]:
    """Return the file of this name from each benchmark folder among the results that has one."""
    tables = [source for source in sources_of(results) if isinstance(source, Path)]
    files = [table.parent / name for table in tables if table.name == _OURS]
    return [file for file in files if file.is_file()]


def beside(source: Source, name: str) -> Path | None:
    """Return a file of the one benchmark that wrote these results, if it exists."""
    files = all_beside(source, name)
    if len(files) > 1:
        raise TypeError("These results join several folders. Use all_beside, or sources_of.")
    return files[0] if files else None


def source_name(source: Path | pd.DataFrame) -> str:
    """Name a source as its user knows it."""
    if isinstance(source, pd.DataFrame):
        return "a data frame"
    return source.resolve().parent.name if source.name == _OURS else source.name


def warn_if_replaced(table: Path) -> None:
    """MOABB keeps only the last evaluation's rows, though its info.txt lists every one."""
    log = table.with_name("info.txt")
    if table.name == "data.csv" and log.is_file() and log.read_bytes().count(b"Date:") > 1:
        warnings.warn(
            f"moabb.benchmark wrote {table} several times, and each evaluation or call replaced "
            "the rows before it. For all rows, save the frame that it returns, and report on that.",
            stacklevel=2,
        )


def _files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if (path / _OURS).exists():
        return [path / _OURS]
    for pattern in _MOABBS:
        if tables := sorted(path.glob(pattern)):
            return tables
    raise FileNotFoundError(
        f"There is no file {path / _OURS}, and no data.csv of moabb.benchmark in that folder. Give "
        "the output folder of a benchmark, or the CSV file of a MOABB run."
    )
