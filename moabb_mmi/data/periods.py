"""When the clocks of recordings tell their order."""

from collections.abc import Sequence
from itertools import pairwise

# The first and last moment of a recording by its own clock, in seconds, if it has one.
Period = tuple[float, float] | None
# Headers round to seconds, and EDF pads its last record.
_SLACK_SECONDS = 2


def follow_one_another(periods: Sequence[Period]) -> bool:
    """Tell whether several periods are known and apart. Else they show a conversion or default."""
    known = sorted(period for period in periods if period)
    return len(known) == len(periods) > 1 and all(
        start < next_start and end < next_start + _SLACK_SECONDS
        for (start, end), (next_start, _) in pairwise(known)
    )
