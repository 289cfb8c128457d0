"""The classes and the window that recordings have of their own."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from moabb_mmi.data.recordings.advice import check_readable
from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.in_memory import IN_MEMORY
from moabb_mmi.data.recordings.layout import Layout
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.suggestion import usual_end


class _Unset(int):
    """A zero that nobody typed."""


UNSET = _Unset()


def readable(files: Iterable[RecordingFile]) -> Iterator[Recording]:
    """Yield the content of the files that can be read."""
    for file in files:
        with suppress(ValueError, OSError):
            yield file.read()


def own_classes(layout: Layout) -> dict[str, str]:
    """Return the classes that the files' names have, or else their epochs."""
    names = {file.named_class for file in layout.files() if file.named_class}
    names = names or _classes_of_epochs(layout)
    if not names:
        check_readable(layout)
        raise ValueError(
            "--data needs --events, such as left_hand=T1 right_hand=T2. "
            "`moabb-mmi inspect FOLDER` lists the markers."
        )
    return {name: name for name in sorted(names)}


def _classes_of_epochs(layout: Layout) -> set[str]:
    """Return the epochs' classes. In a folder, the search ends at the first continuous file."""
    names: set[str] = set()
    for recording in readable(layout.files()):
        if recording.epoch_times:
            names |= {plain(marker.text) for marker in recording.markers}
        elif layout.kind != IN_MEMORY:
            break
    return names


def own_window(layout: Layout, tmin: float | None, tmax: float | None) -> tuple[float, float]:
    """Complete a window from the first epochs, or from files that are each one trial."""
    if tmin is UNSET or tmax is None:
        start, end = _stored_window(layout)
        tmin = start if tmin is UNSET else tmin
        tmax = end if tmax is None else tmax
    if tmax is None:
        check_readable(layout)
        raise ValueError(
            "The files do not say how long a trial lasts. Give its end in seconds after "
            "the marker, as in --tmax 3 (tmax= in Python)."
        )
    tmin = tmin or 0
    if not -math.inf < tmin < tmax < math.inf:
        raise ValueError(f"--tmax ({tmax:g} s) must be later than --tmin ({tmin:g} s).")
    return float(tmin), float(tmax)


def _stored_window(layout: Layout) -> tuple[float, float | None]:
    """Return the start and the end of the recordings' own trials. Continuous ones have no end."""
    recordings = readable(layout.files())
    if layout.kind == IN_MEMORY:
        windows = (recording.epoch_times for recording in recordings if recording.epoch_times)
        return next(windows, (0.0, None))
    first = next(recordings, None)
    if first and first.epoch_times:
        # A file's epochs are usually cut wider than the trial, to spare it the filter's edges.
        return max(first.epoch_times[0], 0), first.epoch_times[1]
    if first and first.stored_window:
        return max(first.stored_window[0], 0), usual_end(chain([first], recordings))
    return 0.0, None


def available_window(layout: Layout) -> tuple[float, float]:
    """Return the seconds after a marker that the first file holds; continuous ones hold any."""
    first = next(readable(layout.files()), None)
    return (first and first.stored_window) or (-math.inf, math.inf)
