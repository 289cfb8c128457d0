"""Puts the user's word on the channels, the rate and the trials' start above a file's own."""

import re
from collections.abc import Sequence

from moabb_mmi.data.channels import Montage
from moabb_mmi.data.recordings.facts import RATE, SIGNAL, START, USER
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.names import listed

NUMBER_OR_RANGE = re.compile(r"(\d+)(?:[-\u2013](\d+))?")


def chosen_places(items: Sequence[str], names: Sequence[str]) -> list[int]:
    """Return the places of the channels or columns that --signal gives by name or by number."""
    montage, places = Montage(tuple(names)), list[int]()
    for item in items:
        span, name = NUMBER_OR_RANGE.fullmatch(item), montage.find(item)
        if span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
            places += range(int(span[1]) - 1, int(span[2] or span[1]))
        elif name:
            places.append(names.index(name))
        else:
            raise ValueError(
                f"It has no {item!r} for --signal. Give numbers from 1 to {len(names)}, or names: "
                f"{listed(filter(None, names), 40)}. New names follow a '=', as in 1-3=C3,Cz,C4."
            )
    return list(dict.fromkeys(places))


def choose_eeg(recording: Recording, rows: Sequence[int], names: Sequence[str]) -> None:
    """Make these rows the EEG, or keep the file's if there are none, and give them the names."""
    if not rows and not names:
        return
    for row, kind in enumerate(recording.types):
        if row in rows:
            recording.types[row] = "eeg"
        elif rows and kind == "eeg":
            recording.types[row] = "misc"
    rows = rows or [row for row, kind in enumerate(recording.types) if kind == "eeg"]
    if names:
        _rename(recording, rows, names)
    # A name that the user gives, such as EOG, still tells what a channel holds.
    recording.is_eeg_stated = not names
    recording.learn(SIGNAL, USER, f"The EEG is {listed(recording.eeg)}.")


def _rename(recording: Recording, rows: Sequence[int], names: Sequence[str]) -> None:
    if len(set(names)) != len(names) or len(names) != len(rows):
        raise ValueError(
            f"--signal gives {len(set(names))} different names for {len(rows)} channels. Give one "
            "for each, and choose the channels before the '=', as in 1-3=C3,Cz,C4."
        )
    for row, name in zip(rows, names, strict=True):
        recording.bads = [name if bad == recording.names[row] else bad for bad in recording.bads]
        recording.names[row] = name


def state_rate(recording: Recording, sfreq: float) -> None:
    """Read the samples at another rate than the file's."""
    if sfreq != recording.sfreq:
        recording.notes.append(overruled_rate(recording.sfreq, sfreq))
        if recording.epoch_times:
            start, end = (time * recording.sfreq / sfreq for time in recording.epoch_times)
            recording.epoch_times = (start, end)
    recording.sfreq = sfreq
    recording.learn(RATE, USER, f"The rate is {sfreq:g} Hz.")


def overruled_rate(of_file: float, given: float) -> str:
    """Return the note for a file whose own rate is not used."""
    return f"It states {of_file:g} Hz, but is read at the {given:g} Hz of --sfreq."


def state_start(recording: Recording, start: float) -> None:
    """Move the cue of each trial that was cut, so that the trial begins at ``start`` seconds."""
    window = recording.stored_window
    if window is None:
        raise ValueError(
            "--epoch-start is for trials that are already cut, and this recording is continuous. "
            "Leave it out, and choose the window with --tmin and --tmax."
        )
    if recording.epoch_times:
        recording.epoch_times = (start, start + window[1] - window[0])
        recording.move_cues((window[0] - start) * recording.sfreq)
    else:
        recording.markers[-1] = recording.markers[-1]._replace(sample=-start * recording.sfreq)
    recording.learn(START, USER, f"The stored trials start {start:g} s after the cue.")
