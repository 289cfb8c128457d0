"""Turns the time stamps of a stream into positions among its samples."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import grey_opening, minimum_filter1d

_SHORTEST_GAP = 0.1
# A sender that has fallen behind is taken to catch up within this many seconds.
_LONGEST_BACKLOG = 60
# Stamps that stay this near a straight line, in seconds, merely jitter.
_JITTER = 0.02
_CLOCK_ERROR = 0.01


class Clock:
    """The time at which each sample was taken, and the samples before which some were lost.

    A sample can arrive late but never early, so the true times are the lower envelope of the
    stamps. pyxdf's own line runs through gaps of up to 500 samples, which moves markers by seconds.
    """

    def __init__(self, stamps: np.ndarray, nominal_rate: float) -> None:
        period = _period(stamps, nominal_rate) if len(stamps) > 1 else 0
        if not period > 0:
            raise ValueError("The time stamps of its samples do not advance. Move it away.")
        self.rate, steady = 1 / period, period * np.arange(len(stamps))
        lateness, reach = stamps - stamps[0] - steady, round(_LONGEST_BACKLOG / period)
        self.breaks = _gaps(lateness, period, reach)
        self.times = stamps[0] + steady
        for start, end in pairwise([0, *self.breaks, len(stamps)]):
            self.times[start:end] += _envelope(lateness[start:end], period, reach)

    def samples(self, times: np.ndarray) -> np.ndarray:
        """Return the fractional sample at each time, or minus infinity if none was recorded."""
        samples, half = np.full(len(times), -np.inf), 0.5 / self.rate
        for start, end in pairwise([0, *self.breaks, len(self.times)]):
            stretch = self.times[start:end]
            known_times = np.r_[stretch[0] - half, stretch, stretch[-1] + half]
            known_samples = np.r_[start - 0.5, start:end, end - 0.5]
            inside = (times >= known_times[0]) & (times < known_times[-1])
            samples[inside] = np.interp(times[inside], known_times, known_samples)
        return samples


def _period(stamps: np.ndarray, nominal_rate: float) -> float:
    """Return the commonest slope between the most punctual samples of seconds that lie apart.

    Slopes across lost samples or into a backlog scatter, and those between timely samples agree.
    """
    overall = (stamps[-1] - stamps[0]) / (len(stamps) - 1)
    size = max(1, min(round(nominal_rate), len(stamps) // 12))
    count = len(stamps) // size
    lateness = (stamps - overall * np.arange(len(stamps)))[: count * size].reshape(count, size)
    punctual = lateness.argmin(axis=1) + size * np.arange(count)
    shortest_lag, longest_lag = min(10, count // 3), min(60, 2 * count // 3)
    lags = np.unique(np.linspace(shortest_lag, longest_lag, 16).astype(int).clip(1))
    slopes_by_lag = []
    for lag in lags:
        earlier, later = punctual[:-lag], punctual[lag:]
        slopes_by_lag.append((stamps[later] - stamps[earlier]) / (later - earlier))
    slopes = np.sort(np.concatenate(slopes_by_lag))
    # A sender that is always catching up has a slope of its own, which the nominal rate rules out.
    near = slopes[np.abs(slopes * nominal_rate - 1) < _CLOCK_ERROR]
    slopes = near if 10 * len(near) >= len(slopes) else slopes
    width = len(slopes) // 5
    first = np.argmin(slopes[width:] - slopes[: len(slopes) - width])
    return float(np.median(slopes[first : first + width + 1]))


def _gaps(lateness: np.ndarray, period: float, reach: int) -> list[int]:
    """Find the jumps that last, and level a backlog that the end of the file cuts short."""
    shortest, second = max(_SHORTEST_GAP, 2 * period), max(1, round(1 / period))
    jumps, gaps = np.diff(lateness), [0]
    for sample in np.flatnonzero((jumps > shortest) | (jumps < -1)).tolist():
        before = lateness[max(gaps[-1], sample + 1 - reach) : sample + 1].min()
        after = lateness[sample + 1 : sample + 1 + reach]
        if jumps[sample] < 0:  # the clock was set back, unless this is a backlog's end
            if after[:second].min() < before - 1:
                gaps.append(sample + 1)
            continue
        if after.min() - before <= shortest:
            continue
        caught_up = after[:second].min() - after[-second:].min()
        is_falling = caught_up > _CLOCK_ERROR * len(after) * period
        if is_falling and len(after) < reach and after[:second].min() - after[-1] > _JITTER:
            after[:] = before
        else:
            gaps.append(sample + 1)
    return gaps[1:]


def _envelope(lateness: np.ndarray, period: float, reach: int) -> np.ndarray:
    """Return how late the clock stamps a timely sample, along a stretch in which none is lost."""
    if len(lateness) < 3:
        return np.full(len(lateness), lateness.min())
    # The least-squares line, without the copies that polyfit makes of a long recording.
    line = np.arange(len(lateness)) - (len(lateness) - 1) / 2
    line *= (line @ lateness) / (line @ line)
    line += lateness.mean()
    if np.quantile(np.abs(lateness - line), 0.99) < max(_JITTER, period):
        return line
    # The opening follows a clock that drifts; the least of what follows, losses too short for gaps.
    ahead = minimum_filter1d(lateness, reach | 1, mode="nearest", origin=-(reach // 2))
    return np.maximum(grey_opening(lateness, reach | 1, mode="nearest"), ahead)
