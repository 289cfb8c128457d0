"""Reads files that are on disk without the network, and says where missing ones belong."""

import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import mne
from moabb.datasets.base import BaseDataset
from moabb.datasets.download import nemar_sourcedata_is_local, nemar_store

from moabb_mmi.data.known import facts_of
from moabb_mmi.data.network import data_folder, is_network_error, was_answered
from moabb_mmi.names import Subject

_T = TypeVar("_T")
_PROVIDER = "MOABB_DOWNLOAD_PROVIDER"

# The runs in which no host answered. They spare later subjects the mirror's slow retries.
_offline_runs: set[str] = set()


class DownloadError(OSError):
    """Files are not on disk, and could not be fetched. ``is_offline`` if no host answered."""

    is_offline = False


def fetch(load: Callable[[], _T], dataset: BaseDataset, subject: Subject, run_id: str) -> _T:
    """Call ``load``, using the network only for files that are missing.

    MOABB's default asks the NEMAR mirror before it looks on disk. Here the mirror comes last,
    unless the user has pinned it.
    """
    folder = data_folder()
    # Left to itself, MOABB would write its default into the user's MNE config.
    variables = {} if mne.get_config("MNE_DATA") else {"MNE_DATA": str(folder)}
    if variables and (dataset.nemar_id or type(dataset).__module__.startswith("moabb.datasets")):
        folder.mkdir(exist_ok=True)

    errors = []
    with environment_with(variables):
        for attempt in _attempts(dataset, subject, run_id):
            try:
                with environment_with(attempt):
                    return load()
            except Exception as error:
                if hasattr(dataset, "accept") and "accept=True" in str(error):
                    raise ValueError(
                        "Its authors ask you to accept their terms of use before the download. "
                        f"Read them in MOABB's page on {type(dataset).__name__}, then add "
                        "--accept-terms (in Python, accept_terms=True)."
                    ) from error
                if not _is_failed_download(error, dataset):
                    raise
                errors.append(error)
    failure = DownloadError(_advice(errors[0], str(folder)))
    failure.is_offline = not any(map(was_answered, errors))
    if failure.is_offline and run_id:
        _offline_runs.add(run_id)
    raise failure


def may_ask_mirror(dataset: BaseDataset, subject: Subject) -> bool:
    """Tell whether loading this subject now would first download it from the NEMAR mirror."""
    if not dataset.nemar_id or _provider() == "upstream":
        return False
    store = nemar_store(dataset.code, dataset.nemar_id)
    return not nemar_sourcedata_is_local(store, dataset._nemar_subject_ids(subject))


def _provider() -> str:
    return str(mne.get_config(_PROVIDER)).lower()


def _attempts(dataset: BaseDataset, subject: Subject, run_id: str) -> list[dict[str, str]]:
    """Return the environment variables of each attempt to load."""
    if _provider() == "nemar" or not may_ask_mirror(dataset, subject):
        return [{}]
    providers = ["upstream"] if run_id in _offline_runs else ["upstream", "nemar"]
    return [{_PROVIDER: provider} for provider in providers]


def _is_failed_download(error: Exception, dataset: BaseDataset) -> bool:
    words = facts_of(dataset).offline_error
    return is_network_error(error) or bool(words and words in str(error))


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
