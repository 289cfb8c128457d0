"""Tells when new trials are not in the space or the unit of those that a decoder was adapted to."""

import warnings
from typing import NamedTuple, Self

import numpy as np

from moabb_mmi._validation import DataWarning, Floats
from moabb_mmi.geometry import mean_shape, traces, whitener

# Limits of the root mean square of the log eigenvalues of one mean covariance against another.
# The mean of few trials strays further, by the second limit over the root of their number.
_FARTHEST_SESSION = 0.8
_FARTHEST_TRIAL = 2.0
# Beyond this lies no other person, but another unit.
FARTHEST_PERSON = 5.0


class Space(NamedTuple):
    """The typical covariance of some trials, and how far that of new ones may lie."""

    whitening: Floats
    n_trials: int
    limit: float

    @classmethod
    def of(cls, matrices: Floats, limit: float = _FARTHEST_SESSION) -> Self:
        """Return the space of covariances, (trials, channels, channels)."""
        typical = _typical(matrices)
        whitening = whitener(typical)
        power = traces(whitening @ typical @ whitening.T) / len(whitening)
        return cls(whitening / np.sqrt(power), len(matrices), limit)

    def distance(self, matrices: Floats, log_unit: float | None = None) -> float:
        """Return how far their typical covariance lies, but for multiples of a log power."""
        values = np.linalg.eigvalsh(self.whitening @ _typical(matrices) @ self.whitening.T)
        logs = np.log(np.maximum(values, 1e-3 * np.median(np.abs(values)) + 1e-300))
        if log_unit:
            logs -= log_unit * np.round(logs.mean() / log_unit)
        return float(np.sqrt(np.mean(logs**2)))

    def warn_unless_holds(self, matrices: Floats, log_unit: float | None = None) -> None:
        """Warn if new trials plainly lie elsewhere."""
        matrices = matrices[traces(matrices) > 0]
        if not matrices.size:
            return
        limit = self.limit + _FARTHEST_TRIAL / np.sqrt(min(len(matrices), self.n_trials))
        if self.distance(matrices, log_unit) > limit:
            warnings.warn(
                "These trials are in another space or unit than those that fit adapted "
                "to, so their predictions may be no better than chance. Prepare both in the "
                "same way. Behind other steps, the target's trials skip those unless the Pipeline "
                'has transform_input=["X_target_unlabeled", "X_target_labeled"].',
                DataWarning,
                stacklevel=4,
            )


def _typical(matrices: Floats) -> Floats:
    shape = mean_shape(matrices)
    return shape * np.median(traces(matrices)) / np.trace(shape)
