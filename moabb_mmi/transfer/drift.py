"""The slow change within a recording."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The standard deviation, in trials, of the Gaussian window of the moving mean.
_WINDOW = 16


def moving_mean(values: NDArray[Any]) -> NDArray[Any]:
    """Return the Gaussian moving mean of the rows of a matrix.

    It smooths onto a knot every few trials and back, which is far quicker than a convolution.
    """
    times = np.arange(len(values))
    knots = np.linspace(0, times[-1], 2 + 2 * len(values) // _WINDOW)
    weights = np.exp(-(((times[:, None] - knots) / _WINDOW) ** 2)).astype(values.dtype)
    weights[weights < 1e-9] = 0  # subnormal numbers are slow
    at_knots = (weights / weights.sum(axis=0)).T @ values
    return (weights / weights.sum(axis=1, keepdims=True)) @ at_knots
