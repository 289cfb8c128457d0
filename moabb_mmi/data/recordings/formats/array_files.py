"""The plain arrays in NumPy's and MATLAB's files. No pickle is loaded."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pymatreader import read_mat
from scipy.io import whosmat

from moabb_mmi.data.recordings.facts import READER_ADVICE
from moabb_mmi.limits import check_limit

_ONLY_ARRAY = "array"  # the name of the one in a .npy file


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return every plain array by its name, and the names of those that would need a pickle."""
    if path.suffix.lower() == ".mat":
        return _mat_arrays(path), []
    return _npz_arrays(path) if path.suffix.lower() == ".npz" else _npy_array(path)


def first_index(path: Path) -> int:
    """Return the number that a file's language gives the first sample."""
    return 1 if path.suffix.lower() == ".mat" else 0


def _npy_array(path: Path) -> tuple[dict[str, np.ndarray], list[str]]:
    _check_size(path.stat().st_size)
    try:
        return dict(_flattened(_ONLY_ARRAY, np.load(path, allow_pickle=False))), []
    except ValueError as error:
        if "Object arrays" not in str(error):
            raise ValueError(f"The file seems to be truncated or damaged ({error}).") from error
        return {}, [_ONLY_ARRAY]


def _npz_arrays(path: Path) -> tuple[dict[str, np.ndarray], list[str]]:
    with zipfile.ZipFile(path) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
    arrays: dict[str, np.ndarray] = {}
    pickled = []
    with np.load(path, allow_pickle=False) as file:
        for name in file.files:
            try:
                arrays |= dict(_flattened(name, file[name]))
            except ValueError:
                pickled.append(name)
    return arrays, pickled


def _mat_arrays(path: Path) -> dict[str, np.ndarray]:
    with _as_matlab():
        size = _mat_size(path)
    _check_size(size)
    # The warnings are of MATLAB's objects, which hold no trials.
    with _as_matlab(), warnings.catch_warnings(action="ignore"):
        content = read_mat(path)
    variables = {key: value for key, value in content.items() if not key.startswith("__")}
    return dict(_flattened("", variables))


def _mat_size(path: Path) -> int:
    """Return about how many bytes the arrays take once they are unpacked."""
    if h5py.is_hdf5(path):
        sizes: list[int] = []
        with h5py.File(path, "r") as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        return sum(sizes)
    unpacked = sum(4 * math.prod(shape) for _, shape, _ in whosmat(str(path)))
    return max(unpacked, path.stat().st_size)


@contextmanager
def _as_matlab() -> Iterator[None]:
    """Give one cause for the many ways in which the libraries fail on a damaged file."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(
            "The file seems to be truncated or damaged, or is not MATLAB's. Copy it again, or move "
            f"it away. {READER_ADVICE}"
        ) from error


def _check_size(size: int) -> None:
    check_limit("MB of arrays in a file", size // 10**6, "Save each session in a file of its own.")


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(f"{name}.{key}".lstrip("."), inner)
        return
    with suppress(ValueError):  # cells of unequal shapes
        array = np.asarray(value)
        if array.dtype.kind == "S":
            array = array.astype(str)
        if array.dtype.kind in "biufU":
            # Trials of one channel keep their three axes.
            are_trials = array.ndim == 3 and array.shape[0] > 1 and array.shape[2] > 1
            yield name, array if are_trials else array.squeeze()
