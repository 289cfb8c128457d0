"""Turns the jittering time stamps of a stream into positions among its samples."""

from itertools import pairwise

import numpy as np

_SHORTEST_GAP = 0.1
_SECONDS_COMPARED = 2.0
_SECONDS_PER_PERIOD_ESTIMATE = 10.0


class Clock:
    """A straight line through the stamps of each stretch in which no samples were lost.

    pyxdf's own line runs through gaps of up to 500 samples, which moves markers by seconds.
    """

    def __init__(self, stamps: np.ndarray, nominal_rate: float) -> None:
        self.breaks = _gaps(stamps, nominal_rate)
        self._lines = []
        for start, end in pairwise([0, *self.breaks, len(stamps)]):
            if end - start > 1:
                times = stamps[start:end] - stamps[start]
                period, first = np.polyfit(np.arange(end - start), times, 1)
                if period > 0:
                    self._lines.append((start, end - start, stamps[start] + first, period))
        if not self._lines:
            raise ValueError("The time stamps of its samples do not advance. Move it away.")
        _, lengths, _, periods = np.array(self._lines).T
        self.rate = float(1 / np.average(periods, weights=lengths))

    def samples(self, times: np.ndarray) -> np.ndarray:
        """Return the fractional sample at each time, or minus infinity if none was recorded."""
        samples = np.full(len(times), -np.inf)
        for start, length, first, period in self._lines:
            offsets = (times - first) / period
            inside = (offsets >= -0.5) & (offsets < length - 0.5)
            samples[inside] = start + offsets[inside]
        return samples


def _gaps(stamps: np.ndarray, rate: float) -> list[int]:
    """Find the jumps that last: samples that merely arrive in bursts catch up."""
    lag = max(1, min(round(_SECONDS_PER_PERIOD_ESTIMATE * rate), len(stamps) // 8))
    period = np.median(stamps[lag:] - stamps[:-lag]) / lag
    lateness = stamps - period * np.arange(len(stamps))
    jumps = np.abs(np.diff(lateness))
    shortest, reach = max(_SHORTEST_GAP, 2 * period), max(1, round(_SECONDS_COMPARED * rate))
    gaps = []
    for sample in np.flatnonzero(jumps > shortest) + 1:
        before, after = lateness[max(0, sample - reach) : sample], lateness[sample : sample + reach]
        if abs(after.min() - before.min()) > max(shortest, jumps[sample - 1] / 2):
            gaps.append(int(sample))
    return gaps
