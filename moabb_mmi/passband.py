"""Fits a decoder's default bands to the band that the trials were filtered to.

A band outside it holds only the filter's skirt, which whitening then raises to full strength.
"""

import math
import warnings
from itertools import pairwise
from typing import Any

import numpy as np

from moabb_mmi._validation import DataWarning
from moabb_mmi.spectra import Bands

# The lower and upper edge in Hz; None is an open side.
Passband = tuple[float | None, float | None]

# The mu and beta rhythms, for which all default bands are made.
_LOW, _HIGH = 8.0, 30.0
# The outer edges lie this factor beyond the filter's, or they would be weakened a second time.
MARGIN = 8 / 7
# A band this far beyond the filter's edge has under a hundredth of its power left there.
_SKIRT = 1.3


class DefaultBands(tuple[tuple[float, float], ...]):
    """Bands that the user did not choose, and which may therefore follow the passband."""


def check_passband(passband: Any) -> tuple[float, float]:
    """Return the two edges, with 0 and infinity for open sides."""
    if passband is None:
        return 0.0, math.inf
    try:
        fmin, fmax = passband
        low = 0.0 if fmin is None else float(fmin)
        high = math.inf if fmax is None else float(fmax)
    except (TypeError, ValueError):
        low = high = math.nan
    if not 0 <= low < high:
        raise ValueError(
            f"passband={passband!r} cannot be used. Give (fmin, fmax) in Hz with fmin < fmax, "
            "such as (8, 13), and None for an open side."
        )
    return low, high


def is_narrow(passband: Any) -> bool:
    """Tell whether the filter removed a part of 8-30 Hz, so that the default bands do not fit."""
    fmin, fmax = check_passband(passband)
    return fmin > _LOW or fmax < _HIGH


def fitted_bands(
    n_bands: int, passband: Any, sfreq: float, seconds: float, top_margin: float = MARGIN
) -> Bands:
    """Return up to ``n_bands`` bands within a narrow passband, for epochs of this length.

    They cover what the filter left of 8-30 Hz, or else the nearest octave that it passes. They
    are fewer in proportion to that range, and of equal width in log frequency.
    """
    fmin, fmax = check_passband(passband)
    low = max(fmin, min(_LOW, fmax / 2))
    high = min(fmax, max(_HIGH, 2 * fmin), 0.45 * sfreq)
    if low >= high:
        raise ValueError(
            f"passband={passband!r} lies at or beyond the Nyquist frequency, {sfreq / 2:g} Hz at "
            f"sfreq={sfreq:g}. Check both."
        )
    count = np.clip(round(n_bands * (high - low) / (_HIGH - _LOW)), 1, n_bands)
    # A short epoch gives up the frequencies of which it lacks two cycles, up to half of the range.
    bottom = max(low / MARGIN, min(2 / seconds, math.sqrt(low * high)))
    top = min(high * top_margin, (high + sfreq / 2) / 2)
    inner_edges = np.geomspace(low, high, count + 1)[1:-1].round(1).tolist()
    return tuple(pairwise([bottom, *inner_edges, top]))


def warn_of_bands_outside(bands: Bands, passband: Any, cure: str) -> bool:
    """Warn if some bands reach far into the filter's skirts, and tell whether they do."""
    fmin, fmax = check_passband(passband)
    outside = [
        f"{low:g}-{high:g}"
        for low, high in bands
        if high <= fmin or low >= fmax or low < fmin / _SKIRT or high > fmax * _SKIRT
    ]
    if outside:
        warnings.warn(
            f"The trials were filtered with fmin={fmin:g} and fmax={fmax:g} Hz, but the decoder's "
            f"bands include {', '.join(outside)} Hz, where little signal is left. That may cost "
            f"accuracy. {cure}",
            DataWarning,
            stacklevel=4,
        )
    return bool(outside)
