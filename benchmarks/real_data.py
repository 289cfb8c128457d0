"""The real recordings in the folder that MOABB_MMI_DATA names, for the benchmarks."""

import os
import sys
import tempfile
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from moabb.datasets import PhysionetMI
from moabb.paradigms import FilterBankMotorImagery, MotorImagery
from scipy import stats
from scipy.io import loadmat
from sklearn.model_selection import PredefinedSplit

from moabb_mmi import report
from moabb_mmi.study import benchmark

FOUR_CLASSES = ["left_hand", "right_hand", "hands", "feet"]
FOUR_CLASS_SUBJECTS = [1, 4, 15, 42]
LEFT_RIGHT_SUBJECTS = [1, 2, 3, 4, 5, 6, 7, 8, 15, 42]
PHYSIONET_RATE = 160
EPOCHS_RATE = 250
# For the four classes of ``physionet``: MOABB's rows are runs 4, 8, 12, 6, 10 and 14.
BY_RUN = PredefinedSplit(np.arange(90) // 15 % 3)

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


def epoch_days(*groups: Sequence[int]) -> dict[str, Any]:
    """Return BNCI2014_004 as arguments of ``scores``. Each group of sessions counts as one."""
    info, data = mne.create_info(["C3", "Cz", "C4"], EPOCHS_RATE, "eeg"), {}
    for subject, group in product(range(1, 10), groups):
        runs = data.setdefault(subject, {})["-".join(map(str, group))] = []
        for X, y in (epoch_session(subject, session) for session in group):
            events = np.c_[np.arange(len(y)) * X.shape[2], 0 * y, y]
            classes = dict(zip(FOUR_CLASSES, range(2), strict=False))
            runs.append(mne.EpochsArray(1e-6 * X, info, events, 0, classes, verbose=False))
    return {"data": data, "fmin": None, "fmax": None}  # they are filtered already


def physionet_people(subjects: Sequence[int], n_classes: int = 2) -> dict[str, Any]:
    """Return PhysioNet as arguments of ``scores``; four classes follow the runs."""
    folder = str(_folder("mne_data"))
    os.environ.update(MNE_DATA=folder, MNE_DATASETS_EEGBCI_PATH=folder)
    options = {"subjects": subjects, "events": FOUR_CLASSES[:n_classes]}
    return options | {"datasets": "PhysionetMI", "split": "runs" if n_classes > 2 else "shuffled"}


def scores(pipelines: Any, output: Path | None = None, **options: Any) -> Path:
    """Run ``study.benchmark`` on every core, and return its folder."""
    output = output or Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    with warnings.catch_warnings(action="ignore"):
        run = benchmark(
            pipelines=pipelines, output=output, jobs=-1, report=False, progress=False, **options
        )
    if run.failures:
        sys.exit("\n".join(run.describe_failures()))
    return output


def by_subject(folder: Path, metric: str | None = None) -> pd.DataFrame:
    """Return a table of subjects by pipelines, in %, but for the log loss."""
    results = report.rescore(folder, metric) if metric else report.read_results(folder)
    table = results.pivot_table("score", "subject", "pipeline", sort=False)
    return table * (1 if metric == "log_loss" else 100)


def interval(differences: Any) -> str:
    """Write the mean of the subjects' values with Student's 95% interval."""
    low, high = stats.ttest_1samp(differences, 0).confidence_interval()
    return f"{np.mean(differences):+.1f} [{low:.1f}, {high:.1f}]".replace("-", "\N{MINUS SIGN}")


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
