"""Where the trials come from: MOABB's loader, or a folder of covariances."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from moabb.datasets import BNCI2014_001
from scipy import io

from moabb_mmi.data.bnci2014_001 import SFREQ, check_subjects, recording_files, recordings_folder
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.data.downloads import environment_with
from moabb_mmi.data.joining import join
from moabb_mmi.data.loading import load_subject
from moabb_mmi.data.network import data_folder
from moabb_mmi.data.surrogate import is_surrogate
from moabb_mmi.paper.covariance_files import find_covariance_files, read_covariances
from moabb_mmi.paper.trials import Trials
from moabb_mmi.protocol.settings import Preparation

# Seconds after the cue, which comes 2 s into the trial.
WINDOW = (1, 4)
_PATH_VARIABLES = ("MNE_DATA", "MNE_DATASETS_BNCI_PATH")


@dataclass(frozen=True)
class SubjectFiles:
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
        signals, labels, sessions = load_recordings(self)
        return Trials.from_signals(signals, labels, sessions)


def find_inputs(
    covariances: str | Path | None, data_dir: str | Path | None, subjects: Sequence[int] | None
) -> list[SubjectFiles]:
    """Locate the files of the chosen subjects, without reading or fetching them."""
    chosen = check_subjects(subjects)
    if covariances is None:
        root = _data_dir(data_dir)
        return [SubjectFiles(subject, recording_files(root, subject), root) for subject in chosen]
    if data_dir is not None:
        raise ValueError("Covariances take the place of the time series. Give one of the two.")
    files = find_covariance_files(Path(covariances).expanduser().resolve())
    missing = sorted(set(chosen) - set(files))
    if subjects is not None and missing:
        raise FileNotFoundError(
            f"{covariances} has no file that ends in A0{missing[0]}.mat. "
            f"Add it, or choose from the subjects {sorted(files)}."
        )
    return [
        SubjectFiles(subject, (files[subject],), None) for subject in chosen if subject in files
    ]


def are_surrogates(inputs: Sequence[SubjectFiles]) -> bool:
    """Tell whether the files are surrogates, and refuse to mix those with real data."""
    files = [path for source in inputs for path in source.files]
    # A damaged file is neither kind: it fails later, and costs only its subject.
    undamaged = [path for path in files if not _is_damaged(path)]
    surrogates = [path for path in undamaged if is_surrogate(path)]
    others = [path for path in undamaged if path not in surrogates]
    if surrogates and others:
        state = "not one" if others[0].exists() else "missing"
        raise ValueError(
            f"{others[0].parent} holds surrogate files, but {others[0].name} is {state}. "
            "Surrogate and real data cannot share a table: choose only the surrogate subjects, "
            "or remove their files."
        )
    needs_download = not all(source.is_on_disk for source in inputs)
    if others and needs_download and inputs[0].data_dir is not None:
        _refuse_download_among_surrogates(inputs[0].data_dir)
    return bool(surrogates)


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


def load_recordings(source: SubjectFiles) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the paper's 3 s of each trial through MOABB, with its class and its session."""
    problem = define_problem(BNCI2014_001(), [source.subject], None)
    with environment_with(dict.fromkeys(_PATH_VARIABLES, str(source.data_dir))):
        window = Preparation(tmin=WINDOW[0], tmax=WINDOW[1])
        loaded = join(load_subject(problem, window, source.subject).runs)
    if loaded.sfreq != SFREQ:
        raise ValueError(
            f"{source.files[0]} is sampled at {loaded.sfreq:g} Hz, not {SFREQ}. "
            "Use the original files."
        )
    sessions = loaded.metadata["session"].map({"0train": 1, "1test": 2}).to_numpy()
    # MOABB's window includes both of its ends, which is one sample more than the paper's.
    n_samples = SFREQ * (WINDOW[1] - WINDOW[0])
    return loaded.X[..., :n_samples], np.asarray(loaded.y, str), sessions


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
