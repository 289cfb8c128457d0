"""From a subject's folds to each session's predictions, scores and chance levels."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from moabb_mmi._validation import Indices
from moabb_mmi.data.datasets import Problem
from moabb_mmi.protocol.evaluations import BY_RUN, SHUFFLED, Evaluation, Mode
from moabb_mmi.protocol.metrics import METRICS
from moabb_mmi.protocol.predictions import Predictions
from moabb_mmi.protocol.scores import as_moabb_stores, score
from moabb_mmi.protocol.settings import Settings
from moabb_mmi.study.answers import predictions_of
from moabb_mmi.study.binding import BoundPipeline, bind
from moabb_mmi.study.chance import chance_levels
from moabb_mmi.study.fitting import FoldResult, Learner, fit_and_predict
from moabb_mmi.study.inputs import possible_inputs
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.probe import AdaptationProbe
from moabb_mmi.study.routing import takes
from moabb_mmi.study.sessions import Sessions
from moabb_mmi.study.splits import Fold, Scheme, Splitter

Row = dict[str, Any]

_NO_ARRAYS = re.compile("ndarray|epochs", re.IGNORECASE)


@dataclass(frozen=True)
class Scorer:
    """Scores one pipeline on the sessions of a splitter, in one evaluation and mode."""

    file: PipelineFile
    problem: Problem
    settings: Settings
    evaluation: Evaluation
    mode: Mode
    splitter: Splitter
    _probe: AdaptationProbe = field(default_factory=AdaptationProbe)
    _bound: dict[tuple[str, ...], BoundPipeline] = field(default_factory=dict)

    @property
    def sessions(self) -> Sessions:
        return self.splitter.sessions

    def pipeline(self, classes: tuple[str, ...] | None = None) -> BoundPipeline:
        """Return the pipeline for these trials, and for all classes or some."""
        classes = classes or self.problem.events
        if classes not in self._bound:
            problem, sfreq = replace(self.problem, events=classes), self.sessions.trials.sfreq
            band = (self.settings.preparation.fmin, self.settings.preparation.fmax)
            seed = self.settings.splitting.seed
            self._bound[classes] = bind(self.file, problem, sfreq, seed, band)
        return self._bound[classes]

    def rows(self) -> list[Row]:
        """Return the rows. One whose shuffled folds can mislead holds the row by run too."""
        splitter, evaluation, mode = self.splitter, self.evaluation, self.mode
        takes_target = takes(self.pipeline().estimator, "X_target_labeled")
        rows = self._scored(splitter.schemes(evaluation, mode, takes_target))
        by_run: dict[Any, Row] = {}
        if evaluation.is_within and self.settings.splitting.kind == SHUFFLED:
            for session in self.sessions.rows:
                if self.sessions.design(session).needs_sound_folds:
                    by_run |= self._scored(splitter.within(session, mode, BY_RUN))
        for key, row in rows.items():
            design = self.sessions.design(row["session"])
            row["confound"], row["p_alternation"] = design.confound, design.p_alternation
            row["unshuffled"] = by_run.get(key)
        return list(rows.values())

    def sound_rows(self) -> list[Row]:
        """Return a row for each session on the folds to believe, and no other."""
        takes_target = takes(self.pipeline().estimator, "X_target_labeled")
        schemes = self.splitter.sound_schemes(self.evaluation, self.mode, takes_target)
        return list(self._scored(schemes).values())

    def _scored(self, schemes: Iterable[Scheme]) -> dict[Any, Row]:
        """Return the rows of these schemes, by their session and point of a learning curve."""
        rows = {}
        for scheme in schemes:
            for row in self._scheme_rows(scheme):
                rows[row["session"], *scheme.point.values()] = row
        return rows

    def _scheme_rows(self, scheme: Scheme) -> Iterator[Row]:
        """Yield a row for each session that the folds test."""
        trials = self.sessions.trials
        learner, first = self._first_fit(scheme)
        results = [first, *(self._fit(learner, scheme, fold) for fold in scheme.folds[1:])]
        answers = [result.answers for result in results]
        predictions = predictions_of(scheme.tests, answers, self.sessions.codes)
        count = self.settings.splitting.used_by(self.evaluation, self.mode).permutations
        levels = chance_levels(learner, scheme, self.sessions, answers, count)
        shared = scheme.point | {
            "time": as_moabb_stores(float(np.mean([result.seconds for result in results]))),
            "choices": [result.choices for result in results],
            "channels": len(trials.channels.names),
            "channels_left_out": ",".join(trials.channels.left_out),
            "departures": "; ".join(trials.departures),
            "uses_target": self._probe.is_adaptive or self._takes_the_offer(learner),
        }
        sessions = scheme.sessions[scheme.tested]
        for session in dict.fromkeys(sessions):
            is_tested = sessions == session
            row = self._session_row(
                scheme, str(session), scheme.tested[is_tested], predictions.rows(is_tested)
            )
            yield shared | row | {"chance": levels.get(session, {})}

    def _session_row(
        self, scheme: Scheme, session: str, tested: Indices, predictions: Predictions
    ) -> Row:
        trials, session_rows = self.sessions.trials, self.sessions.rows[session]
        folds = predictions.folds()
        # Within a session, MOABB counts all its trials; else those of the training.
        is_whole = scheme.is_within and not scheme.point
        class_counts = Counter(trials.y[np.unique(tested)].tolist())
        return {
            "session": session,
            "samples": len(session_rows) if is_whole else len(scheme.folds[0].train),
            "samples_test": len(tested) // len(folds),
            "n_classes": max(len(np.unique(fold.label)) for fold in folds),
            "class_counts": json.dumps(class_counts, sort_keys=True, ensure_ascii=False),
            "n_groups": len(set(self.sessions.groups[tested])),
            "scores": {metric: as_moabb_stores(score(predictions, metric)) for metric in METRICS},
            "predictions": {
                "run": trials.metadata["run"].to_numpy()[tested].tolist(),
                "trial": (tested - session_rows.min()).tolist(),
                "group": trials.metadata["group"].to_numpy()[tested].tolist(),
                **{name: column.tolist() for name, column in predictions.columns().items()},
            },
        }

    def _first_fit(self, scheme: Scheme) -> tuple[Learner, FoldResult]:
        """Find the form of the trials that the pipeline takes, by trying its first fold."""
        trials, seed = self.sessions.trials, self.settings.splitting.seed
        # MOABB numbers only the classes that it trains on.
        pipeline = self.pipeline(tuple(sorted(set(trials.y[scheme.folds[0].train].tolist()))))
        errors = []
        for inputs, estimator in possible_inputs(pipeline, trials, self.problem):
            learner = Learner(estimator, pipeline.grid, inputs, self.problem, seed)
            try:
                return learner, self._fit(learner, scheme, scheme.folds[0])
            except Exception as error:
                errors.append(error)
        # If it only refused the arrays, its trouble with the Epochs is the one to tell.
        raise errors[-1] if _NO_ARRAYS.search(str(errors[0])) else errors[0]

    def _fit(self, learner: Learner, scheme: Scheme, fold: Fold) -> FoldResult:
        y = self.sessions.codes
        inspect = partial(self._probe.inspect, learner, fold, y)
        return fit_and_predict(learner, scheme, fold, y, inspect)

    def _takes_the_offer(self, learner: Learner) -> bool | None:
        """Tell whether the pipeline uses the target's trials; None if it is offered none."""
        if self.mode.is_curve:
            return True
        if not self.mode.share:
            return None
        offer = "X_target_labeled" if self.mode.is_labeled else "X_target_unlabeled"
        return takes(learner.estimator, offer)
