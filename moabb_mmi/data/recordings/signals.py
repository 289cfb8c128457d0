"""Decides what each channel holds, since most formats call everything EEG."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from moabb_mmi.data.recordings.facts import FILE, GUESS, MARKERS, SIGNAL
from moabb_mmi.data.recordings.recording import Marker, Recording
from moabb_mmi.data.recordings.triggers import trigger_markers
from moabb_mmi.names import channel_key, counted, listed

# In this order. Headsets export their own state, and it often looks like a trigger.
_WORDS = {
    "eog": r"[a-z]*eog[a-z]*|[hv]eo[a-z]?|[lr]oc|eyes?|blinks?|gaze|pupil",
    "emg": r"[a-z]*emg[a-z]*|chin",
    "ecg": r"[a-z]*e[ck]g[a-z]*",
    "state": r"acc[xyz]?|accel[a-z]*|gyr[xyz]?|gyro[a-z]*|mag[xyz]?|magneto[a-z]*|[xyz] dir|imu|mot"
    r"|motion|quat[a-z]*|orientation|roll|pitch|yaw|counter|count|cnt|index|packets?|package"
    r"|samples?|time|timestamps?|date|duration|epoch|type|batt?|battery|validation|valid|interpolated?"
    r"|cq|eq|quality|contact|hsi|head band|headband|fw|rssi|impedances?|resistance|pow|pm|mc|fe"
    r"|delta|theta|alpha|beta|gamma|attention|meditation|mellow|concentration",
    "stim": r"status|sti|stim|stimulus|trg|trig|triggers?|markers?|mkidx|events?|ttl",
    "misc": r"aux[a-z]*|analog|digital|other|not used|sync|resp|respiration|gsr|eda|temp"
    r"|temperature|ppg|plet|pleth|pulse|heart|optics|spo|erg|photo[a-z]*|misc",
}
_KINDS = {kind: re.compile(rf"\b({words})\b") for kind, words in _WORDS.items()}
_ON_SCALP = re.compile(r"(fp|af|ft|fc|tp|cp|po|[ftcpoimna]|[afctp]{3}|p[po]o)(z|\d\d?h?)")
_AXES = re.compile(r"[agm]?[ _-]?[xyz]|q[wxyz0-3]")
# EEG differs from one sample to the next nearly always; a trigger or a dead electrode hardly ever.
FEWEST_CHANGES = 0.05


def classify_channels(recording: Recording) -> list[Marker]:
    """Set the types, find flat channels and lost samples, and return the triggers' markers."""
    _number_repeated_names(recording)
    markers, is_still, by_values = [], [], []
    for row, (name, signal) in enumerate(zip(recording.names, recording.data, strict=True)):
        is_stated = recording.is_eeg_stated and recording.types[row] == "eeg"
        kind = "eeg" if is_stated else _kind_by_name(recording, row)
        n_changes = np.count_nonzero(signal[1:] != signal[:-1])
        is_still.append(n_changes < FEWEST_CHANGES * len(signal))
        is_typed_as_trigger = recording.types[row] == "stim"
        is_stepped = is_typed_as_trigger or (kind == "stim" and n_changes < len(signal) / 2)
        if n_changes and kind != "state" and not is_stated and (is_stepped or is_still[row]):
            steps = trigger_markers(signal, name, declared=kind == "stim")
            if steps is not None:
                if kind != "stim" and not recording.epoch_times:
                    by_values.append(name)
                kind = "stim"
                markers += steps
        recording.types[row] = "misc" if kind == "state" else kind

    eeg = [row for row, kind in enumerate(recording.types) if kind == "eeg"]
    if not eeg:
        raise ValueError(f"None of its channels is EEG: {listed(recording.names)}. See --signal.")
    if by_values and MARKERS not in recording.facts:
        sentence = f"The steps of {listed(by_values)} to any value but 0 are markers."
        recording.learn(MARKERS, GUESS, sentence)
    _learn_eeg(recording)
    recording.flat = [recording.names[row] for row in eeg if is_still[row]]
    _remove_missing_values(recording, [row for row in eeg if not is_still[row]])
    return [] if recording.epoch_times else markers


def _learn_eeg(recording: Recording) -> None:
    """Say which channels count as EEG though nothing in the file says that they are."""
    if SIGNAL in recording.facts and recording.facts[SIGNAL].origin != FILE:
        return
    if others := [name for name in recording.eeg if not is_on_scalp(name)]:
        sentence = f"The EEG includes {listed(others)}, not named as places on the scalp."
        recording.learn(SIGNAL, GUESS, sentence)
    else:
        recording.learn(SIGNAL, FILE, "The channels of EEG are named as electrodes.")


def is_on_scalp(name: str) -> bool:
    """Tell whether a channel is named as in the 10-20 system or its extensions."""
    return bool(_ON_SCALP.fullmatch(channel_key(name)))


def _kind_by_name(recording: Recording, row: int) -> str:
    """Return a channel's type, corrected by its name, or "state" for a counter."""
    name, stated = recording.names[row], recording.types[row]
    named = kind_of_name(name)
    if stated == "misc" and named == "state":
        return named
    if stated != "eeg":
        return stated
    if named == "eeg" and is_counter(recording.data[row]):
        recording.notes.append(
            f"{name} counts the samples, so other channels may hold no EEG either. Check them, "
            "and choose with --channels."
        )
        return "state"
    return named


@lru_cache(maxsize=4096)
def kind_of_name(name: str) -> str:
    """Return the key of ``_WORDS`` that a channel's name suggests, or else "eeg"."""
    if _AXES.fullmatch(name.casefold()):
        return "state"
    # Both with and without a break in "MarkerIndex", since "AFz" and "hEOG" must stay whole.
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    words = " ".join(re.findall(r"[^\W\d_]+", f"{name} {parted}".casefold()))
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(words)), "eeg")


def is_counter(signal: np.ndarray) -> bool:
    """Tell whether a signal rises at nearly every sample by the same step, or never falls."""
    steps = np.diff(signal[:2000])
    if len(steps) < 20:
        return False
    usual = np.median(steps)
    if not usual > 0:
        return False
    is_even = np.mean(np.abs(steps - usual) <= 0.01 * usual) > 0.9
    return bool(is_even or np.diff(signal).min() >= 0)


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
