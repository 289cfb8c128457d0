"""The real recordings as arrays, with folds that leave out whole runs or stretches of time."""

from typing import NamedTuple

import numpy as np
import real_data

_TRIALS_IN_A_RUN = 15


class Recording(NamedTuple):
    subject: int
    X: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    folds: np.ndarray
    sfreq: int

    def imagery(self) -> "Recording":
        """Keep the motor channels, from 1 s after the cue."""
        return self._replace(X=real_data.imagery_of(self.X, self.sfreq))


def physionet(subject: int, n_classes: int) -> Recording:
    X, y = real_data.physionet(subject, real_data.FOUR_CLASSES[:n_classes])
    runs = np.arange(len(y)) // _TRIALS_IN_A_RUN
    return Recording(subject, X, y, runs, runs % 3, real_data.PHYSIONET_RATE)


def in_fifths(subject: int, session: int) -> Recording:
    X, y = real_data.epoch_session(subject, session)
    fifths = np.arange(len(y)) * 5 // len(y)
    return Recording(subject, X, y, fifths, fifths, real_data.EPOCHS_RATE)


def tasks(is_held_out: bool) -> dict[str, list[Recording]]:
    """Return the design recordings of each task, or the held-out ones."""
    if is_held_out:
        left_right = real_data.HELD_OUT_LEFT_RIGHT_SUBJECTS
        four_classes, sessions = real_data.HELD_OUT_FOUR_CLASS_SUBJECTS, [4, 5]
    else:
        left_right, four_classes = real_data.LEFT_RIGHT_SUBJECTS, real_data.FOUR_CLASS_SUBJECTS
        sessions = [1, 2, 3]
    return {
        "PhysioNet, left or right": [physionet(subject, 2) for subject in left_right],
        "PhysioNet, four classes": [physionet(subject, 4) for subject in four_classes],
        "2b": [in_fifths(subject, session) for subject in range(1, 10) for session in sessions],
    }
