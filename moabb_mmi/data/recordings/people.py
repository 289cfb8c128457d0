"""Parts a table or an array that holds several people, as a column such as ``subject`` tells."""

import numpy as np

from moabb_mmi.data.recordings.facts import FILE, PATTERN
from moabb_mmi.data.recordings.recording import Recording
from moabb_mmi.data.recordings.trial_columns import SUBJECT
from moabb_mmi.names import listed


def take_person(recording: Recording, person: str | None) -> None:
    """Keep one person's trials. Without a ``person``, only note whom the recording holds."""
    column = recording.trial_columns.pop(SUBJECT, None)
    if column is None or len(set(column.values)) < 2:
        return
    if person is None:
        recording.people = list(dict.fromkeys(column.values))
        recording.notes.append(
            f"A column names the people {listed(recording.people, 4)}, but they are scored as one. "
            "Give each a file or an entry of data= of their own."
        )
        return
    recording.markers = [
        marker for marker in recording.markers if column.value_at(marker.sample, 1) == person
    ]
    if PATTERN not in recording.facts:
        recording.learn(PATTERN, FILE, "A column names the people.")
    if recording.epoch_times and recording.markers:
        _crop_to_markers(recording, recording.epoch_times[0] * recording.sfreq)


def _crop_to_markers(recording: Recording, to_start: float) -> None:
    """Drop the epochs before the first marker and after the last, which are other people's."""
    starts = [round(marker.sample + to_start) for marker in recording.markers]
    edges = recording.edges()
    first, end = min(starts), edges[np.searchsorted(edges, max(starts), "right")]
    recording.data = recording.data[:, first:end].copy()
    recording.breaks = (edges - first).tolist()
    recording.bad_spans = [
        (start - first, stop - first, text) for start, stop, text in recording.bad_spans
    ]
    recording.move_cues(-first)
