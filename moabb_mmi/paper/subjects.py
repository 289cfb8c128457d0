"""The unit of a reproduction's work: every fold and method for one subject."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moabb_mmi._run.fingerprint import code_fingerprint, digest, file_digest
from moabb_mmi._run.tasks import Failure, Outcome, Task, recording_warnings
from moabb_mmi.data.bnci2014_001 import SESSION_TRIALS
from moabb_mmi.paper.inputs import SubjectFiles
from moabb_mmi.paper.scoring import count_outcomes


@dataclass(frozen=True, eq=False)
class SubjectTask(Task):
    """One subject's part of the protocol."""

    source: SubjectFiles
    methods: tuple[str, ...]
    repeats: int
    seed: int

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input file."""
        return {path.name: file_digest(path) for path in self.source.files}

    @cached_property
    def key(self) -> str:
        settings = [self.source.subject, self.methods, self.repeats, self.seed]
        return digest([settings, list(self.checksums.values()), code_identity()])

    @property
    def name(self) -> str:
        return f"subject-{self.source.subject}"

    @property
    def group(self) -> str:
        return f"Subject {self.source.subject}"

    def failure(self, kind: str, message: str, traceback: str = "") -> Failure:
        return Failure("", self.source.subject, None, None, kind, message, traceback)

    def compute(self, stored: Collection[str]) -> Outcome:
        if stored:
            return Outcome(is_reused=True)
        with recording_warnings() as messages:
            trials = self.source.load()
            if all(trials.covariances(method) is None for method in self.methods):
                raise ValueError(
                    f"{self.source.files[0].name} lacks the bands for {', '.join(self.methods)}. "
                    "CSP needs one broad band, and every other method the four bands of the "
                    "filter bank."
                )
            subject = self.source.subject
            outcomes = count_outcomes(trials, subject, self.methods, self.repeats, self.seed)
        counts = np.bincount(trials.sessions)[1:].tolist()
        if counts != [SESSION_TRIALS, SESSION_TRIALS]:
            messages.append(
                f"The sessions have {counts[0]} and {counts[1]} trials; "
                f"the paper's have {SESSION_TRIALS} each."
            )
        return Outcome({"outcomes": outcomes, "warnings": messages})


def code_identity() -> dict[str, str]:
    """Identify the libraries, the estimators and the protocol's own code."""
    return code_fingerprint(["moabb_mmi"], __name__)
