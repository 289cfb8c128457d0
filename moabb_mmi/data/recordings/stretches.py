"""Where the stretches of a series start, and how long whole ones last."""

import numpy as np

# A trial with less than this share of the median length was broken off.
_WHOLE = 0.8


def stretch_starts(values: np.ndarray) -> np.ndarray:
    """Return the first place, and each at which the value differs from the one before."""
    return np.flatnonzero(np.r_[True, values[1:] != values[:-1]])


def shortest_whole(lengths: np.ndarray) -> float:
    """Return the length that every trial reaches, but for those that were broken off."""
    return float(lengths[lengths >= _WHOLE * np.median(lengths)].min())
