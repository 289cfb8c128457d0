"""Turns a recording and its trials into the Raw that MOABB filters and cuts."""

from contextlib import suppress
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


def make_run(
    recording: Recording, trials: list[Trial], interval: tuple[float, float], sfreq: float
) -> mne.io.RawArray | None:
    """Return the run at ``sfreq``, with an annotation for each whole trial; None if it has none."""
    _check_interval(recording, interval)
    ratio = Fraction(sfreq / recording.sfreq).limit_denominator(_LARGEST_DENOMINATOR)
    old_edges = recording.edges()
    margin = _MARGIN if recording.is_cut else 0
    rows = [row for row, kind in enumerate(recording.types) if kind != "stim"]
    data = recording.data if len(rows) == len(recording.data) else recording.data[rows]
    pieces = [_prepared(data[:, a:b], ratio, margin) for a, b in pairwise(old_edges)]
    first, last = (round(time * sfreq) for time in interval)
    # Time 0 may lie outside an epoch, but an annotation must lie within the Raw.
    before, after = (max(first, 0), max(-last, 0)) if margin else (0, 0)
    edges = before + np.cumsum([0, *(piece.shape[1] for piece in pieces)])
    if len(pieces) > 1 or before or after:
        pieces = [np.hstack([np.zeros((len(rows), before)), *pieces, np.zeros((len(rows), after))])]

    def piece_of(sample: float) -> int:
        return int(np.clip(np.searchsorted(old_edges, sample, "right") - 1, 0, len(edges) - 2))

    def moved(sample: float, piece: int) -> float:
        return np.round(edges[piece] + margin + (sample - old_edges[piece]) * float(ratio))

    kept = []
    for sample, label in trials:
        piece = piece_of(sample + np.mean(interval) * recording.sfreq if margin else sample + 0.5)
        at = moved(sample, piece)
        if (
            edges[piece] <= at + first
            and at + last < edges[piece + 1]
            and 0 <= at < edges[-1] + after
        ):
            kept.append((at, at, label))
    spans = [
        (moved(start, piece_of(start)), moved(end, piece_of(end - 1)), text)
        for start, end, text in recording.bad_spans
    ]
    starts = np.array([at + first for at, _, _ in kept])
    is_bad = np.zeros(len(kept), bool)
    for start, end, _ in spans:
        is_bad |= (start <= starts + last - first) & (end > starts)
    recording.notes += _losses(len(trials), starts, is_bad, last - first)
    if is_bad.all():
        return None

    data, info = pieces[0], _info(recording, rows, sfreq)
    if recording.epoch_times:
        raw = StackedEpochs(data, info, edges)
    else:
        raw = mne.io.RawArray(data, info, copy=None, verbose="error")
    with suppress(ValueError, OverflowError, RuntimeError):  # a date that MNE cannot hold
        raw.set_meas_date(recording.start)
    breaks = [(edge, edge, _BREAK) for edge in edges if 0 < edge < raw.n_times]
    onsets, ends, texts = zip(*kept, *spans, *breaks, strict=True)
    annotations = mne.Annotations(
        np.divide(onsets, sfreq), np.subtract(ends, onsets) / sfreq, texts
    )
    return raw.set_annotations(annotations, emit_warning=False, verbose="error")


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
    return (
        np.hstack([*[piece[:, :1]] * margin, piece, *[piece[:, -1:]] * margin]) if margin else piece
    )


def _losses(n_markers: int, starts: np.ndarray, is_bad: np.ndarray, length: int) -> list[str]:
    notes = []
    if lost := n_markers - len(starts):
        notes.append(
            f"Left out {lost} of {counted(n_markers, 'trial')} for running past the start or end "
            "of the recording, or over a gap in it."
        )
    if is_bad.any():
        notes.append(f"Left out {counted(int(is_bad.sum()), 'trial')} in spans marked as bad.")
    if overlaps := np.count_nonzero(np.diff(starts[~is_bad]) < length - 1):
        notes.append(
            f"{overlaps} of its trials overlap the next, so training and test trials can share "
            "samples, which inflates scores. Choose a shorter window with --tmin and --tmax."
        )
    return notes


def _info(recording: Recording, rows: list[int], sfreq: float) -> mne.Info:
    names = [recording.names[row] for row in rows]
    info = mne.create_info(names, sfreq, [recording.types[row] for row in rows], verbose="error")
    if unusable := {*recording.bads, *recording.flat}:
        info["bads"] = [name for name in names if name in unusable]
    if recording.locations:
        for channel, row in zip(info["chs"], rows, strict=True):
            channel["loc"][:] = recording.locations[row]
    return info
