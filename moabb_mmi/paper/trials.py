"""One subject's trials as covariances, which every fold and method then shares."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from moabb_mmi.covariances import PAPER_BANDS, BandCovariances
from moabb_mmi.data.bnci2014_001 import SFREQ
from moabb_mmi.paper.published import CLASSES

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

    @classmethod
    def from_signals(cls, signals: np.ndarray, labels: np.ndarray, sessions: np.ndarray) -> Self:
        """Take the plain sample covariances, each of which depends on its own trial alone."""
        csp = BandCovariances(CSP_BAND, SFREQ, "scm").fit_transform(signals)
        filter_bank = BandCovariances(FILTER_BANK, SFREQ, "scm").fit_transform(signals)
        return cls(csp, filter_bank, labels, sessions)

    def covariances(self, method: str) -> np.ndarray | None:
        """Return the covariances that a method works on."""
        return self.csp if method == "CSP" else self.filter_bank
