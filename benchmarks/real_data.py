"""The real recordings in the folder that MOABB_MMI_DATA names, for the benchmarks."""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.io import loadmat

FOUR_CLASSES = ["left_hand", "right_hand", "hands", "feet"]
FOUR_CLASS_SUBJECTS = [1, 4, 15, 42]
LEFT_RIGHT_SUBJECTS = [1, 2, 3, 4, 5, 6, 7, 8, 15, 42]
PHYSIONET_RATE = 160
EPOCHS_RATE = 250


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


def physionet(subject: int, events: list[str], **options: object) -> tuple[np.ndarray, np.ndarray]:
    """Return a subject's trials and class codes, from MOABB's loader and paradigm."""
    with tempfile.TemporaryDirectory() as home:  # MOABB writes its paths into MNE's settings
        os.environ.update(
            _MNE_FAKE_HOME_DIR=home,
            MNE_DATA=str(_folder("mne_data")),
            MNE_DATASETS_EEGBCI_PATH=str(_folder("mne_data")),
            MOABB_DOWNLOAD_PROVIDER="upstream",
        )
        import moabb
        from moabb.datasets import PhysionetMI
        from moabb.paradigms import FilterBankMotorImagery, MotorImagery

        moabb.set_log_level("error")
        dataset = PhysionetMI()
        if "feet" not in events:
            dataset.feet_runs = []
        Paradigm = FilterBankMotorImagery if "filters" in options else MotorImagery
        paradigm = Paradigm(events=events, n_classes=len(events), **options)
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            X, y, _ = paradigm.get_data(dataset, [subject])
    return X, np.unique(y, return_inverse=True)[1]
