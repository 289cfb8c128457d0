"""Read a folder of per-trial covariances of BNCI2014_001, one MATLAB file per subject."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import io

from moabb_mmi.data.bnci2014_001 import CLASS_CODES, SESSION_TRIALS
from moabb_mmi.paper.trials import CSP_BAND, FILTER_BANK, Trials

_SUBJECT_IN_NAME = re.compile(r"A0([1-9])\.mat$", re.IGNORECASE)


def find_covariance_files(folder: Path) -> dict[int, Path]:
    """Return each subject's file, whose name ends in ``A01.mat`` to ``A09.mat``."""
    if not folder.is_dir():
        raise FileNotFoundError(
            f"{folder} is not a folder. Give the folder that holds the covariance files."
        )
    files: dict[int, Path] = {}
    for path in sorted(folder.iterdir()):
        match = _SUBJECT_IN_NAME.search(path.name)
        if not match or path.name.startswith(".") or not path.is_file():
            continue
        subject = int(match[1])
        if subject in files:
            raise ValueError(
                f"Both {files[subject].name} and {path.name} in {folder} are of subject "
                f"{subject}. Keep one file per subject."
            )
        files[subject] = path
    if not files:
        raise FileNotFoundError(
            f"{folder} holds no covariance files. Their names must end in A01.mat to A09.mat."
        )
    return files


def read_covariances(path: Path) -> Trials:
    """Read one subject's ``P`` and ``Label``, with the optional ``Bands`` and ``Session``."""
    try:
        content = io.loadmat(str(path))
    except Exception as error:  # SciPy raises a different type for each kind of damage
        raise ValueError(
            f"{path} cannot be read ({error}). Save it as a MATLAB file of version 7 or older."
        ) from error
    try:
        matrices = _matrices(content)
        csp, filter_bank = _split_bands(matrices, content.get("Bands"))
        codes = _per_trial(content, "Label", len(matrices), tuple(CLASS_CODES))
        labels = np.array([CLASS_CODES[code] for code in codes])
        return Trials(csp, filter_bank, labels, _sessions(content, len(matrices)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _variable(content: dict[str, np.ndarray], name: str) -> np.ndarray:
    if name not in content:
        raise ValueError(f"there is no variable {name}. Save P and Label in each file.")
    if np.asarray(content[name]).dtype.kind not in "fiu":
        raise ValueError(f"{name} does not hold real numbers. Save it as a plain numeric array.")
    return content[name]


def _matrices(content: dict[str, np.ndarray]) -> np.ndarray:
    """Return P as (trials, bands, channels, channels)."""
    matrices = _variable(content, "P")
    if matrices.ndim not in (3, 4) or matrices.shape[0] != matrices.shape[1]:
        raise ValueError(
            f"P has the shape {matrices.shape}. Save it as (channels, channels, trials), or "
            "as (channels, channels, trials, bands)."
        )
    matrices = matrices.reshape(*matrices.shape[:3], -1).transpose(2, 3, 0, 1)
    broken = np.flatnonzero(~np.isfinite(matrices).all(axis=(1, 2, 3)))
    if broken.size:
        raise ValueError(f"Trial {broken[0] + 1} of P has NaN or infinity. Mend or remove it.")
    return np.ascontiguousarray(matrices, dtype=float)


def _split_bands(
    matrices: np.ndarray, edges: np.ndarray | None
) -> tuple[np.ndarray | None, np.ndarray | None]:
    n_bands = matrices.shape[1]
    if n_bands == 1:
        return matrices, None
    if edges is None or edges.shape != (n_bands, 2):
        raise ValueError(
            f"P has {n_bands} bands. Add the variable Bands, of shape ({n_bands}, 2), with the "
            "edges of each in Hz."
        )
    bands = [tuple(band) for band in edges.tolist()]
    csp = _take_bands(matrices, bands, CSP_BAND)
    filter_bank = _take_bands(matrices, bands, FILTER_BANK)
    if csp is None and filter_bank is None:
        raise ValueError(
            f"Bands is {bands}. The paper needs {CSP_BAND[0]} Hz for CSP, and all of "
            f"{FILTER_BANK} for its other methods."
        )
    return csp, filter_bank


def _take_bands(
    matrices: np.ndarray, bands: list[tuple[float, ...]], wanted: Sequence[tuple[float, ...]]
) -> np.ndarray | None:
    """Return the matrices of the wanted bands, or None if one of them is absent."""
    if not set(wanted) <= set(bands):
        return None
    return matrices[:, [bands.index(band) for band in wanted]]


def _per_trial(
    content: dict[str, np.ndarray], name: str, n_trials: int, allowed: tuple[int, ...]
) -> np.ndarray:
    values = _variable(content, name).ravel()
    if len(values) != n_trials:
        raise ValueError(f"P has {n_trials} trials and {name} has {len(values)}. Give one each.")
    if not np.isin(values, allowed).all():
        raise ValueError(f"{name} holds {np.unique(values).tolist()}. Use the codes {allowed}.")
    return values.astype(int)


def _sessions(content: dict[str, np.ndarray], n_trials: int) -> np.ndarray:
    if "Session" in content:
        return _per_trial(content, "Session", n_trials, (1, 2))
    if n_trials != 2 * SESSION_TRIALS:
        raise ValueError(
            f"P has {n_trials} trials, not {2 * SESSION_TRIALS}, so the sessions cannot be told "
            "apart. Add the variable Session, with 1 or 2 for each trial."
        )
    return np.repeat([1, 2], SESSION_TRIALS)
