"""Where the shipped pipeline and context files are."""

from pathlib import Path

_PIPELINES = Path(__file__).resolve().parent / "pipelines"
_GROUPS = ("slow", "bnci2014_001")


def pipelines_dir(group: str | None = None) -> str:
    """Return a folder of YAML pipelines, for ``moabb.benchmark(pipelines=...)``.

    Parameters
    ----------
    group : {None, "slow", "bnci2014_001"}, default=None
        None gives the pipelines that suit any data set; "slow" those with a grid search;
        "bnci2014_001" the paper's eight methods with the paper's tree for that data set.

    Returns
    -------
    str
        The folder. MOABB does not accept a ``Path``.
    """
    if group is None:
        return str(_PIPELINES)
    if group not in _GROUPS:
        raise ValueError(f"There is no pipeline group {group!r}. Use None or one of {_GROUPS}.")
    return str(_PIPELINES / group)


def contexts_file() -> str:
    """Return the context file that pins the sampling rate of the shipped pipelines.

    Returns
    -------
    str
        The file, for ``moabb.benchmark(contexts=...)``.
    """
    return str(_PIPELINES / "contexts" / "default.yml")
