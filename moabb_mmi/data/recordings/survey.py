"""Reads every file once before any is used, to count its trials and find those that are copies."""

import math
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Self

import numpy as np

from moabb_mmi.data.recordings.blocks import learn_joined_blocks
from moabb_mmi.data.recordings.events import Vocabulary
from moabb_mmi.data.recordings.facts import Fact, NotARecording
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.likeness import same_trials, sketches, spectra_of
from moabb_mmi.data.recordings.quality import faulty_electrodes
from moabb_mmi.data.recordings.recording import Marker, Recording
from moabb_mmi.data.recordings.trials import find_trials
from moabb_mmi.names import counted, listed

# With this share of its trials found elsewhere, a file is a copy, and the rest were just missed.
_SHARE_OF_A_COPY = 0.75
_TRIALS_COMPARED = 8
# Sketches of unrelated files rarely agree by more than this, in units of their noise.
_SUSPICIOUS = 5.0
_MOST_MISSES = 3
_TWINS = 0.98
_SLACK = 0.02  # seconds, for the rounding of a window to samples


@dataclass
class Finding:
    """What one file holds. ``copied`` are the samples of the trials that another file has too.

    ``channels`` are its good ones of EEG, and ``faults`` what ``faulty_electrodes`` says of them.
    """

    n_trials: int = 0
    markers: set[Marker] = field(default_factory=set)
    copied: set[float] = field(default_factory=set)
    originals: list[str] = field(default_factory=list)
    error: Exception | None = None
    facts: dict[str, Fact] = field(default_factory=dict)
    sfreq: float = 0.0
    seconds: float = 0.0
    channels: tuple[str, ...] = ()
    faults: dict[str, tuple[str, str]] = field(default_factory=dict)
    people: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, recording: Recording) -> Self:
        """Take what is known of a file before its trials are."""
        return cls(
            markers={marker.kind for marker in recording.markers},
            facts=recording.facts,
            sfreq=recording.sfreq,
            seconds=recording.n_samples / recording.sfreq,
            channels=tuple(name for name in recording.eeg if name not in recording.unusable),
            faults=faulty_electrodes(recording),
            people=recording.people,
        )

    @property
    def is_copy(self) -> bool:
        return bool(self.originals) and len(self.copied) >= _SHARE_OF_A_COPY * self.n_trials

    @property
    def own_trials(self) -> int:
        return 0 if self.is_copy else self.n_trials - len(self.copied)

    @property
    def reason(self) -> str | None:
        """Why the whole file is passed over, if it is."""
        if isinstance(self.error, NotARecording):
            sentence = str(self.error).removesuffix(".")
            return sentence[0].lower() + sentence[1:]
        return f"it is a copy of {listed(self.originals, 3)}" if self.is_copy else None

    @property
    def note(self) -> str:
        """What is said of a file that is used without its copied trials."""
        where = f"are also in {listed(self.originals, 3)}" if self.originals else "it has twice"
        return f"Left out {counted(len(self.copied), 'trial')} that {where}."


@dataclass(frozen=True)
class _Sketched:
    label: str
    samples: np.ndarray
    sketches: np.ndarray
    position: int  # of its spectra in the scratch file
    originality: tuple[float, ...]


def without_frames(error: Exception) -> Exception:
    """Make an error fit to be kept, since its frames hold signals."""
    error.__cause__ = error.__context__ = None
    return error.with_traceback(None)


def survey(
    files: Sequence[RecordingFile],
    classes: Mapping[str, Sequence[str]],
    interval: tuple[float, float],
    seconds: float = 3.0,
) -> dict[str, Finding]:
    """Return a finding for each file, by its label. Of copies, the least processed is kept.

    Trials are compared over ``seconds``, however short they are, unless some are cut shorter.
    """
    findings, sketched = {}, []
    with tempfile.TemporaryFile() as scratch:
        for file in files:
            findings[file.label] = Finding()
            recording = None  # the last file's signals go before the next come
            try:
                recording = file.read()
                finding = findings[file.label] = Finding.of(recording)
                known = Vocabulary(recording.markers)
                trials = find_trials(recording, known, known.names_for(classes))
            except (ValueError, OSError) as error:
                findings[file.label].error = without_frames(error)
                continue
            learn_joined_blocks(recording, trials)
            if trials and recording.stored_window:
                available = recording.stored_window[1] - interval[0]
                if interval[1] - interval[0] - _SLACK < available < seconds - _SLACK:
                    if not recording.epoch_times:  # or each shorter file would start it anew
                        available = math.floor(4 * available) / 4 or available
                    return survey(files, classes, interval, available)
            cues = [trial.sample for trial in trials]
            spectra, samples = spectra_of(recording, cues, interval, seconds)
            finding.n_trials = len(samples)
            if spectra.size and spectra.any():
                rank = _originality(recording, spectra)
                sketched.append(
                    _Sketched(file.label, samples, sketches(spectra), scratch.tell(), rank)
                )
                np.save(scratch, spectra)
        sketched.sort(key=lambda file: file.originality)
        _find_copies(sketched, findings, scratch, seconds)
    return findings


def _originality(recording: Recording, spectra: np.ndarray) -> tuple[float, ...]:
    """Return what sorts a recording before its copies. Exact copies tie, and keep their order."""
    eeg = recording.data[[kind == "eeg" for kind in recording.types], : 2**14]
    flat = np.concatenate(spectra[:20], axis=1)
    values = np.linalg.eigvalsh((flat @ flat.conj().T).real)
    n_directions = int(np.sum(values > 1e-5 * values[-1]))
    n_gaps = 0 if recording.epoch_times else len(recording.breaks)
    return (
        bool(recording.epoch_times),
        -len(eeg),
        -recording.sfreq,
        -n_directions,
        -round(2 * _breadth(eeg, recording.sfreq)),
        n_gaps,
        -len(spectra),
    )


def _breadth(eeg: np.ndarray, sfreq: float) -> float:
    """Return the mean log power of all frequencies, relative to 8-30 Hz. Filtering lowers it."""
    size = max(round(sfreq / 2), 1)
    half_seconds = eeg[:, : eeg.shape[1] // size * size].reshape(-1, size)
    if not half_seconds.size:
        return 0.0
    power = np.mean(np.abs(np.fft.rfft(half_seconds * np.hanning(size))) ** 2, axis=0)
    return float(np.log10(power / (power[4:16].mean() + 1e-300) + 1e-30).mean())


def _find_copies(
    files: list[_Sketched],
    findings: Mapping[str, Finding],
    scratch: IO[bytes],
    seconds: float,
) -> None:
    """Compare each file's waveforms with those of the few earlier files that are sketched alike."""
    if not files:
        return

    def spectra(file: _Sketched) -> np.ndarray:
        scratch.seek(file.position)
        return np.load(scratch)

    every = np.concatenate([file.sketches for file in files])
    counts = np.array([len(file.samples) for file in files])
    starts = np.cumsum(counts) - counts
    for place, file in enumerate(files):
        finding = findings[file.label]
        is_twin = np.triu(file.sketches @ file.sketches.T > _TWINS, 1).any(axis=0)
        finding.copied |= set(file.samples[is_twin].tolist())
        if not place:
            continue
        likeness = every[: starts[place]] @ file.sketches.T
        suspicion = _best_likeness(likeness, counts[:place]) * every.shape[1] ** 0.5
        misses = 0
        for other in np.argsort(-suspicion, kind="stable"):
            is_done = len(finding.copied) == counts[place] or misses == _MOST_MISSES
            has_tried = misses or finding.originals
            if is_done or (has_tried and suspicion[other] < _SUSPICIOUS):
                break
            to_other = likeness[starts[other] : starts[other] + counts[other]]
            rows = same_trials(spectra(files[other]), spectra(file), to_other, seconds)
            same = set(file.samples[rows].tolist())
            if not same:
                misses += 1
            if same - finding.copied:
                theirs = findings[files[other].label]
                finding.originals += theirs.originals if theirs.is_copy else [files[other].label]
                finding.copied |= same


def _best_likeness(likeness: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return for each earlier file the mean likeness of the few trials that match it best.

    ``likeness`` is (earlier trials, trials), and ``counts`` has the earlier files' trials.
    """
    by_file = np.maximum.reduceat(likeness, np.cumsum(counts) - counts)
    descending = -np.sort(-by_file, axis=1)
    compared = np.minimum(counts, min(likeness.shape[1], _TRIALS_COMPARED))
    return descending.cumsum(axis=1)[np.arange(len(counts)), compared - 1] / compared
