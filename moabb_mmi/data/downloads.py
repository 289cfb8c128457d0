"""Reads files that are on disk without the network, and says where missing ones belong."""

import os
import socket
import traceback
import urllib.error
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import mne
from moabb.datasets.base import BaseDataset
from moabb.datasets.download import NemarDownloadError, nemar_sourcedata_is_local, nemar_store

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


class DownloadError(OSError):
    """Files are not on disk, and could not be fetched."""


def data_folder() -> str:
    """Return the folder in which MOABB keeps data sets, unless one has a folder of its own."""
    return str(mne.get_config("MNE_DATA") or Path.home() / "mne_data")


def fetch(load: Callable[[], _T], dataset: BaseDataset, subject: int, try_mirror: bool) -> _T:
    """Call ``load``, using the network only for files that are missing.

    MOABB's default asks the NEMAR mirror before it looks on disk. Here the mirror comes last,
    unless the user has pinned it. ``try_mirror=False`` spares its slow retries.
    """
    variables = {}
    folder = data_folder()
    if mne.get_config("MNE_DATA") is None:
        # Left to itself, MOABB would write its default into the user's MNE config.
        variables["MNE_DATA"] = folder
        if dataset.nemar_id or type(dataset).__module__.startswith("moabb.datasets"):
            Path(folder).mkdir(exist_ok=True)
    is_pinned = str(mne.get_config(_PROVIDER)).lower() in ("upstream", "nemar")

    errors = []
    with environment_with(variables):
        if is_pinned or not dataset.nemar_id or _is_mirrored_on_disk(dataset, subject):
            attempts: list[dict[str, str]] = [{}]
        else:
            attempts = [{_PROVIDER: "upstream"}, {}] if try_mirror else [{_PROVIDER: "upstream"}]
        for provider in attempts:
            try:
                with environment_with(provider):
                    return load()
            except Exception as error:
                if not _is_network_error(error):
                    raise
                errors.append(_advice(error, folder))
    raise DownloadError(errors[0])


def _is_mirrored_on_disk(dataset: BaseDataset, subject: int) -> bool:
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


def _is_network_error(error: BaseException | None) -> bool:
    return error is not None and (
        isinstance(error, _NETWORK_ERRORS)
        or type(error).__module__.partition(".")[0] in _NETWORK_PACKAGES
        or _is_network_error(error.__cause__ or error.__context__)
    )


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
