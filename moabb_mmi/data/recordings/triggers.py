"""Reads markers from a trigger channel, and recognises one by its values."""

import numpy as np

from moabb_mmi.data.recordings.recording import Marker
from moabb_mmi.data.recordings.stretches import stretch_starts

# Formats without a type for triggers store the code 1 as 1 V, as 1 µV, or near either.
_SCALES = (1.0, 1e6)
_ROUNDING = 0.3
_LARGEST_UNDECLARED_CODE = 0xFFFF


def trigger_markers(signal: np.ndarray, origin: str, declared: bool = True) -> list[Marker] | None:
    """Return a marker for each step to a code other than 0, or None if these are not codes."""
    signal = np.nan_to_num(signal)
    starts = stretch_starts(signal)
    codes = _codes(signal[starts], 0.5 if declared else _ROUNDING)
    if codes is None or (not declared and np.abs(codes).max() > _LARGEST_UNDECLARED_CODE):
        return None
    lengths = np.diff(starts, append=len(signal))
    is_marker = codes != 0
    # A code that is on from the start has no known onset, unless it is a pulse like the others.
    is_marker[0] &= lengths[0] <= lengths[1:][is_marker[1:]].max(initial=0)
    # The lines of a port do not switch at once, so a code can show some of its bits for a sample.
    for here, beside in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
        is_part = (codes[here] & codes[beside]) == codes[here]
        is_marker[here] &= ~(is_part & (lengths[here] == 1) & (lengths[beside] > 1))
    pairs = zip(starts[is_marker], codes[is_marker], strict=True)
    return [Marker(float(start), str(code), origin) for start, code in pairs]


def _codes(levels: np.ndarray, rounding: float) -> np.ndarray | None:
    for scale in _SCALES:
        scaled = levels.astype(float) * scale
        codes = np.round(scaled)
        is_whole = np.abs(scaled - codes).max() <= rounding and np.abs(codes).max() < 1 << 53
        if is_whole and np.all(codes[1:] != codes[:-1]):
            return codes.astype(np.int64)
    return None
