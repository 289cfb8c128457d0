"""Numbers as the page, its figures and its tables write them."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# The report starts a second sooner without scikit-learn and scipy.stats.
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
ABSENT = "–"


def number(value: float, digits: int, sign: str = "") -> str:
    """Format a number with a true minus sign, and a dash where it is missing."""
    if pd.isna(value):
        return ABSENT
    return f"{value:{sign}z.{digits}f}".replace("inf", "∞").replace("-", "−")


def p_value(value: float) -> str:
    """Format a p-value."""
    return "<0.001" if value < 0.001 else number(value, 3)


def p_statement(value: float) -> str:
    """Format a p-value for a sentence."""
    return f"p {p_value(value)}" if value < 0.001 else f"p = {p_value(value)}"


def seconds(value: float) -> str:
    """Format a duration in seconds, to about three digits."""
    digits = max(0, 2 - math.floor(math.log10(value))) if 0 < value < math.inf else 0
    return number(value, digits)
