"""Reads files that are on disk without the network, and says where missing ones belong."""

import os
import re
import socket
import tempfile
import traceback
import urllib.error
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import mne
from filelock import FileLock
from moabb.datasets.base import BaseDataset, LocalBIDSDataset
from moabb.datasets.download import NemarDownloadError, nemar_sourcedata_is_local, nemar_store

from moabb_mmi._io.writing import can_write
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.simulated import SimulatedImagery
from moabb_mmi.names import Subject, safe_filename

_T = TypeVar("_T")
_PROVIDER = "MOABB_DOWNLOAD_PROVIDER"
_NETWORK_ERRORS = (
    ConnectionError,
    TimeoutError,
    socket.gaierror,
    urllib.error.URLError,
    NemarDownloadError,
)
_NETWORK_PACKAGES = ("requests", "urllib3", "httpx", "remotezip")
_HTTP_ANSWER = re.compile(r"^HTTP(Status)?Error|(HTTP|status)\D{0,8}[45]\d\d\b")
_READ_IN_PLACE = (SimulatedImagery, LocalRecordings, LocalBIDSDataset)

# The runs in which no host answered. They spare later subjects the mirror's slow retries.
_offline_runs: set[str] = set()


class DownloadError(OSError):
    """Files are not on disk, and could not be fetched. ``is_offline`` if no host answered."""

    is_offline = False


def data_folder(sign: str | None = None) -> Path:
    """Return the folder in which MOABB keeps data sets, or those with this sign, such as BNCI."""
    own = sign and mne.get_config(f"MNE_DATASETS_{sign}_PATH")
    return Path(own or mne.get_config("MNE_DATA") or Path.home() / "mne_data").expanduser()


@contextmanager
def reading_alone(dataset: BaseDataset) -> Iterator[Callable[[], object]]:
    """Keep other workers out of a data set's files, and yield a function that lets them in.

    Any read may turn into a download, and many loaders take a half-unpacked archive for whole.
    """
    if type(dataset) in _READ_IN_PLACE:
        yield int
        return
    folder = data_folder()
    if _is_from_moabb(dataset) and mne.get_config("MNE_DATA") is None:
        folder.mkdir(exist_ok=True)
    # In the data folder, the lock also holds between machines that share it.
    if not (can_write(folder) and folder.stat().st_mode & 0o222):
        folder = Path(tempfile.gettempdir())
    # Data sets of one module may share an archive.
    lock = FileLock(folder / f".moabb-mmi-{safe_filename(type(dataset).__module__)}.lock")
    with suppress(NotImplementedError, PermissionError):
        lock.acquire()
    try:
        yield lock.release
    finally:
        lock.release()


def fetch(load: Callable[[], _T], dataset: BaseDataset, subject: Subject, run_id: str) -> _T:
    """Call ``load``, using the network only for files that are missing.

    MOABB's default asks the NEMAR mirror before it looks on disk. Here the mirror comes last,
    unless the user has pinned it.
    """
    folder = data_folder()
    # Left to itself, MOABB would write its default into the user's MNE config.
    variables = {} if mne.get_config("MNE_DATA") else {"MNE_DATA": str(folder)}
    is_pinned = str(mne.get_config(_PROVIDER)).lower() in ("upstream", "nemar")

    errors = []
    with environment_with(variables):
        attempts: list[dict[str, str]] = [{}]
        if not is_pinned and dataset.nemar_id and not _is_mirrored_on_disk(dataset, subject):
            providers = ["upstream"] if run_id in _offline_runs else ["upstream", "nemar"]
            attempts = [{_PROVIDER: provider} for provider in providers]
        for provider in attempts:
            try:
                with environment_with(provider):
                    return load()
            except Exception as error:
                if hasattr(dataset, "accept") and "accept=True" in str(error):
                    raise ValueError(
                        "Its authors ask you to accept their terms of use before the download. "
                        f"Read them in MOABB's page on {type(dataset).__name__}, then add "
                        "--accept-terms (in Python, accept_terms=True)."
                    ) from error
                if not any(map(_is_network_error, _causes(error))):
                    raise
                errors.append(error)
    failure = DownloadError(_advice(errors[0], str(folder)))
    failure.is_offline = not any(map(_was_answered, errors))
    if failure.is_offline and run_id:
        _offline_runs.add(run_id)
    raise failure


def _is_from_moabb(dataset: BaseDataset) -> bool:
    return bool(dataset.nemar_id) or type(dataset).__module__.startswith("moabb.datasets")


def _is_mirrored_on_disk(dataset: BaseDataset, subject: Subject) -> bool:
    store = nemar_store(dataset.code, dataset.nemar_id)
    return nemar_sourcedata_is_local(store, dataset._nemar_subject_ids(subject))


@contextmanager
def environment_with(variables: dict[str, str]) -> Iterator[None]:
    """Set environment variables for a while."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_network_error(error: BaseException) -> bool:
    package = type(error).__module__.partition(".")[0]
    return isinstance(error, _NETWORK_ERRORS) or package in _NETWORK_PACKAGES


def _was_answered(error: BaseException) -> bool:
    """Tell a host that lacks or refuses this subject from one that cannot be reached."""
    texts = [f"{type(cause).__name__}: {cause}" for cause in _causes(error)]
    is_not_mirrored = any(re.search("^SelectionError|not mirrored", text) for text in texts)
    return is_not_mirrored or any(map(_HTTP_ANSWER.search, texts))


def _advice(error: BaseException, folder: str) -> str:
    where = f"copy its folder from a machine that has it into {folder}"
    # Only MOABB's downloader knows which file it wanted, and it does not say.
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_name == "data_dl" and {"url", "destination"} <= set(frame.f_locals):
            url, destination = frame.f_locals["url"], frame.f_locals["destination"]
            where = f"fetch them elsewhere:\n  {url}\nbelongs at\n  {destination}\nand so on"
    return (
        f"The files are not on disk and could not be downloaded ({type(error).__name__}). Connect "
        f"to the network, or {where}. If you have them in another folder, set MNE_DATA to it."
    )
