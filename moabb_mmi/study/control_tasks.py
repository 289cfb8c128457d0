"""The tasks of the controls. What they cannot score is skipped with its reason; no run fails."""

import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import mne

from moabb_mmi._run.fingerprint import code_fingerprint, differences, digest
from moabb_mmi._run.tasks import Outcome, describe, recording_warnings
from moabb_mmi.data.joining import Trials
from moabb_mmi.protocol.controls import IMAGERY, QUICK_DECODER, Control
from moabb_mmi.protocol.evaluations import NO_ADAPTATION, WITHIN
from moabb_mmi.study.binding import modules_beside
from moabb_mmi.study.scoring import Scorer
from moabb_mmi.study.sessions import Sessions
from moabb_mmi.study.splits import Splitter
from moabb_mmi.study.survey import Survey
from moabb_mmi.study.tasks import Scoring, SubjectTask
from moabb_mmi.study.views import NotPossible, view

_NO_SOUND_FOLDS = "no sound folds can be made"


def _own_code() -> dict[str, str]:
    return code_fingerprint([], __name__)


@dataclass(frozen=True, eq=False)
class Surveying(SubjectTask):
    """The quick controls of a subject's sessions, and what the page shows of their EEG.

    It works within each session, on the trials that are loaded for its ``evaluation``.
    """

    code: dict[str, str] = field(default_factory=_own_code)

    @property
    def pipeline(self) -> str:
        return QUICK_DECODER

    @cached_property
    def key(self) -> str:
        data = [self.dataset, self.subject, self.problem.events, self.problem.cue]
        return digest([data, self.settings.key(WITHIN, NO_ADAPTATION), self.code])

    @property
    def cost(self) -> tuple[Hashable, float]:
        return (self.dataset, QUICK_DECODER), 1

    def _other_code(self) -> list[str]:
        return differences(_own_code(), self.code)

    def compute(self, stored: Collection[str]) -> Outcome:
        joined, _ = self.supply.trials(self.evaluation, self.subject)
        parts = [trials for trials in joined if isinstance(trials, Trials)]
        outcome = Outcome(data=digest([trials.digest for trials in parts]))
        outcome.is_reused = outcome.data in stored
        if parts and not outcome.is_reused:
            with recording_warnings():  # the pipelines' tasks warn of the same
                outcome.result = self._survey(parts)
        return outcome

    def _survey(self, parts: list[Trials]) -> dict[str, Any]:
        rows: list[dict[str, Any]] = []
        eeg = []
        skipped: dict[str, str] = {}
        for trials in parts:
            sessions = Sessions(trials, self.subject, self.problem.events)
            splitter = Splitter(sessions, self.settings.splitting)
            for scheme in splitter.sound_schemes(WITHIN, NO_ADAPTATION):
                survey = Survey(sessions, scheme, self.settings.preparation, self.start)
                rows += survey.controls()
                eeg.append(survey.eeg())
                skipped |= survey.skipped
        if not eeg:
            skipped[IMAGERY.name] = _NO_SOUND_FOLDS
        return {"rows": rows, "skipped": skipped, "eeg": eeg}


@dataclass(frozen=True, eq=False)
class ControlScoring(Scoring):
    """One pipeline's scores under a control. Its settings are those that load its trials."""

    control: Control

    @cached_property
    def key(self) -> str:
        return digest([self._dependencies(), self.control.name, self.problem.cue, _own_code()])

    def compute(self, stored: Collection[str]) -> Outcome:
        joined, notes = self.supply.trials(self.evaluation, self.subject)
        parts = [trials for trials in joined if isinstance(trials, Trials)]
        outcome = Outcome(data=digest([trials.digest for trials in parts]))
        outcome.is_reused = outcome.data in stored
        causes = [failure for failure in notes.failures if failure.subject == self.subject]
        if not parts and causes and self.control.has_own_window:
            # Not stored, since the files may be mended.
            outcome.warnings.append(f"its trials cannot be loaded ({causes[0].message})")
        elif parts and not outcome.is_reused:
            outcome.result = self._controlled(parts)
        return outcome

    def _controlled(self, parts: list[Trials]) -> dict[str, Any]:
        file, rows, reason = self.candidate.file, [], ""
        with modules_beside(file), mne.use_log_level("WARNING"), recording_warnings():
            for trials in parts:
                try:
                    rows += self._rows(view(trials, self.control, self.start))
                except NotPossible as error:
                    reason = str(error)
                except Exception as error:
                    reason = f"{file.name} fails on it ({describe(error)[0]})"
        if not rows:
            reason = reason or _NO_SOUND_FOLDS
        return {"rows": rows, "skipped": {self.control.name: reason} if reason else {}}

    def _rows(self, trials: Trials) -> list[dict[str, Any]]:
        sessions = Sessions(trials, self.subject, self.problem.events)
        splitter = Splitter(sessions, self.settings.splitting)
        scorer = Scorer(
            self.candidate.file, self.problem, self.settings, self.evaluation, self.mode, splitter
        )
        return [
            {"session": row["session"], "control": self.control.name, "scores": row["scores"]}
            for row in scorer.sound_rows()
            if not all(map(math.isnan, row["scores"].values()))
        ]
