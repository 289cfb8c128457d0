"""Decides what each channel holds, since most formats call everything EEG."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from moabb_mmi.data.recordings.recording import Marker, Recording
from moabb_mmi.data.recordings.triggers import trigger_markers
from moabb_mmi.names import counted

_WORDS = {
    "eog": r"[hvlrb]?eog[a-z]?|eye",
    "emg": r"[lr]?emg[a-z]*",
    "ecg": r"e[ck]g[a-z]?",
    "stim": r"status|sti|stim|stimulus|trg|trig|triggers?|markers?|mkidx|events?|ttl",
    "misc": r"acc[xyz]?|accel[a-z]*|gyro[a-z]*|mag[xyz]|magnetometer|[xyz] dir|aux|analog|digital"
    r"|counter|index|packet|sample|time|timestamps?|battery|validation|interpolated|cq"
    r"|impedance|resp|respiration|gsr|eda|temp|temperature|ppg|plet|pleth|pulse|spo|erg"
    r"|photo[a-z]*|misc",
}
_KINDS = {kind: re.compile(rf"\b({words})\b") for kind, words in _WORDS.items()}
_AXES = {"x", "y", "z"}
# EEG differs from one sample to the next nearly always; a trigger or a dead electrode hardly ever.
_FEWEST_CHANGES = 0.05


def classify_channels(recording: Recording) -> list[Marker]:
    """Set the types, find flat channels and lost samples, and return the triggers' markers."""
    _number_repeated_names(recording)
    markers = []
    is_still = []
    for row, (name, signal) in enumerate(zip(recording.names, recording.data, strict=True)):
        kind = _kind_of_name(name) if recording.types[row] == "eeg" else recording.types[row]
        changes = np.count_nonzero(signal[1:] != signal[:-1])
        is_still.append(changes < _FEWEST_CHANGES * len(signal))
        is_stepped = recording.types[row] == "stim" or (
            kind == "stim" and changes < len(signal) / 2
        )
        if changes and (is_stepped or is_still[row]):
            found = trigger_markers(signal, name, declared=kind == "stim")
            if found is not None:
                kind = "stim"
                markers += found
        recording.types[row] = kind

    eeg = [row for row, kind in enumerate(recording.types) if kind == "eeg"]
    if not eeg:
        raise ValueError(f"None of its channels is EEG: {', '.join(recording.names)}.")
    recording.flat = [recording.names[row] for row in eeg if is_still[row]]
    _remove_missing_values(recording, [row for row in eeg if not is_still[row]])
    return [] if recording.epoch_times else markers


@lru_cache(maxsize=4096)
def _kind_of_name(name: str) -> str:
    words = " ".join(re.findall(r"[^\W\d_]+", name.casefold()))
    if name.casefold() in _AXES:
        return "misc"
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(words)), "eeg")


def _number_repeated_names(recording: Recording) -> None:
    counts = Counter(recording.names)
    recording.names = [
        f"{name}-{recording.names[:row].count(name)}" if counts[name] > 1 else name
        for row, name in enumerate(recording.names)
    ]


def _remove_missing_values(recording: Recording, eeg: list[int]) -> None:
    """Cut out what every channel lacks, and call bad a channel that lacks more."""
    if np.isfinite(recording.data.sum()):
        return
    is_missing = ~np.isfinite(recording.data)
    recording.data[is_missing] = 0
    is_gap = is_missing[eeg].all(axis=0)
    limits = np.flatnonzero(np.diff(is_gap, prepend=False, append=False))
    recording.breaks += limits.tolist()
    recording.bad_spans += [(start, end, "BAD_NAN") for start, end in limits.reshape(-1, 2)]
    for row in eeg:
        if count := int(np.count_nonzero(is_missing[row] & ~is_gap)):
            name = recording.names[row]
            recording.bads.append(name)
            recording.notes.append(f"{name} is taken as bad: it lacks {counted(count, 'value')}.")
