"""One recording on disk, with the files that belong to it."""

from dataclasses import dataclass, field
from pathlib import Path

from moabb_mmi._io.text import NotText
from moabb_mmi.data.recordings import bids, formats
from moabb_mmi.data.recordings.blocks import name_blocks
from moabb_mmi.data.recordings.event_tables import add_events, apply_events
from moabb_mmi.data.recordings.events import Vocabulary, plain
from moabb_mmi.data.recordings.facts import (
    FILE,
    GUESS,
    LABELS,
    MARKERS,
    RATE,
    READER_ADVICE,
    START,
    NotARecording,
    Proposal,
    ReadingError,
)
from moabb_mmi.data.recordings.formats import gdf
from moabb_mmi.data.recordings.label_files import LabelFile, propose_template
from moabb_mmi.data.recordings.labelling import SOME_FILE, Beside
from moabb_mmi.data.recordings.people import take_person
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.recording import FILE_NAME, Marker, Recording
from moabb_mmi.data.recordings.shell import shell_word
from moabb_mmi.data.recordings.signals import classify_channels
from moabb_mmi.data.recordings.stated import state_rate, state_start
from moabb_mmi.names import printable

# A header stores the period in a few digits, from which 160 Hz may come back as 159.9997.
_RATE_ROUNDING = 1e-4


@dataclass(frozen=True)
class RecordingFile:
    """A recording's main file. ``label`` names it to the user.

    ``run`` and ``named_class`` are what its name says. ``events`` and ``labels`` lie beside it.
    ``label_without_class`` is empty unless the name says a class. Of a file that holds
    several people, only the trials of ``person`` are read.
    """

    path: Path
    label: str
    bids_root: Path | None = None
    reading: Reading = field(default_factory=Reading)
    run: str | None = None
    named_class: str | None = None
    events: Path | None = None
    label_without_class: str = ""
    labels: Path | None = None
    person: str | None = None

    def parts(self) -> list[Path]:
        """Return the existing files that ``read`` reads."""
        tables = [self._sidecar("channels"), self._sidecar("events"), self.events, self.labels]
        files = [self.path, *formats.companions(self.path), *tables]
        return [file for file in files if file and file.is_file()]

    def read(self) -> Recording:
        """Read the recording, or raise a ValueError or OSError that names it."""
        try:
            return self._read()
        except MemoryError:
            raise
        except Exception as error:  # the readers fail in every way on damaged files
            raise self._explained(error) from error

    def cause_of(self, error: Exception) -> str:
        """Return an error of ``read`` without the file's name."""
        return str(error).removeprefix(printable(f"Cannot read {self.path}. "))

    def _explained(self, error: Exception) -> Exception:
        reason, proposal = " ".join(str(error).split()) or type(error).__name__, None
        if isinstance(error, ReadingError):
            proposal = error.proposal and self.completed(error.proposal)
            if proposal and proposal != error.proposal:
                reason = f"{reason} {_try(proposal)}"
            if isinstance(error, NotARecording):
                return NotARecording(printable(reason), proposal)
        elif isinstance(error, ImportError) or "pip install" in reason:
            reason = f"MNE needs another package for this format: {reason}"
        elif type(error) not in (ValueError, NotText, FileNotFoundError, PermissionError):
            reason = f"The file seems to be truncated or damaged ({reason}). {READER_ADVICE}"
        message = printable(f"Cannot read {self.path}. {reason}")
        return OSError(message) if isinstance(error, OSError) else ReadingError(message, proposal)

    def completed(self, proposal: Proposal) -> Proposal:
        """Name the file that a proposal of labels means, if one is found."""
        if proposal != SOME_FILE or self.reading.labels or not self.path.is_file():
            return proposal
        template = propose_template(self.path, self.label)
        return Proposal(LABELS, template) if template else proposal

    def _load(self, beside: Beside) -> Recording:
        if not self.path.exists():
            what = "a link to nothing" if self.path.is_symlink() else "missing"
            raise FileNotFoundError(f"The file is {what}. Restore it, or move its companions away.")
        return formats.read_file(self.path, self.reading, beside)

    def _read(self) -> Recording:
        reading, labels = self.reading, None
        if self.labels:
            labels = LabelFile(self.labels, reading.labels_file, reading.labels_variable)
        recording = self._load(
            Beside(labels.labels if labels else None, self.named_class, bool(self.events))
        )
        if reading.sfreq and RATE not in recording.facts:
            state_rate(recording, reading.sfreq)
        if table := self._sidecar("channels"):
            bids.apply_channels(recording, table)
        recording.markers += classify_channels(recording)
        self._take_classes(recording, labels)
        take_person(recording, self.person)
        name_blocks(recording)
        if abs(recording.sfreq - round(recording.sfreq)) < _RATE_ROUNDING * recording.sfreq:
            recording.sfreq = float(round(recording.sfreq))
        if reading.epoch_start is not None:
            state_start(recording, reading.epoch_start)
        elif recording.is_cut and not recording.epoch_times:
            recording.learn(START, GUESS, "Each file is one trial, which starts at the cue.")
        if RATE not in recording.facts:
            recording.learn(RATE, FILE, f"The rate is {recording.sfreq:g} Hz.")
        return recording

    def _take_classes(self, recording: Recording, labels: LabelFile | None) -> None:
        """Complete the markers from the files beside the recording, and from its name."""
        is_gdf = formats.suffix_of(self.path) == ".gdf" and not self.reading.reader
        if not recording.epoch_times:
            if table := self._sidecar("events"):
                apply_events(recording, table)
            elif self.events and self.events != self.labels:
                add_events(recording, self.events)
        if labels:
            labels.apply(recording, is_gdf)
        elif self.reading.labels_file:
            recording.notes.append(f"No file {self.reading.labels_file} has its labels.")
        if is_gdf:  # only now, since the labels count those trials too
            gdf.drop_rejected(recording)
        if recording.markers and not recording.facts.keys() & {MARKERS, LABELS}:
            recording.learn(MARKERS, FILE, "The markers are the files' own.")
        if self.named_class:
            _name_class(recording, self.named_class)
        if recording.proposal == SOME_FILE:
            recording.proposal = self.completed(SOME_FILE)
            if recording.proposal != SOME_FILE:
                recording.notes.append(_try(recording.proposal))

    def _sidecar(self, kind: str) -> Path | None:
        return bids.sidecar(self.path, self.bids_root, kind) if self.bids_root else None


def _try(labels: Proposal) -> str:
    return f"Its labels seem to lie beside it: try --labels {shell_word(labels.value)}."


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
