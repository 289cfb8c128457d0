"""One recording on disk, with the files that belong to it."""

from dataclasses import dataclass
from pathlib import Path

from moabb_mmi.data.recordings import bids, formats
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.signals import classify_channels
from moabb_mmi.names import printable

# A header stores the period in a few digits, from which 160 Hz may come back as 159.9997.
_RATE_ROUNDING = 1e-4


@dataclass(frozen=True)
class RecordingFile:
    """A recording's main file. ``label`` names it to the user."""

    path: Path
    label: str
    bids_root: Path | None = None

    def parts(self) -> list[Path]:
        """Return the existing files that ``read`` reads."""
        tables = [self._sidecar("channels"), self._sidecar("events")]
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
            if type(error) not in (ValueError, FileNotFoundError, PermissionError):
                reason = f"The file seems to be truncated or damaged ({reason})."
            kind = OSError if isinstance(error, OSError) else ValueError
            raise kind(printable(f"Cannot read {self.path}. {reason}")) from error

    def _read(self) -> Recording:
        if not self.path.is_file():
            what = "a link to nothing" if self.path.is_symlink() else "missing"
            raise FileNotFoundError(f"The file is {what}. Restore it, or move its companions away.")
        recording = formats.read_file(self.path)
        if table := self._sidecar("channels"):
            bids.apply_channels(recording, table)
        recording.markers += classify_channels(recording)
        if not recording.epoch_times and (table := self._sidecar("events")):
            bids.apply_events(recording, table)
        if abs(recording.sfreq - round(recording.sfreq)) < _RATE_ROUNDING * recording.sfreq:
            recording.sfreq = float(round(recording.sfreq))
        return recording

    def _sidecar(self, kind: str) -> Path | None:
        return bids.sidecar(self.path, self.bids_root, kind) if self.bids_root else None
