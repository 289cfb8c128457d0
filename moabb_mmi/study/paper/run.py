"""Run the paper's protocol subject by subject, and hand the scores to the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Reproduction:
    """What :func:`reproduce` found. ``str()`` of it is a summary for the terminal.

    Attributes
    ----------
    report : Path
        The HTML page.
    means : DataFrame
        Accuracy in % over subjects, ours beside the published one, per experiment and method.
    failures : dict of int to str
        The subjects that are left out, each with its error. Empty when all went well.
    surrogate : bool
        Whether the input was surrogate data, whose accuracies mean nothing.
    notes : tuple of str
        Which rows are absent and why, and how the run departs from the paper.
    """

    report: Path
    means: pd.DataFrame
    failures: dict[int, str]
    surrogate: bool
    notes: tuple[str, ...]


def reproduce(
    output: str | Path,
    *,
    covariances: str | Path | None = None,
    data_dir: str | Path | None = None,
    subjects: Sequence[int] | None = None,
    methods: Sequence[str] | None = None,
    repeats: int = 5,
    jobs: int = 1,
    seed: int = 42,
    progress: bool = True,
) -> Reproduction:
    """Repeat the paper's experiments on BNCI2014_001, and compare with its tables.

    Parameters
    ----------
    output : str or Path
        Folder for the results. A second call with the same folder resumes.
    covariances : str or Path, optional
        A folder of per-trial covariances to use in place of the time series.
    data_dir : str or Path, optional
        The folder that holds ``MNE-bnci-data``. By default, MOABB's own.
    subjects : sequence of int, optional
        Subjects from 1 to 9. By default all nine, or all that ``covariances`` holds.
    methods : sequence of str, optional
        Some of the paper's eight methods. By default, all that the data allows.
    repeats : int, default=5
        Repetitions of the 5-fold cross-validation.
    jobs : int, default=1
        Subjects to run at once; -1 uses every core.
    seed : int, default=42
        Seed of the folds and of the initial weights.
    progress : bool, default=True
        Whether to show progress with the time remaining.

    Returns
    -------
    Reproduction
        The page, the mean accuracies and any subjects that failed.
    """
    raise NotImplementedError
