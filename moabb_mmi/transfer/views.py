"""The views of TS+MMI, for one recording after another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.transfer.space import Space
from moabb_mmi.tsmmi.tangent import LOG_UNIT_STEP
from moabb_mmi.tsmmi.views import DetailedCovariances


class RecordingCovariances(DetailedCovariances):
    """:class:`~moabb_mmi.tsmmi.DetailedCovariances` that can be fitted on each recording in turn.

    The components of the fine views stay those of the first recording, so that the views of all
    recordings can be compared. The parameters and attributes are those of its parent.
    """

    _shared_components: Floats | None = None
    target_space_: Space | None = None

    def transform(self, X: Any) -> Floats:
        """Return the covariances; warn if they are not of the kind that the target's were."""
        matrices = super().transform(X)
        if self.target_space_:  # the tangent step undoes a change between volts and microvolts
            self.target_space_.warn_unless_holds(np.asarray(matrices)[:, 0], LOG_UNIT_STEP)
        return matrices

    def read_sources(self, X: Any) -> NDArray[Any]:
        """Start anew, with the layout of X; return its trials as an array."""
        self._shared_components = None
        return self._read_layout(X)

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Fit on one recording, and return its covariances."""
        self._shared_components = None
        self.target_space_ = None
        return super().fit_transform(X, y)

    def learn_recording(self, trials: NDArray[Any]) -> tuple[Floats, Indices]:
        """Fit on a recording's usable trials, silently; return their covariances and places."""
        kept = np.arange(len(trials))
        matrices = self._learn(trials)
        while len(self.unusable_trials_):
            kept = np.delete(kept, self.unusable_trials_)
            matrices = self._learn(trials[kept])
        self._shared_components = self.components_
        return matrices, kept

    def apply(self, trials: NDArray[Any]) -> Floats:
        """Return the covariances of an array in the fitted layout, silently."""
        return self._shrink(self._sample_covariances(trials), trials)

    def _count_fine_views(self) -> tuple[int, int]:
        return 5, 3  # fewer bands than TS+MMI's, since people differ in their exact frequencies

    def _fit_to(self, matrices: Floats, n_times: int) -> None:
        if self._shared_components is None:
            super()._fit_to(matrices, n_times)
