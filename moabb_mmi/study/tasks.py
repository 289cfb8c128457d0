"""The unit of a benchmark's work: one pipeline, one subject, one evaluation."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import mne

from moabb_mmi._run.fingerprint import code_fingerprint, differences, digest
from moabb_mmi._run.tasks import Failure, Outcome, Task, describe, recording_warnings
from moabb_mmi.data.joining import Trials
from moabb_mmi.names import Subject, safe_filename
from moabb_mmi.report.results.confounds import INSEPARABLE
from moabb_mmi.study.binding import BoundPipeline, bind, modules_beside
from moabb_mmi.study.design import confound_warning
from moabb_mmi.study.fitting import Fitter, takes
from moabb_mmi.study.pipeline_files import PipelineFile
from moabb_mmi.study.scoring import score_scheme
from moabb_mmi.study.settings import CALIBRATION, MODES, Splitting
from moabb_mmi.study.splits import Scheme, Splitter
from moabb_mmi.study.supply import Supply

PROTOCOL = __name__
# Windows allows a path 259 characters.
_LONGEST_PART = 32
_POINT = ("calibration_trials", "with_sources")
_WHERE = {
    "within": "within a session",
    "cross-session": "across sessions",
    "cross-subject": "across subjects",
}


@dataclass(frozen=True)
class Candidate:
    """A pipeline that can be built for a data set, as YAML and by the code behind it."""

    file: PipelineFile
    yaml: str
    code: dict[str, str]


@dataclass(frozen=True, eq=False)
class Scoring(Task):
    """The scores of one pipeline for one subject, in one evaluation and mode of adaptation."""

    supply: Supply
    candidate: Candidate
    splitting: Splitting
    evaluation: str
    adapt: str
    subject: Subject

    @property
    def dataset(self) -> str:
        return self.supply.problem.dataset.code

    @property
    def pipeline(self) -> str:
        return self.candidate.file.name

    @cached_property
    def key(self) -> str:
        sizes = self.splitting.calibration_trials if self.adapt == CALIBRATION else ()
        split = [
            self.splitting.cv(self.evaluation, self.adapt),
            self.adapt,
            sizes,
            self._permutations,
        ]
        data = [self.dataset, self.subject, self.supply.problem.events]
        preparation = asdict(self.supply.preparation)
        return digest(
            [
                data,
                preparation,
                split,
                self.splitting.seed,
                self.candidate.yaml if self.candidate.file.steps else "",
                self.candidate.file.identity,
                self.candidate.code,
            ]
        )

    @property
    def _permutations(self) -> int:
        return 0 if self.adapt == CALIBRATION else self.splitting.permutations

    @property
    def name(self) -> str:
        parts = (self.dataset, f"subject-{self.subject}", f"{self.pipeline}_{self.evaluation}")
        return "/".join(safe_filename(part, _LONGEST_PART) for part in parts)

    @property
    def group(self) -> str:
        held_out = " held out" * (self.evaluation == "cross-subject")
        return f"{self.dataset}, subject {self.subject}{held_out}"

    @property
    def cost(self) -> tuple[Hashable, float]:
        """The size is how many times a subject's worth of trials the task trains on."""
        problem, splitting = self.supply.problem, self.splitting
        sizes = {
            "within": (splitting.folds - 1) * splitting.repeats,
            "cross-session": problem.dataset.n_sessions - 1,
            "cross-subject": len(problem.subjects) - 1,
        }
        return (self.dataset, self.pipeline, self.adapt), sizes[self.evaluation]

    def failure(self, kind: str, message: str, traceback: str = "") -> Failure:
        pipeline = None if kind in ("download", "data") else self.pipeline
        return Failure(
            self.dataset, self.subject, self.evaluation, pipeline, kind, message, traceback
        )

    def check_worker(self) -> str | None:
        with modules_beside(self.candidate.file):
            other = differences(
                code_fingerprint(self.candidate.file.modules, PROTOCOL), self.candidate.code
            )
        cure = "Install the same, and restart it."
        return f"A worker has other code: {', '.join(other)}. {cure}" if other else None

    def compute(self, stored: Collection[str]) -> Outcome:
        joined, notes = self.supply.trials(self.evaluation, self.subject)
        outcome = Outcome(
            failures=[failure for failure in notes.failures if failure.subject == self.subject],
            warnings=list(notes.warnings.get(self.subject, ())),
        )
        parts = []
        for trials in joined:
            if isinstance(trials, ValueError):
                outcome.failures.append(self.failure("data", str(trials)))
            elif obstacle := self._obstacle(trials):
                outcome.failures.append(self.failure("data", obstacle))
            else:
                parts.append(trials)
                outcome.warnings[:0] = self._confound_warnings(self._splitter(trials))
                if trials.channels.left_out:
                    left_out = trials.channels.describe()
                    outcome.warnings.append(
                        f"Channels left out {_WHERE[self.evaluation]}: {left_out}."
                    )
        outcome.data = digest([trials.digest for trials in parts])
        outcome.is_reused = outcome.data in stored
        if parts and not outcome.is_reused:
            try:
                outcome.result = self._score(parts)
            except (Exception, SystemExit) as error:
                outcome.failures.append(self.failure("pipeline", *describe(error)))
        return outcome

    def _obstacle(self, trials: Trials) -> str | None:
        if self.evaluation == "cross-session" and trials.metadata["session"].nunique() < 2:
            return "It has one session, and cross-session needs two. Leave it out with --subjects."
        if self.evaluation == "cross-subject" and trials.metadata["subject"].nunique() < 2:
            return "No other subject could be loaded, and cross-subject needs two."
        return None

    def _splitter(self, trials: Trials) -> Splitter:
        return Splitter(trials, self.subject, self.supply.problem.events, self.splitting)

    def _confounds(self, splitter: Splitter) -> dict[str, str]:
        """Name what each session's classes follow, where the fit can exploit that."""
        if self.evaluation == "within":
            is_exposed = self.splitting.split == "shuffled"
        else:
            is_exposed = self.adapt == CALIBRATION or MODES[self.adapt][1]
        found = {name: splitter.design(name).confound for name in splitter.sessions}
        return {name: confound for name, confound in found.items() if confound and is_exposed}

    def _confound_warnings(self, splitter: Splitter) -> list[str]:
        confounds = self._confounds(splitter)
        return [
            confound_warning(
                kind,
                [name for name in confounds if confounds[name] == kind],
                self.evaluation == "within",
            )
            for kind in dict.fromkeys(confounds.values())
        ]

    def _score(self, parts: list[Trials]) -> dict[str, Any]:
        problem, rows, unscored, channels = self.supply.problem, [], [], {}
        with (
            modules_beside(self.candidate.file),
            mne.use_log_level("WARNING"),
            recording_warnings() as messages,
        ):
            pipeline = bind(self.candidate.file, problem, parts[0].sfreq, self.splitting.seed)
            for trials in parts:
                splitter = self._splitter(trials)
                for row in self._rows(splitter, pipeline):
                    rows.append(row)
                    channels[row["session"]] = trials.channels.names
                unscored += splitter.unscored
        return {
            "rows": rows,
            "unscored": unscored,
            "channels": channels,
            "sfreq": parts[0].sfreq,
            "yaml": pipeline.yaml,
            "warnings": messages,
            "code": self.candidate.code,
        }

    def _rows(self, splitter: Splitter, pipeline: BoundPipeline) -> Iterator[dict[str, Any]]:
        """Yield the rows; one whose shuffled folds can mislead holds the row by run too."""
        column, confounds = self.evaluation.removeprefix("cross-"), self._confounds(splitter)
        within = splitter.curve_within if self.adapt == CALIBRATION else splitter.within
        by_run: Iterable[Scheme] = ()
        schemes: Iterable[Scheme]
        if self.evaluation == "within":
            schemes = chain(*(within(name, self.splitting.split) for name in splitter.sessions))
            by_run = chain(
                *(within(it, "runs") for it in confounds if confounds[it] != INSEPARABLE)
            )
        elif self.adapt == CALIBRATION:
            schemes = splitter.curve_across(column, takes(pipeline.estimator, "X_target_labeled"))
        else:
            schemes = splitter.across(column, self.adapt, len(self.supply.problem.events) == 2)

        fitters: list[Fitter] = []

        def scored(schemes: Iterable[Scheme]) -> dict[Any, dict[str, Any]]:
            rows = (
                row for it in schemes for row in self._scheme_rows(it, splitter, pipeline, fitters)
            )
            return {(row["session"], *map(row.get, _POINT)): row for row in rows}

        rows, unshuffled = scored(schemes), scored(by_run)
        for key, row in rows.items():
            yield row | {
                "confound": splitter.design(key[0]).confound,
                "unshuffled": unshuffled.get(key),
            }

    def _scheme_rows(
        self, scheme: Scheme, splitter: Splitter, pipeline: BoundPipeline, earlier: list[Fitter]
    ) -> list[dict[str, Any]]:
        problem, trials = self.supply.problem, splitter.trials
        trained = tuple(sorted(set(trials.y[scheme.folds[0].train].tolist())))
        if trained != problem.events:  # MOABB numbers only the classes that it trains on
            pipeline = bind(
                self.candidate.file,
                replace(problem, events=trained),
                trials.sfreq,
                self.splitting.seed,
            )
        fitter = Fitter(pipeline, trials, problem, self.splitting.seed)
        if earlier:
            fitter.is_adaptive = earlier[-1].is_adaptive
        earlier.append(fitter)
        rows = list(score_scheme(scheme, fitter, splitter, self._permutations))
        shared = {
            "channels": len(trials.channels.names),
            "channels_left_out": ",".join(trials.channels.left_out),
            "uses_target": fitter.is_adaptive or self._uses_target(scheme, pipeline),
        }
        return [row | shared for row in rows]

    def _uses_target(self, scheme: Scheme, pipeline: BoundPipeline) -> bool | None:
        if self.adapt == CALIBRATION:
            return True
        if not MODES[self.adapt][0]:
            return None
        offer = "X_target_labeled" if scheme.is_labeled else "X_target_unlabeled"
        return takes(pipeline.estimator, offer)
