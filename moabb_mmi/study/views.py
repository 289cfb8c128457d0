"""The part of the loaded trials that a control scores."""

from dataclasses import replace

import numpy as np

from moabb_mmi.data.channels import Selection
from moabb_mmi.data.joining import Trials
from moabb_mmi.protocol.channel_sets import CHANNEL_SETS, members
from moabb_mmi.protocol.controls import EYES, SHORTEST_WINDOW, Control

# The eyes have turned by then. Without time before the cue, its first moments are the baseline.
_GAZE_SETTLED, _EARLIEST_GAZE = 0.3, 0.1


class NotPossible(ValueError):
    """The channels' names or the window do not allow a control."""


def part_of(trials: Trials, control: Control, start: float) -> tuple[list[int], slice]:
    """Return a control's channels and samples, in trials that begin ``start`` s after the cue."""
    names = list(trials.channels.names)
    chosen = members(control.channels, names) if control.channels else names
    if control.channels and not chosen:
        raise NotPossible(f"no channel has a name of {CHANNEL_SETS[control.channels][0]}")
    end = start + (trials.X.shape[2] - 1) / trials.sfreq
    window = control.window_within((start, end))
    if window is None:
        raise NotPossible(
            f"the trials, from {start:.3g} to {end:.3g} s after the cue, hold less than "
            f"{SHORTEST_WINDOW:g} s of it"
        )
    first, last = (round((time - start) * trials.sfreq) for time in window)
    return [names.index(name) for name in chosen], slice(first, last + 1)


def view(trials: Trials, control: Control, start: float) -> Trials:
    """Return the trials that a control scores."""
    channels, samples = part_of(trials, control, start)
    X, offset = trials.X[:, :, samples], samples.start / trials.sfreq
    if control.channels:
        X = X[:, channels]
    if control == EYES:
        X = _slow_voltage(X, start + offset + np.arange(X.shape[2]) / trials.sfreq)
    return replace(
        trials,
        X=X,
        channels=Selection(tuple(trials.channels.names[row] for row in channels)),
        tmin=trials.tmin + offset,
        locations=[trials.locations[row] for row in channels],
    )


def _slow_voltage(X: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return how far each channel's voltage has moved since the cue, as trials of one sample."""
    is_baseline = times <= (0 if times[0] < 0 else times[0] + _EARLIEST_GAZE)
    after, before = X[:, :, times >= _GAZE_SETTLED], X[:, :, is_baseline]
    return after.mean(axis=2, keepdims=True) - before.mean(axis=2, keepdims=True)


def first_sample(X: np.ndarray) -> np.ndarray:
    """Return trials of one sample as features."""
    return X[:, :, 0]
