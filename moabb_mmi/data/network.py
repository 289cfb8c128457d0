"""Where MOABB keeps its downloads, and what a failed one looks like."""

import re
import socket
import urllib.error
from collections.abc import Iterator
from pathlib import Path

import mne
from moabb.datasets.download import NemarDownloadError

_NETWORK_ERRORS = (
    ConnectionError,
    TimeoutError,
    socket.gaierror,
    urllib.error.URLError,
    NemarDownloadError,
)
_NETWORK_PACKAGES = ("requests", "urllib3", "httpx", "remotezip")
_HTTP_ANSWER = re.compile(r"^HTTP(Status)?Error|(HTTP|status)\D{0,8}[45]\d\d\b")
_NOT_MIRRORED = re.compile("^SelectionError|not mirrored")


def data_folder(sign: str | None = None) -> Path:
    """Return the folder in which MOABB keeps data sets, or those with this sign, such as BNCI."""
    of_sign = sign and mne.get_config(f"MNE_DATASETS_{sign}_PATH")
    return Path(of_sign or mne.get_config("MNE_DATA") or Path.home() / "mne_data").expanduser()


def is_network_error(error: BaseException) -> bool:
    """Tell whether an error, or one that led to it, comes from the network."""
    for cause in _causes(error):
        package = type(cause).__module__.partition(".")[0]
        if isinstance(cause, _NETWORK_ERRORS) or package in _NETWORK_PACKAGES:
            return True
    return False


def was_answered(error: BaseException) -> bool:
    """Tell a host that lacks or refuses this subject from one that cannot be reached."""
    texts = [f"{type(cause).__name__}: {cause}" for cause in _causes(error)]
    return any(_NOT_MIRRORED.search(text) or _HTTP_ANSWER.search(text) for text in texts)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
