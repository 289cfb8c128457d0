"""The sampling rate of a table or an array, as the user or the file states it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from moabb_mmi._io.numbers import decimal_mark, open_mark, other_mark, parse_number
from moabb_mmi.data.recordings.facts import FILE, RATE, USER, Proposal, ReadingError
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.signals import kind_of_name
from moabb_mmi.data.recordings.stated import overruled_rate
from moabb_mmi.names import spoken

LOWEST_RATE, HIGHEST_RATE = 30, 30_000

_SETTING = re.compile(
    r"(?P<of>[^\W\d_]*)[ _]?"
    r"(?:sampl(?:es?|ing)[ _]?(?:rate|freq|per[ _]?sec)\w*|sampling|sfreq|srate|\bfs)"
    r"\W{1,4}(?:(?P<kilo>k)?hz\W*)?(?:eeg_)?(?P<number>\d+(?:[.,]\d+)?)(?P<kilo_after> ?khz)?",
    re.IGNORECASE,
)
_RATE_TO_TRY = 250


class Rate(NamedTuple):
    """A rate with its origin. ``note`` says what speaks against it."""

    sfreq: float
    origin: str
    note: str = ""
    evidence: str = ""

    def put(self, recording: Recording) -> None:
        """Give the recording this rate."""
        recording.sfreq = self.sfreq
        recording.learn(RATE, self.origin, f"The rate is {self.sfreq:g} Hz{self.evidence}.")
        if self.note:
            recording.notes.append(self.note)


def no_rate(cause: str, likeliest: float = _RATE_TO_TRY) -> ReadingError:
    """Return the error that asks for the rate."""
    return ReadingError(f"{cause} Give --sfreq, in Hz.", Proposal(RATE, f"{likeliest:g}", "HZ"))


def stated_rate(of_file: Sequence[float], given: float | None) -> Rate | None:
    """Return the user's rate, or else the one that the file states."""
    rates = list(dict.fromkeys(of_file))
    if given:
        return Rate(
            given, USER, overruled_rate(rates[0], given) if rates and given not in rates else ""
        )
    if len(rates) > 1:
        raise no_rate(f"It states {spoken([f'{rate:g}' for rate in rates])} Hz.", rates[0])
    return Rate(rates[0], FILE) if rates else None


def rates_in_header(text: str) -> list[float]:
    """Return the sampling rates in the text above a table, but not those of other sensors."""
    rates, of_eeg = [], []
    for match in _SETTING.finditer(text):
        number, is_kilo = match["number"], match["kilo"] or match["kilo_after"]
        mark = open_mark([number])
        rate = parse_number(number, mark or decimal_mark([number]))
        if is_kilo:
            rate *= 1000
        elif mark and rate < LOWEST_RATE:  # 250,000 Hz has decimals, and 1,000 Hz has not
            rate = parse_number(number, other_mark(mark), whole=True)
        if rate >= LOWEST_RATE and kind_of_name(match["of"]) == "eeg":
            rates.append(rate)
            if match["of"].casefold() in ("eeg", "exg"):
                of_eeg.append(rate)
    return of_eeg or rates
