"""The real recordings in the folder that MOABB_MMI_DATA names, for the benchmarks."""

import argparse
import os
import sys
import tempfile
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from moabb.datasets import PhysionetMI
from moabb.paradigms import FilterBankMotorImagery, MotorImagery
from scipy import stats
from scipy.io import loadmat
from sklearn.model_selection import PredefinedSplit, StratifiedKFold

from moabb_mmi import report
from moabb_mmi.protocol.controls import IMAGERY
from moabb_mmi.study import benchmark

FOUR_CLASSES = ["left_hand", "right_hand", "hands", "feet"]
FOUR_CLASS_SUBJECTS = [1, 4, 15, 42]
LEFT_RIGHT_SUBJECTS = [1, 2, 3, 4, 5, 6, 7, 8, 15, 42]
HELD_OUT_FOUR_CLASS_SUBJECTS = [2, 3, 5, 6, 7]
HELD_OUT_LEFT_RIGHT_SUBJECTS = [9, 10, 11, 12, 13, 14]
BNCI_SUBJECTS = range(1, 10)
PHYSIONET_RATE = 160
EPOCHS_RATE = 250
# For the four classes of ``physionet``: MOABB's rows are runs 4, 8, 12, 6, 10 and 14.
BY_RUN = PredefinedSplit(np.arange(90) // 15 % 3)
LEFT_RIGHT_BY_RUN = PredefinedSplit(np.arange(45) // 15)
SHUFFLED = StratifiedKFold(5, shuffle=True, random_state=42)

# They come first in PhysioNet's files, and BNCI2014_004 has no others.
_N_MOTOR_CHANNELS = 21
_SCRATCH = tempfile.TemporaryDirectory()
# MOABB writes its paths into MNE's settings.
os.environ.update(_MNE_FAKE_HOME_DIR=_SCRATCH.name, MOABB_DOWNLOAD_PROVIDER="upstream")


def _folder(name: str) -> Path:
    folder = Path(os.environ.get("MOABB_MMI_DATA", "")) / name
    if not folder.is_dir():
        sys.exit(f"Set MOABB_MMI_DATA to a folder that holds {name}/; see docs/architecture.md.")
    return folder.resolve()


def covariance_sessions(subject: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the covariances and labels of each session of BNCI2014_001."""
    file = loadmat(_folder("bnci2014_001_covariances") / f"CV_normF10_30CA0{subject}.mat")
    matrices, labels = np.ascontiguousarray(file["P"].T), file["Label"].ravel() - 1
    return list(zip(np.split(matrices, 2), np.split(labels, 2), strict=True))


def epoch_session(subject: int, session: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the trials and class codes of one session of BNCI2014_004, counted from 1."""
    with np.load(_folder("bnci2014_004_epochs") / f"subject{subject}_session{session}.npz") as file:
        return file["X"].astype(np.float64), np.unique(file["y"], return_inverse=True)[1]


def joined(sessions: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Return the trials and the class codes of several sessions."""
    X, y = zip(*sessions, strict=True)
    return np.concatenate(X), np.concatenate(y).astype(int)


def epoch_days(*groups: Sequence[int]) -> dict[str, Any]:
    """Return BNCI2014_004 as arguments of ``scores``. Each group of sessions counts as one."""
    data = {}
    for subject in BNCI_SUBJECTS:
        data[subject] = {}
        for group in groups:
            name = "-".join(map(str, group))
            data[subject][name] = [_as_epochs(subject, session) for session in group]
    return {"data": data, "fmin": None, "fmax": None}  # they are filtered already


def _as_epochs(subject: int, session: int) -> mne.EpochsArray:
    X, y = epoch_session(subject, session)
    info = mne.create_info(["C3", "Cz", "C4"], EPOCHS_RATE, "eeg")
    events = np.column_stack([np.arange(len(y)) * X.shape[2], np.zeros_like(y), y])
    classes = {"left_hand": 0, "right_hand": 1}
    return mne.EpochsArray(1e-6 * X, info, events, event_id=classes, verbose=False)


def physionet_people(subjects: Sequence[int], n_classes: int = 2) -> dict[str, Any]:
    """Return PhysioNet as arguments of ``scores``.

    The folds leave out whole runs, since left and right alternate and four classes follow the runs.
    """
    folder = str(_folder("mne_data"))
    os.environ.update(MNE_DATA=folder, MNE_DATASETS_EEGBCI_PATH=folder)
    return {
        "datasets": "PhysionetMI",
        "subjects": subjects,
        "events": FOUR_CLASSES[:n_classes],
        "split": "runs",
    }


def scores(pipelines: Any, output: Path | None = None, **options: Any) -> Path:
    """Run ``study.benchmark`` without controls or a page, and return its folder."""
    output = output or Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    options = {"controls": "none", "report": False, "progress": False} | options
    with warnings.catch_warnings(action="ignore"):
        run = benchmark(pipelines=pipelines, output=output, **options)
    if run.failures:
        sys.exit("\n".join(run.describe_failures()))
    return output


def imagery_alone(options: dict[str, Any]) -> dict[str, Any]:
    """Narrow the arguments of ``scores`` to the control ``imagery``, and spare the five others.

    Channels that the arguments name already must be motor channels.
    """
    return {"channels": IMAGERY.channels} | options | {"tmin": IMAGERY.window[0]}


def imagery_of(trials: np.ndarray, sfreq: int) -> np.ndarray:
    """Cut an array of trials as the control ``imagery`` does."""
    return trials[:, :_N_MOTOR_CHANNELS, round(IMAGERY.window[0] * sfreq) :]


def by_subject(folder: Path, metric: str | None = None) -> pd.DataFrame:
    """Return the scores on sound folds, as subjects by pipelines; in %, but for the log loss.

    A cell is the mean over the subject's sessions, and over any variants.
    """
    results = report.unshuffled(report.rescore(folder, metric) if metric else folder)
    table = results.pivot_table("score", "subject", "pipeline", sort=False)
    return table if metric == "log_loss" else 100 * table


def interval(differences: Any) -> str:
    """Write the mean of the subjects' values with Student's 95% interval."""
    low, high = stats.ttest_1samp(differences, 0).confidence_interval()
    return f"{np.mean(differences):+.1f} [{low:.1f}, {high:.1f}]".replace("-", "\N{MINUS SIGN}")


def score_and_lead(scores: pd.DataFrame, name: str, ours: str = "TS+MMI") -> tuple[str, str]:
    """Write a pipeline's mean in a table of subjects by pipelines, and the lead of ours over it."""
    if name not in scores:
        return "", ""
    lead = "" if name == ours else interval(scores[ours] - scores[name])
    return f"{scores[name].mean():.1f}", lead


def print_header(*names: str) -> None:
    """Start a Markdown table."""
    print()
    print_row(*names)
    print_row(*["---" for _ in names])


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def task_parser(description: str, tasks: Collection[str]) -> argparse.ArgumentParser:
    """Return a parser of some of these tasks, all by default."""

    def task(name: str) -> str:
        if name not in tasks:
            raise argparse.ArgumentTypeError(f"{name!r} is none of {', '.join(tasks)}")
        return name

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "tasks", nargs="*", type=task, default=list(tasks), help=f"of {', '.join(tasks)}"
    )
    return parser


def study_parser(description: str, tasks: Collection[str]) -> argparse.ArgumentParser:
    """Return a parser of tasks that ``scores`` runs."""
    parser = task_parser(description, tasks)
    parser.add_argument(
        "--resume", type=Path, default=Path(_SCRATCH.name), help="a folder that keeps the scores"
    )
    parser.add_argument("--jobs", type=int, default=1, help="worker processes (default: 1)")
    return parser


def physionet(subject: int, events: list[str], **options: object) -> tuple[np.ndarray, np.ndarray]:
    """Return a subject's trials and class codes, from MOABB's loader and paradigm."""
    physionet_people([subject])
    dataset = PhysionetMI()
    if "feet" not in events:
        dataset.feet_runs = []
    Paradigm = FilterBankMotorImagery if "filters" in options else MotorImagery
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("ERROR"):
        X, y, _ = Paradigm(events=events, n_classes=len(events), **options).get_data(
            dataset, [subject]
        )
    return X, np.unique(y, return_inverse=True)[1]
