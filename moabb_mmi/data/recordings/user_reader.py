"""The user's own function that reads a file, given as such or as ``read`` in a Python file."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import mne

from moabb_mmi._io.text import read_text
from moabb_mmi.data.recordings.facts import NotARecording

Reader = str | os.PathLike[str] | Callable[[Path], Any]

_CONTRACT = "It must define read(path), which returns MNE's Raw or Epochs."


class UserReader:
    """Takes its code along to other processes, which need not have the file or the script."""

    def __init__(self, reader: Reader) -> None:
        self.path: Path | None = None
        self._function: Callable[[Path], Any] | None = None
        self._source, self._pickled = "", b""
        if callable(reader):
            self.name = getattr(reader, "__qualname__", type(reader).__name__)
            self._function = reader
            return
        self.name, self.path = os.fspath(reader), Path(reader).expanduser().absolute()
        if not self.path.is_file():
            raise FileNotFoundError(f"--reader {self.name} is no file. {_CONTRACT}")
        self._source = read_text(self.path)
        self._function = self._load()

    def __getstate__(self) -> dict[str, Any]:
        if self.path is None and not self._pickled:
            self._pickled = cloudpickle.dumps(self._function)
        return vars(self) | {"_function": None}

    def read(self, path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
        """Call the function. A file for which it returns None is passed over."""
        self._function = self._function or self._load()
        with self._running():
            content = self._function(path)
        if content is None:
            raise NotARecording("The reader returns None for it.")
        if not isinstance(content, mne.io.BaseRaw | mne.BaseEpochs):
            raise ValueError(
                f"The reader {self.name} returns a {type(content).__name__}. Wrap an array, in "
                "volts, in mne.io.RawArray or mne.EpochsArray."
            )
        return content

    def _load(self) -> Callable[[Path], Any]:
        if self.path is None:
            return cloudpickle.loads(self._pickled)
        module = ModuleType("moabb_mmi_reader")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # where a dataclass looks for its module
        with self._running():
            exec(compile(self._source, self.path, "exec", dont_inherit=True), vars(module))
        if not callable(getattr(module, "read", None)):
            raise ValueError(f"--reader {self.name} has no function read. {_CONTRACT}")
        return module.read

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Let the code import the modules beside it, and name the line at which it fails."""
        folders = [str(self.path.parent)] if self.path else []
        sys.path.extend(folders)
        try:
            with mne.use_log_level("ERROR"):
                yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            # The first two frames are of this file, and the third is the user's.
            frames = traceback.extract_tb(error.__traceback__)[2:]
            lines = [frame.lineno for frame in frames if frame.filename == frames[0].filename]
            where = f" in line {lines[-1]}" if lines else ""
            raise ValueError(
                f"The reader {self.name} fails{where}: {type(error).__name__}: {error}. Mend it, "
                "or let it return None for a file that is no recording."
            ) from error
        finally:
            for folder in folders:
                with suppress(ValueError):
                    sys.path.remove(folder)
