"""Surrogate recordings in the file layout of BNCI2014_001, to run the protocol without the data."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, io

from moabb_mmi._io.writing import FileInUse, move
from moabb_mmi.data.bnci2014_001 import (
    CLASS_CODES,
    N_CHANNELS,
    SFREQ,
    check_subjects,
    recording_files,
    recordings_folder,
)

# A variable inside each file, so that the label survives any copy and goes with the file.
MARKER = "moabb_mmi_surrogate"

_N_EOG = 3
_TRIAL_SAMPLES = 8 * SFREQ
_IMAGERY = slice(3 * SFREQ, 6 * SFREQ)
_RHYTHMS = ((8, 12), (12, 16), (16, 22), (22, 30))
_SESSION_DRIFT = 0.02
_TRIAL_SPREAD = 0.15


def is_surrogate(path: str | Path) -> bool:
    """Tell whether a MATLAB file is marked as surrogate data.

    Parameters
    ----------
    path : str or Path
        A ``.mat`` file.

    Returns
    -------
    bool
        True for the files of :func:`write_surrogate_files`, False for any other file,
        unreadable ones included.
    """
    try:
        return MARKER in io.loadmat(os.fspath(path), variable_names=[MARKER])
    except Exception:  # SciPy raises a different type for each kind of damage
        return False


def write_surrogate_files(
    data_dir: str | Path,
    subjects: Sequence[int] | None = None,
    *,
    runs: int = 6,
    trials_per_run: int = 48,
    seed: int = 0,
) -> list[Path]:
    """Write made-up EEG where MOABB's loader looks for BNCI2014_001.

    Each class weakens its own rhythms in mixed components, over 1/f noise. Accuracies on these
    files say nothing about any method, and :func:`reproduce` labels them as surrogate.

    Parameters
    ----------
    data_dir : str or Path
        A scratch folder, to pass to :func:`reproduce` afterwards. Do not use your MNE data
        folder: MOABB itself would take the files for the real ones.
    subjects : sequence of int, optional
        Subjects from 1 to 9; all by default. A subject takes 240 MB at full size.
    runs : int, default=6
        Runs in each of the two sessions.
    trials_per_run : int, default=48
        A multiple of 4.
    seed : int, default=0
        Seed of the signals.

    Returns
    -------
    list of Path
        The files, two for each subject.

    Raises
    ------
    FileExistsError
        If the folder holds a file of the data set that is not a surrogate. Nothing is written.
    """
    chosen = check_subjects(subjects)
    if runs < 1 or trials_per_run < 4 or trials_per_run % 4:
        raise ValueError(
            f"Got runs={runs} and trials_per_run={trials_per_run}. "
            "Use at least one run, and a positive multiple of 4 trials."
        )
    folder = recordings_folder(Path(data_dir).expanduser())
    for path in sorted(folder.glob("[!.]*.mat")):
        if not is_surrogate(path):
            raise FileExistsError(
                f"{path} is not a surrogate file and may be real data, so nothing was written. "
                "Write surrogate files to a folder of their own."
            )
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for subject in chosen:
        rng = np.random.default_rng([seed, subject])
        mixing = rng.standard_normal((N_CHANNELS, N_CHANNELS + _N_EOG))
        suppression = rng.uniform(0.25, 0.45)
        for path in recording_files(Path(data_dir).expanduser(), subject):
            drifted = mixing + _SESSION_DRIFT * rng.standard_normal(mixing.shape)
            # The official files start with runs of eye movements, which have no trials.
            session = [_run(rng, drifted, suppression, 0)]
            session += [_run(rng, drifted, suppression, trials_per_run) for _ in range(runs)]
            _save(path, session)
            written.append(path)
    return written


def _run(
    rng: np.random.Generator, mixing: np.ndarray, suppression: float, n_trials: int
) -> dict[str, Any]:
    codes = rng.permutation(np.resize(list(CLASS_CODES), n_trials))
    onsets = SFREQ + _TRIAL_SAMPLES * np.arange(n_trials)
    n_samples = fft.next_fast_len(2 * SFREQ + _TRIAL_SAMPLES * n_trials, real=True)
    frequencies = fft.rfftfreq(n_samples, 1 / SFREQ)
    components = _noise(rng, np.maximum(frequencies, 0.5) ** -0.5, N_CHANNELS, n_samples)
    for component, code in enumerate(np.repeat(list(CLASS_CODES), 2)):
        low, high = _RHYTHMS[0 if component % 2 else 1 + component // 2 % 3]
        gain = np.ones(n_samples)
        for onset, trial_code in zip(onsets, codes, strict=True):
            level = rng.lognormal(0, _TRIAL_SPREAD) * (1 - suppression * (trial_code == code))
            gain[onset:][_IMAGERY] = level
        in_band = (frequencies >= low) & (frequencies < high)
        components[component] += gain * _noise(rng, in_band, 1, n_samples)[0]
    return {
        "X": 2.0 * components.T @ mixing,
        "trial": (onsets + 1).astype(np.int32)[:, None],
        "y": codes.astype(np.uint8)[:, None],
        "fs": SFREQ,
        "classes": np.array([name.replace("_", " ") for name in CLASS_CODES.values()], object),
        "artifacts": np.zeros((n_trials, 1), np.uint8),
        "gender": "unknown",
        "age": 0,
    }


def _noise(
    rng: np.random.Generator, amplitudes: np.ndarray, n_signals: int, n_samples: int
) -> np.ndarray:
    """Gaussian noise of unit variance with the given amplitude spectrum."""
    white = fft.rfft(rng.standard_normal((n_signals, n_samples)))
    signals = fft.irfft(white * amplitudes, n_samples)
    return signals / signals.std(axis=1, keepdims=True)


def _save(path: Path, runs: list[dict[str, Any]]) -> None:
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as file:
            # The marker comes first, so that a truncated copy still has it.
            io.savemat(file, {MARKER: "Made-up signals, not EEG.", "data": np.array(runs, object)})
        if not move(partial, path):
            raise FileInUse.of({path})
    finally:
        partial.unlink(missing_ok=True)
