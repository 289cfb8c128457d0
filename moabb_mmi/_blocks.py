"""Stratified blocks of samples, within which the quadratic estimate costs linear time."""

import math

import numpy as np

from moabb_mmi._validation import Indices, check_count
from moabb_mmi.limits import check_limit

# Fewer samples than this give no usable bandwidth, so a rare class serves several blocks.
_LEAST_PER_CLASS = 8


def is_exact(n_samples: int, batch_size: int | None) -> bool:
    """Tell whether one block holds every sample, and refuse blocks beyond the limit."""
    if batch_size is not None:
        check_count("batch_size", batch_size, least=2 * _LEAST_PER_CLASS)
    check_limit(
        "trials for the exact estimate",
        min(n_samples, batch_size or n_samples),
        "Its time grows with their square: set batch_size=256.",
    )
    return batch_size is None or n_samples <= batch_size


def stratified_blocks(codes: Indices, batch_size: int | None, order: Indices) -> list[Indices]:
    """Deal the samples, taken in this order, to blocks of about ``batch_size``.

    Each block keeps the order, and holds every class in about its overall proportion.
    """
    if batch_size is None or is_exact(len(codes), batch_size):
        return [order]
    n_blocks = math.ceil(len(codes) / batch_size)
    shares = []
    for code in range(codes.max() + 1):
        positions = np.flatnonzero(codes[order] == code)
        n_dealt = max(len(positions), n_blocks * min(_LEAST_PER_CLASS, len(positions)))
        shares.append(np.array_split(np.resize(positions, n_dealt), n_blocks))
    return [order[np.sort(np.concatenate(block))] for block in zip(*shares, strict=True)]
