"""Loads the runs of one subject."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import mne
import numpy as np

from moabb_mmi.data.channels import Montage
from moabb_mmi.data.rates import check_rates
from moabb_mmi.data.recordings import bids
from moabb_mmi.data.recordings.events import Vocabulary, split_markers
from moabb_mmi.data.recordings.facts import by_cause
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.file_trials import FileTrials
from moabb_mmi.data.recordings.prepared_apart import Moments
from moabb_mmi.data.recordings.recording import EPOCHS, Recording
from moabb_mmi.data.recordings.runs import make_raw
from moabb_mmi.data.recordings.survey import Finding
from moabb_mmi.data.recordings.trials import Trial, find_trials
from moabb_mmi.names import listed, printable, spoken


@dataclass(frozen=True)
class Request:
    """What to take from the files. ``is_elsewhere`` says if any subject has a marker."""

    classes: Mapping[str, Sequence[str]]
    interval: tuple[float, float]
    resample: float | None
    is_elsewhere: Callable[[str], bool]
    findings: Mapping[str, Finding]


@dataclass(frozen=True)
class LoadedFile:
    """A file that has trials, as the Raw that MOABB gets.

    ``samples`` are the trials' in that Raw, and ``moments`` those of their EEG in the file.
    """

    session: str
    file: RecordingFile
    raw: mne.io.BaseRaw
    samples: list[int]
    trials: FileTrials
    moments: Moments

    @property
    def montage(self) -> Montage:
        """The EEG channels."""
        pairs = zip(self.raw.ch_names, self.raw.get_channel_types(), strict=True)
        return Montage(tuple(name for name, kind in pairs if kind == "eeg"), self.raw.info["bads"])


def load_runs(
    sessions: Mapping[str, list[RecordingFile]], request: Request
) -> tuple[list[LoadedFile], list[str]]:
    """Return the runs that have trials, and what the user should be told about the files."""
    session_of = {file: session for session, files in sessions.items() for file in files}
    notes: dict[str, list[str]] = defaultdict(list)  # the files that each note holds for
    recordings = {}
    for file in session_of:
        if reason := request.findings[file.label].reason:
            notes[f"Passed over, as {reason}."].append(file.label)
        else:
            recordings[file] = file.read()
    if not recordings:
        raise ValueError(f"It has no recording of its own. {' '.join(_told(notes)[:3])}")
    vocabularies = {file: Vocabulary(recording.markers) for file, recording in recordings.items()}
    classes = _resolve(request, recordings, list(vocabularies.values()))

    runs = []
    for file, vocabulary in vocabularies.items():
        recording = recordings.pop(file)  # so that its signals are freed once the Raw is made
        with _naming(file):
            trials = find_trials(recording, vocabulary, classes)
            run = _load_file(session_of[file], file, recording, trials, request)
        if run:
            runs.append(run)
        else:
            recording.notes.append("Passed over, as it has no trial of the classes.")
        for note in recording.notes:
            notes[note].append(file.label)
    if not runs:
        raise ValueError(
            f"No trial from {request.interval[0]:g} to {request.interval[1]:g} s after its marker "
            f"is whole. Check --tmin and --tmax, which are in seconds. {' '.join(_told(notes)[:3])}"
        )
    check_rates({run.file.label: run.raw.info["sfreq"] for run in runs})
    return runs, _told(notes) + _mixed_tasks(runs)


def _load_file(
    session: str, file: RecordingFile, recording: Recording, trials: list[Trial], request: Request
) -> LoadedFile | None:
    """Make the run of those trials that are whole and in no other file, if there are any."""
    finding = request.findings[file.label]
    trials = [trial for trial in trials if trial.sample not in finding.copied]
    made = None
    if trials:
        _check_signal(recording)
        made = make_raw(recording, trials, request.interval, request.resample or recording.sfreq)
    if finding.copied:
        recording.notes.append(finding.note)
    if made is None:
        return None
    raw, whole = made
    recording.notes += _one_trial_notes(recording, trials, request.interval[1])
    trials = list(whole.values())
    moments = Moments.of(_stored_pieces(recording, trials, request.interval))
    return LoadedFile(
        session, file, raw, list(whole), FileTrials.of(file, recording, trials), moments
    )


def _stored_pieces(
    recording: Recording, trials: list[Trial], interval: tuple[float, float]
) -> Iterator[np.ndarray]:
    """Yield for each trial the EEG over which its class may have been standardised.

    That is its whole epoch, or its share of a file of one class, or else its window.
    """
    samples = np.array([trial.sample for trial in trials])
    if recording.epoch_times:
        starts = samples + recording.epoch_times[0] * recording.sfreq
        ends = starts + recording.edges()[1]
    elif len({trial.label for trial in trials}) == 1:
        edges = np.linspace(0, recording.n_samples, len(trials) + 1)
        starts, ends = edges[:-1], edges[1:]
    else:
        starts, ends = (samples + time * recording.sfreq for time in interval)
    rows = [row for row, kind in enumerate(recording.types) if kind == "eeg"]
    for start, end in zip(starts, ends, strict=True):
        first = int(np.clip(round(start), 0, recording.n_samples - 1))
        yield recording.data[rows, first : max(round(end), first + 1)]


def _told(notes: Mapping[str, list[str]]) -> list[str]:
    pairs = ((label, note) for note, labels in notes.items() for label in labels)
    return [printable(cause) for cause in by_cause(pairs)]


def _one_trial_notes(recording: Recording, trials: list[Trial], end: float) -> list[str]:
    """Point out a long file of which only the start is used, as its name gives its class."""
    samples = [trial.sample for trial in trials]
    is_one_trial = (
        recording.is_cut and not recording.epoch_times and samples == [recording.markers[-1].sample]
    )
    if not is_one_trial or recording.n_samples < 4 * end * recording.sfreq:
        return []
    note = f"The file counts as one trial, so only its first {end:g} s are used."
    if len(recording.markers) > 1:
        note += " If its markers announce trials, write --events CLASS=CLASS/MARKER."
    return [note]


@contextmanager
def _naming(file: RecordingFile) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(printable(f"Cannot use {file.path}. {error}")) from error


def _resolve(
    request: Request, recordings: Mapping[RecordingFile, Recording], vocabularies: list[Vocabulary]
) -> dict[str, list[str]]:
    """List the markers of each class. Some may be another subject's, but not all, or nobody's."""
    classes: dict[str, list[str]] = {}
    absent: list[str] = []
    for label, typed in request.classes.items():
        names = classes[label] = split_markers(typed, vocabularies)
        lacking = [name for name in names if not any(known.find(name) for known in vocabularies)]
        for name in names:
            _check_code(name, vocabularies)
        if len(lacking) == len(names):
            absent += typed
        else:
            absent += [name for name in lacking if not request.is_elsewhere(name)]
    if absent:
        present = Vocabulary(
            marker for recording in recordings.values() for marker in recording.markers
        )
        raise ValueError(
            f"There is no marker {' or '.join(map(repr, absent))} in "
            f"{listed((file.label for file in recordings), 3)}. The markers there, with their "
            f"counts: {present.describe()}. Choose among them with --events CLASS=MARKER."
        )
    return classes


def _check_code(name: str, vocabularies: list[Vocabulary]) -> None:
    """Refuse a code that stands for different epochs, as MNE numbers each file's anew."""
    kinds = {kind for known in vocabularies for kind in known.find(name)}
    by_code = {kind.text for kind in kinds if kind.origin == EPOCHS and name in kind.aliases[:1]}
    meanings = sorted(by_code | {kind.text for kind in kinds if kind.text == name})
    if by_code and len(meanings) > 1:
        raise ValueError(
            f"The code {name} stands for {spoken(meanings)} in different files. Give the epochs' "
            "names in --events."
        )


def _check_signal(recording: Recording) -> None:
    if set(recording.eeg) <= recording.unusable:
        raise ValueError("All its EEG channels are bad or flat. Move it away.")


def _mixed_tasks(runs: list[LoadedFile]) -> list[str]:
    in_bids = [run.file for run in runs if run.file.bids_root]
    tasks = sorted({bids.entities(file.path).get("task", "") for file in in_bids})
    if len(tasks) < 2:
        return []
    return [
        f"{printable(in_bids[0].label.split('/')[0])}: Trials of the tasks {listed(tasks, 40)} are "
        "joined. Check that the markers mean the same in each."
    ]
