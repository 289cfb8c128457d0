"""Writing files without risk of loss, also where another program holds them open."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from moabb_mmi.names import listed

# On Windows, a virus scanner or an indexer holds a new file for a moment.
_PAUSES = (0.02, 0.2)
_in_use: ContextVar[set[Path] | None] = ContextVar("in_use", default=None)


class FileInUse(PermissionError):
    """Files could not be replaced, in a folder that can be written to."""

    @classmethod
    def of(cls, paths: set[Path]) -> "FileInUse":
        """Name the files and the cure."""
        return cls(
            f"Not up to date, since open in another program (such as Excel) or read-only: "
            f"{listed(sorted(map(str, paths)))}. Close it, and run the same command again. No "
            "score is lost, or computed twice."
        )


@contextmanager
def past_open_files() -> Iterator[None]:
    """Go on where a file is in use, and raise ``FileInUse`` only at the outermost end."""
    if _in_use.get() is not None:
        yield
        return
    paths: set[Path] = set()
    token = _in_use.set(paths)
    try:
        yield
    finally:
        _in_use.reset(token)
    if paths:
        raise FileInUse.of(paths)


def files_in_use() -> set[Path]:
    """Return the files that ``past_open_files`` will name. Changes to the set count."""
    paths = _in_use.get()
    return set() if paths is None else paths


def move(source: Path, target: Path) -> bool:
    """Move a file or a folder onto another; tell whether the system allowed it."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            os.replace(source, target)
            return True
    return False


def can_write(folder: Path) -> bool:
    """Tell by trying too, since ``os.access`` knows nothing of Windows' access lists."""
    probe = _draft(folder)
    try:
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _draft(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


def write_atomically(path: str | os.PathLike[str], text: str | bytes) -> None:
    """Write UTF-8 text so that the file is either the old one or the whole new one.

    Parameters
    ----------
    path : path-like
        The file. Missing folders are made.
    text : str or bytes
        Its content.
    """
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft(target.parent)
    # A file's name may hold bytes that are not text.
    content = text.encode(errors="backslashreplace") if isinstance(text, str) else text
    with past_open_files():
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if move(draft, target):
                files_in_use().discard(target)
            else:
                files_in_use().add(target)
        except OSError as error:
            # The draft's name would mean nothing to the user.
            raise OSError(error.errno, error.strerror, str(target)) from error
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)
