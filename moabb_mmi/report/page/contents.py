"""What a set of results holds: comparisons, meta-analyses and learning curves, with answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from moabb_mmi.names import match_name
from moabb_mmi.protocol.evaluations import CALIBRATION
from moabb_mmi.report.page.alarms import (
    Alarm,
    confound_alarm,
    control_alarms,
    doubt_alarms,
    history_alarms,
    inseparable_alarms,
)
from moabb_mmi.report.page.answers import Answer, comparison_answer, curves_answer, meta_answer
from moabb_mmi.report.page.sources import controls_answer, sweep_answer
from moabb_mmi.report.results.comparison import Comparison, chosen_results, compare_all, why_apart
from moabb_mmi.report.results.confounds import unshuffled
from moabb_mmi.report.results.controls import read_controls
from moabb_mmi.report.results.loading import Results
from moabb_mmi.report.results.records import RunRecord, remembered_reference, run_records
from moabb_mmi.report.statistics.controls import ControlScores, control_scores
from moabb_mmi.report.statistics.curves import Curves, learning_curves
from moabb_mmi.report.statistics.eeg import Overview, overviews
from moabb_mmi.report.statistics.meta import MetaAnalysis, meta_analyses
from moabb_mmi.report.statistics.rescoring import read_scores
from moabb_mmi.report.statistics.variants import Sweep, sweeps


@dataclass(frozen=True)
class Contents:
    """Everything that the report presents.

    Scores are those to believe, and ``alarms`` say where they are not MOABB's. ``rows`` are the
    scored rows as they were loaded, and ``records`` the benchmark folders that they come from.
    """

    pipelines: list[str]
    reference: str | None
    analyses: list[tuple[MetaAnalysis, Answer]]
    comparisons: list[tuple[Comparison, Answer]]
    curves: list[tuple[Curves, Answer]]
    alarms: list[Alarm]
    records: list[RunRecord]
    rows: pd.DataFrame
    controls: list[tuple[ControlScores, Answer]]
    sweeps: list[tuple[Sweep, Answer]]
    overviews: list[Overview]

    @property
    def answers(self) -> list[Answer]:
        """All answers, in the order of the page."""
        topics = (*self.analyses, *self.comparisons, *self.controls, *self.sweeps, *self.curves)
        return [answer for _, answer in topics]


def contents_of(
    results: Results,
    pipelines: Sequence[str] | None = None,
    reference: str | None = None,
    metric: str | None = None,
) -> Contents:
    """Arrange results, and answer the fixed questions."""
    records = run_records(results)
    loaded = read_scores(results, metric)
    frame = chosen_results(loaded, pipelines)
    names = list(frame["pipeline"].unique())
    if reference is not None:
        reference = match_name(reference, names, "pipeline")
    else:
        reference = remembered_reference(records, names)
    inseparable = inseparable_alarms(frame)
    rows = frame[frame["score"].notna()]
    frame = unshuffled(frame)
    comparisons = compare_all(frame[frame["adapt"] != CALIBRATION.name])
    analyses, reasons = meta_analyses(comparisons)
    answered = []
    for comparison in comparisons:
        remarks = [reasons.get(comparison.title, ""), why_apart(comparison, comparisons)]
        answered.append((comparison, comparison_answer(comparison, reference, remarks)))
    given = [comparison for comparison in comparisons if not comparison.protocol.variant]
    controls = read_controls(results, given)
    alarms = [
        *control_alarms(controls),
        *(confound_alarm(comparison, reference) for comparison in comparisons),
        *inseparable,
        *doubt_alarms(results),
        *history_alarms(results),
    ]
    variants = loaded[loaded["variant"] != ""]
    varied = sweeps(given, unshuffled(variants)) if variants["score"].notna().any() else []
    return Contents(
        pipelines=names,
        reference=reference,
        analyses=[(analysis, meta_answer(analysis, reference)) for analysis in analyses],
        comparisons=answered,
        curves=[(curves, curves_answer(curves)) for curves in learning_curves(frame)],
        alarms=[alarm for alarm in alarms if alarm],
        records=records,
        rows=rows,
        controls=[(study, controls_answer(study, reference)) for study in control_scores(controls)],
        sweeps=[(sweep, sweep_answer(sweep, reference)) for sweep in varied],
        overviews=overviews(controls),
    )
