"""Hears what MOABB's loaders log, and tells a skipped file from a remark and from chatter."""

import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from moabb_mmi.protocol.confounds import DoubtWarning

# Routine, and the same for every subject of a data set.
_CHATTER = re.compile(
    r"Using (session|run)=|re-?downloading|Downloading from|Creating directory|fallback|cache"
    r"|repairing|skipping setting annotations|standard montage|Trials? (data )?de-?meaned",
    re.IGNORECASE,
)
# The loader took files that may hold another task.
_DOUBT = re.compile("Using all")
# The loader went on without a file.
_LOSS = re.compile(
    r"fail|missing|not found|skip|cannot|could not|unrecognized|unexpected|expected \d|^no ",
    re.IGNORECASE,
)


def pass_on(messages: Iterable[str]) -> list[str]:
    """Return the messages that tell of a skipped file, and warn of the others that matter."""
    losses = []
    for message in messages:
        if _CHATTER.search(message):
            continue
        if _DOUBT.search(message):
            warnings.warn(f"MOABB's loader says: {message}", DoubtWarning, stacklevel=2)
        elif _LOSS.search(message):
            losses.append(message)
        else:
            warnings.warn(f"MOABB's loader says: {message}", stacklevel=2)
    return losses


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def capturing_log(loader_module: str) -> Iterator[list[str]]:
    """Collect the warnings that MOABB and the loader log, however quiet they were told to be."""
    handler = _Collector()
    names = ["moabb.datasets"]
    if not loader_module.startswith("moabb.datasets"):
        names.append(loader_module)
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    disabled = logging.root.manager.disable
    logging.disable(min(disabled, logging.INFO))
    for logger in levels:
        logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
        logger.addHandler(handler)
    try:
        yield handler.messages
    finally:
        logging.disable(disabled)
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)
