"""One recording on disk, with the files that belong to it."""

from dataclasses import dataclass, field
from pathlib import Path

from moabb_mmi._io.text import NotText
from moabb_mmi.data.recordings import bids, formats
from moabb_mmi.data.recordings.event_tables import add_events, apply_events
from moabb_mmi.data.recordings.events import Vocabulary, plain
from moabb_mmi.data.recordings.recording import FILE_NAME, Marker, NotARecording, Reading, Recording
from moabb_mmi.data.recordings.signals import classify_channels
from moabb_mmi.names import printable

# A header stores the period in a few digits, from which 160 Hz may come back as 159.9997.
_RATE_ROUNDING = 1e-4


@dataclass(frozen=True)
class RecordingFile:
    """A recording's main file. ``label`` names it to the user.

    ``run`` and ``named_class`` are what its name says, and ``events`` is a table beside it.
    ``label_without_class`` is empty unless the name says a class.
    """

    path: Path
    label: str
    bids_root: Path | None = None
    reading: Reading = field(default_factory=Reading)
    run: str | None = None
    named_class: str | None = None
    events: Path | None = None
    label_without_class: str = ""

    def parts(self) -> list[Path]:
        """Return the existing files that ``read`` reads."""
        tables = [self._sidecar("channels"), self._sidecar("events"), self.events]
        files = [self.path, *formats.companions(self.path), *tables]
        return [file for file in files if file and file.is_file()]

    def read(self) -> Recording:
        """Read the recording, or raise a ValueError or OSError that names it."""
        try:
            return self._read()
        except MemoryError:
            raise
        except Exception as error:  # the readers fail in every way on damaged files
            reason = " ".join(str(error).split()) or type(error).__name__
            if isinstance(error, NotARecording):
                raise NotARecording(printable(reason)) from error
            if isinstance(error, ImportError) or "pip install" in reason:
                reason = f"MNE needs another package for this format: {reason}"
            elif type(error) not in (ValueError, NotText, FileNotFoundError, PermissionError):
                reason = f"The file seems to be truncated or damaged ({reason})."
            kind = OSError if isinstance(error, OSError) else ValueError
            raise kind(printable(f"Cannot read {self.path}. {reason}")) from error

    def _load(self) -> Recording:
        if not self.path.exists():
            what = "a link to nothing" if self.path.is_symlink() else "missing"
            raise FileNotFoundError(f"The file is {what}. Restore it, or move its companions away.")
        return formats.read_file(self.path, self.reading)

    def _read(self) -> Recording:
        recording = self._load()
        if table := self._sidecar("channels"):
            bids.apply_channels(recording, table)
        recording.markers += classify_channels(recording)
        if not recording.epoch_times:
            if table := self._sidecar("events"):
                apply_events(recording, table)
            elif self.events:
                add_events(recording, self.events)
        if self.named_class:
            _name_class(recording, self.named_class)
        if abs(recording.sfreq - round(recording.sfreq)) < _RATE_ROUNDING * recording.sfreq:
            recording.sfreq = float(round(recording.sfreq))
        return recording

    def _sidecar(self, kind: str) -> Path | None:
        return bids.sidecar(self.path, self.bids_root, kind) if self.bids_root else None


def _name_class(recording: Recording, name: str) -> None:
    """Let each marker answer to ``CLASS/MARKER``, and the file's start to the class alone."""
    is_marked = bool(Vocabulary(recording.markers).find(name))
    markers = []
    for marker in recording.markers:
        aliases = [*marker.aliases, f"{name}/{plain(marker.text)}"]
        if recording.epoch_times:
            aliases.append(name)
        markers.append(marker._replace(aliases=tuple(aliases)))
    recording.markers = markers
    if not (is_marked or recording.epoch_times):
        recording.markers.append(Marker(0.0, name, FILE_NAME))
