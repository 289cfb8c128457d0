"""One subject's trials as covariances, which every fold and method then shares."""

from dataclasses import dataclass

import numpy as np

from moabb_mmi.covariances import PAPER_BANDS
from moabb_mmi.report.paper.published import CLASSES

CSP_BAND = ((8, 30),)
FILTER_BANK = PAPER_BANDS
N_FOLDS = 5


@dataclass(frozen=True)
class Trials:
    """Covariances of shape (trials, bands, channels, channels), or None for absent bands."""

    csp: np.ndarray | None
    filter_bank: np.ndarray | None
    labels: np.ndarray
    sessions: np.ndarray

    def __post_init__(self) -> None:
        for session in (1, 2):
            for label in CLASSES:
                count = np.sum((self.sessions == session) & (self.labels == label))
                if count < N_FOLDS:
                    raise ValueError(
                        f"Session {session} has {count} trials of {label}. Each class needs at "
                        f"least {N_FOLDS} in both sessions, one for each fold."
                    )

    def covariances(self, method: str) -> np.ndarray | None:
        """Return the covariances that a method works on."""
        return self.csp if method == "CSP" else self.filter_bank
