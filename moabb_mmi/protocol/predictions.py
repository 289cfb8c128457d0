"""What a pipeline said of single trials."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from moabb_mmi._formatting import Floats, Indices


@dataclass(frozen=True, eq=False)
class Predictions:
    """One row for each tested trial. Classes are indices into the columns of ``probabilities``.

    ``decision`` is the evidence for the second of two classes, which unlike a probability does
    not round to ties. What a pipeline does not give is NaN.
    """

    fold: Indices
    label: Indices
    predicted: Indices
    probabilities: Floats
    decision: Floats
    classes: tuple[str, ...] = ()

    def columns(self) -> dict[str, Any]:
        """Return the arrays by name."""
        return {name: column for name, column in vars(self).items() if name != "classes"}

    def rows(self, chosen: np.ndarray) -> Self:
        """Return some of the trials."""
        return replace(self, **{name: column[chosen] for name, column in self.columns().items()})

    def folds(self) -> list[Self]:
        """Return the trials of each fold."""
        return [self.rows(self.fold == fold) for fold in np.unique(self.fold)]
