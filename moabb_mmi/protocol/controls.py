"""Controls: a study's trials cut down to where imagery is, or to where it cannot be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from moabb_mmi.protocol.metrics import Metric

LEVELS = ("none", "quick", "all")
SHORTEST_WINDOW = 0.5
QUICK_DECODER, EYES_DECODER = "quick decoder", "slow voltage"

Window = tuple[float, float]

# A control explains a good part of a score if it has this share of the score's lead over chance.
_GOOD_PART = 0.6
_SMALL_PART = 1 / 3
_STANDARD_ERRORS = 2.5


@dataclass(frozen=True)
class Control:
    """A set of ``channels``, or all, and a ``window`` in seconds after the cue, or the study's.

    A control that ``has_own_window`` is cut from the recordings anew; any other from the trials.
    """

    name: str
    description: str
    channels: str | None = None
    window: Window = (-math.inf, math.inf)
    has_own_window: bool = False

    def window_within(self, available: Window) -> Window | None:
        """Return the part of its window that is available, unless that is too short."""
        start, end = max(self.window[0], available[0]), min(self.window[1], available[1])
        # A window of epochs ends with its last sample, a little short of its round length.
        return (start, end) if end - start >= 0.95 * SHORTEST_WINDOW else None


WHOLE = Control("whole", "the whole trial")
IMAGERY = Control("imagery", "the motor channels, from 1 s after the cue", "motor", (1, math.inf))
CUE = Control("cue", "the first 0.5 s", window=(0, 0.5))
RIM = Control("rim", "the forehead and the temples", "rim")
BACK = Control("back", "the occipital channels", "back")
BEFORE = Control("before", "the time before the cue", window=(-1.5, 0), has_own_window=True)
EYES = Control("eyes", "the slow voltage at the forehead", "forehead", (-0.5, 1), True)
CONTROLS = {control.name: control for control in (IMAGERY, CUE, RIM, BACK, BEFORE, EYES)}


@dataclass(frozen=True)
class Evidence:
    """A data set's mean ``scores`` by control, ``WHOLE`` included.

    ``error`` is the standard error of such a mean at ``chance``. ``motor_at_cue`` is the score of
    the first short window on the motor channels, and ``motor_later`` that of those from 1 s on.
    """

    scores: Mapping[str, float]
    chance: float
    error: float
    motor_at_cue: float | None = None
    motor_later: float | None = None

    @property
    def is_imagery_at_cue(self) -> bool:
        """Whether the first moments score as the motor channels do, then and later.

        So they do if the trials begin when the imagery has, and no cue is to blame.
        """
        if self.motor_later is None:
            return False
        # Two sets of channels at one time share much of their noise, and two times do not.
        return not (
            self._cue_exceeds(self.motor_later, 2.8) or self._cue_exceeds(self.motor_at_cue, 1.3)
        )

    def _cue_exceeds(self, other: float | None, n_errors: float) -> bool:
        if other is None:
            return False
        cue = self.scores[CUE.name]
        level = min((cue + other) / 2, 0.98)
        scale = math.sqrt(level * (1 - level) / (self.chance * (1 - self.chance)))
        return cue - other > n_errors * scale * self.error


def verdict(evidence: Evidence, metric: Metric) -> str:
    """Say what other than imagery explains a good part of a score, if anything does."""
    scores, chance, error = evidence.scores, evidence.chance, evidence.error
    leads = {name: score - chance for name, score in scores.items()}
    whole, noise = leads.get(WHOLE.name, 0), _STANDARD_ERRORS * error

    def told(control: Control) -> str:
        return f"{metric.text(scores[control.name])}{metric.suffix} on {control.description}"

    rivals = [
        control
        for control in (CUE, EYES)
        if leads.get(control.name, 0) > max(noise, _GOOD_PART * whole)
    ]
    if CUE in rivals and evidence.is_imagery_at_cue:
        rivals.remove(CUE)
    imagery = leads.get(IMAGERY.name, math.inf)
    if rivals:
        cause = "The eyes or a response to the cue can explain a good part of the score."
    elif imagery < _SMALL_PART * whole and whole - imagery > math.sqrt(2) * noise:
        cause = "Little of the score is left where imagery shows, so it may be eyes or muscles."
    else:
        return ""
    shown = [control for control in (WHOLE, *rivals, IMAGERY) if control.name in scores]
    figures = "; ".join(map(told, shown))
    return f"{cause} A quick decoder’s mean {metric.label} is {figures}."
