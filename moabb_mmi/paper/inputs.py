"""Where the trials come from: MOABB's loader, or a folder of covariances."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from moabb.datasets import BNCI2014_001
from scipy import io

from moabb_mmi.data.bnci2014_001 import SFREQ, check_subjects, recording_files, recordings_folder
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.data.downloads import data_folder, environment_with
from moabb_mmi.data.joining import join
from moabb_mmi.data.loading import load_subject
from moabb_mmi.data.preparation import Preparation
from moabb_mmi.data.surrogate import is_surrogate
from moabb_mmi.paper.covariance_files import find_covariance_files, read_covariances
from moabb_mmi.paper.trials import Trials

# Seconds after the cue, which comes 2 s into the trial.
WINDOW = (1, 4)
_PATH_VARIABLES = ("MNE_DATA", "MNE_DATASETS_BNCI_PATH")


@dataclass(frozen=True)
class Input:
    """One subject's files. ``data_dir`` is None if they hold covariances."""

    subject: int
    files: tuple[Path, ...]
    data_dir: Path | None

    @property
    def is_on_disk(self) -> bool:
        return all(path.is_file() for path in self.files)

    def load(self) -> Trials:
        """Return the trials as sample covariances."""
        if self.data_dir is None:
            return read_covariances(self.files[0])
        return Trials.from_signals(*load_recordings(self))


def find_inputs(
    covariances: str | Path | None, data_dir: str | Path | None, subjects: Sequence[int] | None
) -> list[Input]:
    """Locate the files of the chosen subjects, without reading or fetching them."""
    chosen = check_subjects(subjects)
    if covariances is None:
        root = _data_dir(data_dir)
        return [Input(subject, recording_files(root, subject), root) for subject in chosen]
    if data_dir is not None:
        raise ValueError("Covariances take the place of the time series. Give one of the two.")
    files = find_covariance_files(Path(covariances).expanduser().resolve())
    if subjects is not None and (missing := sorted(set(chosen) - set(files))):
        raise FileNotFoundError(
            f"{covariances} has no file that ends in A0{missing[0]}.mat. "
            f"Add it, or choose from the subjects {sorted(files)}."
        )
    return [Input(subject, (files[subject],), None) for subject in chosen if subject in files]


def are_surrogates(inputs: Sequence[Input]) -> bool:
    """Tell whether the files are surrogates, and refuse to mix those with real data."""
    files = [path for given in inputs for path in given.files]
    # A damaged file is neither kind: it fails later, and costs only its subject.
    marked = {path: is_surrogate(path) for path in files if not _is_damaged(path)}
    others = [path for path, is_marked in marked.items() if not is_marked]
    if 0 < len(others) < len(marked):
        raise ValueError(
            f"{others[0].parent} holds surrogate files, but {others[0].name} is "
            f"{'not one' if others[0].exists() else 'missing'}. Surrogate and real data cannot "
            "share a table: choose only the surrogate subjects, or remove their files."
        )
    if others and (data_dir := inputs[0].data_dir) and not all(s.is_on_disk for s in inputs):
        _refuse_download_among_surrogates(data_dir)
    return any(marked.values())


def _is_damaged(path: Path) -> bool:
    try:
        return path.exists() and not io.whosmat(str(path))
    except Exception:  # SciPy raises a different type for each kind of damage
        return not is_surrogate(path)


def _refuse_download_among_surrogates(data_dir: Path) -> None:
    folder = recordings_folder(data_dir)
    if any(map(is_surrogate, folder.glob("[!.]*.mat"))):
        raise ValueError(
            f"{folder} holds surrogate files, so real ones are not downloaded into it. "
            "Choose the subjects that it has, or another folder."
        )


def load_recordings(given: Input) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the paper's 3 s of each trial through MOABB, with its class and its session."""
    problem = define_problem(BNCI2014_001(), [given.subject], None)
    with environment_with(dict.fromkeys(_PATH_VARIABLES, str(given.data_dir))):
        window = Preparation(tmin=WINDOW[0], tmax=WINDOW[1])
        loaded = join(load_subject(problem, window, given.subject).runs)
    if loaded.sfreq != SFREQ:
        raise ValueError(
            f"{given.files[0]} is sampled at {loaded.sfreq:g} Hz, not {SFREQ}. "
            "Use the original files."
        )
    sessions = loaded.metadata["session"].map({"0train": 1, "1test": 2}).to_numpy()
    # MOABB's window includes both of its ends, which is one sample more than the paper's.
    return loaded.X[..., : SFREQ * (WINDOW[1] - WINDOW[0])], np.asarray(loaded.y, str), sessions


def _data_dir(given: str | Path | None) -> Path:
    folder = Path(given or data_folder("BNCI")).expanduser().resolve()
    if folder == (Path.home() / "mne_data").resolve():
        folder.mkdir(exist_ok=True)
    if not folder.is_dir():
        raise FileNotFoundError(
            f"The data folder {folder} does not exist. Give the folder that holds MNE-bnci-data, "
            "or create it to download the data set there."
        )
    for inner in (folder, *folder.parents):
        if inner.name == "MNE-bnci-data":
            return inner.parent
    return folder
