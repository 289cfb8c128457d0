"""Where the shipped pipeline and context files are."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from moabb_mmi._io.writing import can_write

_PIPELINES = Path(__file__).resolve().parent / "pipelines"
_GROUPS = ("slow", "transfer", "deep", "bnci2014_001")


@cache
def _root() -> Path:
    """MOABB makes a lock file beside each file it reads, so a read-only install needs a copy."""
    if can_write(_PIPELINES):
        return _PIPELINES
    copy = Path(tempfile.mkdtemp(prefix="moabb-mmi-pipelines-"))
    atexit.register(shutil.rmtree, copy, ignore_errors=True)
    for file in _PIPELINES.rglob("[!.]*.yml"):
        target = copy / file.relative_to(_PIPELINES)
        target.parent.mkdir(exist_ok=True)
        shutil.copyfile(file, target)
    return copy


def pipelines_dir(group: str | None = None) -> str:
    """Return a folder of YAML pipelines, for ``moabb.benchmark(pipelines=...)``.

    Parameters
    ----------
    group : {None, "slow", "transfer", "deep", "bnci2014_001"}, default=None
        None gives the pipelines that suit any data set; "slow" those with a grid search, and
        pyRiemann's own FgMDM; "transfer" those that adapt to a new session or person; "deep" the
        networks; "bnci2014_001" the paper's eight methods with the paper's tree for that data set.

    Returns
    -------
    str
        The folder. MOABB does not accept a ``Path``.
    """
    if group is None:
        return str(_root())
    if group not in _GROUPS:
        raise ValueError(f"There is no pipeline group {group!r}. Use None or one of {_GROUPS}.")
    return str(_root() / group)


def contexts_file() -> str:
    """Return the context file that pins the sampling rate of the shipped pipelines.

    Returns
    -------
    str
        The file, for ``moabb.benchmark(contexts=...)``.
    """
    return str(_root() / "contexts" / "default.yml")
