"""What a table's column of times tells: the rate, the gaps, and where trials were joined."""

import re
import warnings
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from moabb_mmi.data.recordings.facts import FILE, GUESS, NotARecording
from moabb_mmi.data.recordings.formats.clock import Clock
from moabb_mmi.data.recordings.formats.rate import HIGHEST_RATE, LOWEST_RATE, Rate, no_rate
from moabb_mmi.data.recordings.formats.table_columns import UNIX_TIMES, Columns
from moabb_mmi.data.recordings.recording import Recording

_MILLISECONDS = re.compile(r"(\b|_)m(illi)?s")
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
_RATE_TOLERANCE = 0.02
# The tolerance for time stamps that were computed, and not measured.
_EXACT_RATE_TOLERANCE = 0.002
# In seconds: the shortest pause, the longest wait for a packet, and the jitter of a steady clock.
_SHORTEST_PAUSE, _LONGEST_PACKET, _JITTER = 0.1, 0.5, 0.02
_BY_CLOCK = ", by a computer's clock"


@dataclass(frozen=True)
class Times:
    """Each row's time in seconds, from a column that counts in ``unit`` seconds.

    ``restarts`` are the rows at which it returns to its first value, as in a table of trials.
    """

    seconds: np.ndarray
    unit: float
    restarts: list[int]


def find_times(table: Columns, columns: list[int], sfreq: float | None) -> Times | None:
    """Return the first of these columns that holds times and is no counter."""
    for column in filter(table.may_be_time, columns):
        values = _numbers_or_dates(table, column)
        restarts = np.flatnonzero((values[1:] == values[0]) & (values[:-1] > values[0])) + 1
        if len(restarts) and restarts[0] < 10:  # a clock that jitters
            restarts = restarts[:0]
        first = values[: restarts[0]] if len(restarts) else values
        known = first[np.isfinite(first)]
        if len(known) < len(first) / 2 or known[-1] <= known[0]:
            continue
        says_unit = _MILLISECONDS.search(table.names[column].casefold())
        may_count = np.all(known == np.round(known)) and known[0] < UNIX_TIMES and not says_unit
        if may_count and (np.median(np.diff(known)) == 1 or column < table.n_unnamed):
            continue
        step = (known[-1] - known[0]) / (len(known) - 1)
        # The rates of EEG span less than the factor between two units.
        units = [1e-3] if says_unit else [1, 1e-3, 1e-6, 1e-9]
        if not says_unit and UNIX_TIMES < known[0] < 4 * UNIX_TIMES and np.any(known % 1):
            units = [1]  # however long its pauses
        for unit in units:
            if LOWEST_RATE <= 1 / (step * unit) < HIGHEST_RATE:
                seconds = np.where(np.isfinite(values), values * unit, np.nan)
                return Times(seconds, unit, restarts.tolist())
        if known[0] > UNIX_TIMES and sfreq and step < 0.5:  # the pauses outlast the trials
            return Times(values, 1, [])
        if known[0] > UNIX_TIMES:
            raise NotARecording(
                "Its rows follow too slowly for EEG. If that is for its pauses, give --sfreq."
            )
    return None


def _numbers_or_dates(table: Columns, column: int) -> np.ndarray:
    values = table.numbers(column)
    if np.isnan(values).mean() <= 0.5:
        return values
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(table.cells[column].astype(str), errors="coerce", utc=True)
    return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()


def put_times(recording: Recording, stamps: np.ndarray, rate: Rate | None) -> None:
    """Give a continuous recording its gaps, its clock, and its rate unless that is stated."""
    rate = rate or rate_of_stamps(stamps)
    rate.put(recording)
    clock = Clock(stamps, rate.sfreq)
    recording.breaks, recording.stamps = clock.breaks, clock.times
    if not _agree(clock.rate, rate.sfreq):
        by_clock = clock.rate
        if _has_pauses(stamps):  # so many that no clock can be followed through them
            recording.breaks = _pauses(stamps).tolist()
            recording.stamps = np.maximum.accumulate(stamps)
            by_clock = _rate_between_pauses(stamps)
        if not _agree(by_clock, rate.sfreq) and len(stamps) > 10 * rate.sfreq:
            recording.notes.append(
                f"It is read at {rate.sfreq:g} Hz, but its time stamps say {by_clock:.0f} Hz."
            )
    if recording.stamps[0] > UNIX_TIMES:
        recording.start = float(recording.stamps[0])


def rate_of_stamps(stamps: np.ndarray) -> Rate:
    """Return the rate that time stamps leave no doubt about, or else ask for it."""
    overall = _overall_rate(stamps)
    if _strays(stamps) < 0.3 / overall:
        return _exact_rate(overall)
    by_clock = Clock(stamps, _nearest_usual(overall)).rate
    usual = _nearest_usual(by_clock)
    between = _rate_between_pauses(stamps) if _has_pauses(stamps) else by_clock
    longest = max(np.split(stamps, _pauses(stamps)), key=len)
    is_computed = len(longest) > LOWEST_RATE and longest[-1] - longest[0] > _LONGEST_PACKET
    is_computed = is_computed and _strays(longest) < 0.3 / _overall_rate(longest)
    if _agree(by_clock, usual) and _agree(between, usual):
        return Rate(usual, FILE) if is_computed else Rate(usual, GUESS, evidence=_BY_CLOCK)
    if is_computed:
        return _exact_rate(_overall_rate(longest))
    if _strays(stamps) < 2 * _JITTER and len(stamps) > 10 * overall:
        return Rate(float(round(by_clock)), GUESS, evidence=_BY_CLOCK)
    evidence = f"{overall:.0f} samples a second"
    if _has_pauses(stamps):
        evidence += f" in all, and {between:.0f} between its pauses"
    raise no_rate(f"It states no sampling rate, and its clock is uneven: {evidence}.", usual)


def _exact_rate(rate: float) -> Rate:
    usual = _nearest_usual(rate)
    return Rate(usual if abs(rate / usual - 1) < _EXACT_RATE_TOLERANCE else round(rate, 2), FILE)


def _overall_rate(stamps: np.ndarray) -> float:
    return float((len(stamps) - 1) / (stamps[-1] - stamps[0]))


def _strays(stamps: np.ndarray) -> float:
    """Return the seconds over which the stamps scatter about a steady clock."""
    return float(np.ptp(stamps - stamps[0] - np.arange(len(stamps)) / _overall_rate(stamps)))


def _pauses(stamps: np.ndarray) -> np.ndarray:
    """Return the rows after a long wait, or after any that stands out from steady stretches."""
    steps = np.diff(stamps)
    after = np.flatnonzero(steps > _SHORTEST_PAUSE) + 1
    stretches = np.split(stamps, after)
    if len(after) and np.median([np.ptp(stretch) for stretch in stretches]) > _LONGEST_PACKET:
        # A sender that has merely stalled catches up, which makes the next stretch stray as far.
        strays = [_strays(stretch) for stretch in stretches if stretch[-1] > stretch[0]]
        if np.median(strays) < np.median(steps[after - 1]) / 2:
            return after
    return np.flatnonzero(steps > _LONGEST_PACKET) + 1


def _has_pauses(stamps: np.ndarray) -> bool:
    """Tell pauses that matter from rare ones, and from a clock that moves only in long steps."""
    after = _pauses(stamps)
    share = np.sum(stamps[after] - stamps[after - 1]) / (stamps[-1] - stamps[0])
    return bool(_RATE_TOLERANCE < share < 0.95)


def _rate_between_pauses(stamps: np.ndarray) -> float:
    edges = [0, *_pauses(stamps), len(stamps)]
    seconds = sum(stamps[end - 1] - stamps[start] for start, end in pairwise(edges))
    return float((len(stamps) - len(edges) + 1) / seconds)


def _agree(rate: float, other: float) -> bool:
    return abs(rate / other - 1) <= _RATE_TOLERANCE


def _nearest_usual(rate: float) -> float:
    return float(_USUAL_RATES[np.abs(np.log(_USUAL_RATES / rate)).argmin()])
