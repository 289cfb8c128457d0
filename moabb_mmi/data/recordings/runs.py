"""Turns a recording and its trials into the Raw that MOABB filters and cuts."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import mne
import numpy as np
from scipy.signal import resample_poly

from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.stacked import StackedEpochs
from moabb_mmi.data.recordings.trials import Trial
from moabb_mmi.names import counted

# MNE filters each side of this annotation on its own, and MOABB keeps it, unlike "EDGE boundary".
_BREAK = "BAD_ACQ_SKIP"
# Samples added to each end of an epoch, so that rounding never lets its trial touch a break.
_MARGIN = 2
_LARGEST_DENOMINATOR = 20_000


def make_raw(
    recording: Recording, trials: list[Trial], interval: tuple[float, float], sfreq: float
) -> tuple[mne.io.RawArray, dict[int, Trial]] | None:
    """Return the Raw at ``sfreq``, and its whole trials by their samples there, if it has any."""
    _check_interval(recording, interval)
    window = (round(interval[0] * sfreq), round(interval[1] * sfreq))
    rows = [row for row, kind in enumerate(recording.types) if kind != "stim"]
    data, stretches = _laid_out(recording, rows, window, sfreq)

    # Time 0 may lie outside an epoch, so the middle of the window tells which one it is.
    offset = np.mean(interval) * recording.sfreq if recording.is_cut else 0.5
    whole = {}
    for trial in trials:
        stretch = stretches.holding(trial.sample + offset)
        sample = stretches.moved(trial.sample, stretch)
        is_within = stretches.contains(stretch, sample + window[0], sample + window[1])
        if is_within and 0 <= sample < data.shape[1]:
            whole[int(sample)] = trial

    bad_spans = [
        (
            stretches.moved(start, stretches.holding(start)),
            stretches.moved(end, stretches.holding(end - 1)),
            text,
        )
        for start, end, text in recording.bad_spans
    ]
    samples = np.array(list(whole))
    is_bad = np.zeros(len(whole), bool)
    for start, end, _ in bad_spans:
        is_bad |= (start <= samples + window[1]) & (end > samples + window[0])
    recording.notes += _losses(len(trials), len(whole), int(is_bad.sum()))
    if is_bad.all():
        return None

    info = _info(recording, rows, sfreq)
    if recording.epoch_times:
        raw = StackedEpochs(data, info, stretches.edges)
    else:
        raw = mne.io.RawArray(data, info, copy=None, verbose="error")
    with suppress(ValueError, OverflowError, RuntimeError):  # a date that MNE cannot hold
        raw.set_meas_date(recording.start)
    cues = [(sample, sample, trial.label) for sample, trial in whole.items()]
    breaks = [(edge, edge, _BREAK) for edge in stretches.edges if 0 < edge < raw.n_times]
    _annotate(raw, [*cues, *bad_spans, *breaks])
    return raw, whole


@dataclass(frozen=True)
class _Stretches:
    """Where a recording's unbroken stretches start and end, in the file and in the Raw."""

    old_edges: np.ndarray
    edges: np.ndarray
    ratio: float
    margin: int

    def holding(self, old_sample: float) -> int:
        """Return the number of the stretch that holds a sample of the file, or is nearest."""
        stretch = np.searchsorted(self.old_edges, old_sample, "right") - 1
        return int(np.clip(stretch, 0, len(self.edges) - 2))

    def moved(self, old_sample: float, stretch: int) -> float:
        """Return the sample in the Raw, counted from the start of this stretch."""
        offset = (old_sample - self.old_edges[stretch]) * self.ratio
        return np.round(self.edges[stretch] + self.margin + offset)

    def contains(self, stretch: int, first: float, last: float) -> bool:
        return bool(self.edges[stretch] <= first and last < self.edges[stretch + 1])


def _laid_out(
    recording: Recording, rows: list[int], window: tuple[int, int], sfreq: float
) -> tuple[np.ndarray, _Stretches]:
    """Resample each stretch on its own, and lay them end to end again."""
    ratio = Fraction(sfreq / recording.sfreq).limit_denominator(_LARGEST_DENOMINATOR)
    old_edges = recording.edges()
    data = recording.data if len(rows) == len(recording.data) else recording.data[rows]
    margin = before = after = 0
    if recording.is_cut:
        # Time 0 may lie outside an epoch, but an annotation must lie within the Raw.
        margin, before, after = _MARGIN, max(window[0], 0), max(-window[1], 0)
    pieces = [_prepared(data[:, start:end], ratio, margin) for start, end in pairwise(old_edges)]
    edges = before + np.cumsum([0, *(piece.shape[1] for piece in pieces)])
    if len(pieces) > 1 or before or after:
        data = np.hstack([np.zeros((len(rows), before)), *pieces, np.zeros((len(rows), after))])
    else:
        data = pieces[0]
    return data, _Stretches(old_edges, edges, float(ratio), margin)


def _annotate(raw: mne.io.BaseRaw, spans: list[tuple[float, float, str]]) -> None:
    sfreq = raw.info["sfreq"]
    starts, ends, texts = zip(*spans, strict=True)
    annotations = mne.Annotations(
        np.divide(starts, sfreq), np.subtract(ends, starts) / sfreq, texts
    )
    raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _check_interval(recording: Recording, interval: tuple[float, float]) -> None:
    if recording.epoch_times:
        (start, end), slack = recording.epoch_times, 1.01 / recording.sfreq
        if interval[0] < start - slack or interval[1] > end + slack:
            raise ValueError(
                f"Its epochs run from {start:g} to {end:g} s, not from {interval[0]:g} to "
                f"{interval[1]:g} s. Choose --tmin and --tmax within them."
            )


def _prepared(piece: np.ndarray, ratio: Fraction, margin: int) -> np.ndarray:
    if ratio != 1:
        # MNE's resampling by FFT would shift the signal by up to half a sample. The filter's
        # ripple is tiny, but not beside an amplifier's offset.
        offsets = piece.mean(axis=1, keepdims=True)
        up, down = ratio.as_integer_ratio()
        piece = resample_poly(piece - offsets, up, down, axis=1, padtype="edge") + offsets
    return np.pad(piece, ((0, 0), (margin, margin)), mode="edge") if margin else piece


def _losses(n_markers: int, n_whole: int, n_bad: int) -> list[str]:
    notes = []
    if n_whole < n_markers:
        notes.append(
            f"Left out {n_markers - n_whole} of {counted(n_markers, 'trial')} for running past the "
            "start or end of the recording, or over a gap in it."
        )
    if n_bad:
        notes.append(f"Left out {counted(n_bad, 'trial')} in spans marked as bad.")
    return notes


def _info(recording: Recording, rows: list[int], sfreq: float) -> mne.Info:
    names = [recording.names[row] for row in rows]
    info = mne.create_info(names, sfreq, [recording.types[row] for row in rows], verbose="error")
    if recording.unusable:
        info["bads"] = [name for name in names if name in recording.unusable]
    if recording.locations:
        for channel, row in zip(info["chs"], rows, strict=True):
            channel["loc"][:] = recording.locations[row]
    return info
