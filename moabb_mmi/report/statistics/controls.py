"""The scores under each control, on the recordings of a comparison, and the leads that remain."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from moabb_mmi.protocol.controls import CONTROLS, EYES_DECODER, IMAGERY, QUICK_DECODER, WHOLE
from moabb_mmi.protocol.metrics import Metric, metric_of
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.controls import Controls
from moabb_mmi.report.statistics.paired import both_ways, compare_pairs, paired_tests
from moabb_mmi.report.statistics.questions import answering_tests


@dataclass(frozen=True)
class ControlScores:
    """``scores`` has a table of subjects by decoders for each control, and for the whole trial.

    They are those of the comparison's own pipelines, unless ``is_quick``.
    """

    title: str
    comparison: Comparison
    metric_name: str
    scores: dict[str, pd.DataFrame]
    skipped: list[tuple[str, str]]
    is_quick: bool

    @property
    def metric(self) -> Metric:
        return metric_of(self.metric_name)

    def leads(self, reference: str | None) -> pd.DataFrame:
        """Test the pairs that the page answers, on the whole trial and on imagery alone."""
        whole, imagery = self.comparison.scores, self.scores.get(IMAGERY.name)
        if self.is_quick or imagery is None:
            return pd.DataFrame()
        imagery, tables = imagery.dropna(), []
        test = partial(compare_pairs, self.comparison)
        for family, tests in answering_tests(test, list(whole), reference):
            pairs = [pair for pair in family.pairs if set(pair) <= set(imagery)]
            alone = both_ways(paired_tests(imagery, pairs, self.metric.sign))
            joined = tests.join(alone, on=["pipeline", "versus"], how="inner", rsuffix="_imagery")
            tables.append(joined.assign(family=family.name))
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def control_scores(controls: list[Controls]) -> list[ControlScores]:
    """Return each comparison's controls, or for trials that have none the quick ones."""
    studies = []
    for records in controls:
        full = [_of_pipelines(comparison, records) for comparison in records.comparisons]
        studies += [study for study in full if study] or _quick(records)
    return studies


def _of_pipelines(comparison: Comparison, records: Controls) -> ControlScores | None:
    protocol = comparison.protocol
    rows = [
        row
        for row in records.rows
        if (row["evaluation"], row["adapt"]) == (protocol.evaluation, protocol.mode.name)
        and row["pipeline"] in (*comparison.scores, EYES_DECODER)
    ]
    scores = _by_control(rows, protocol.metric, comparison)
    if not scores:
        return None
    scores = {WHOLE.name: comparison.scores} | scores
    title = f"Controls · {comparison.title}"
    return ControlScores(
        title, comparison, protocol.metric, scores, _skipped(records), is_quick=False
    )


def _quick(records: Controls) -> list[ControlScores]:
    comparison = records.comparisons[0]
    rows = [row for row in records.rows if row["pipeline"] == QUICK_DECODER]
    metric = comparison.protocol.metric
    if not all(metric in row["scores"] for row in rows):
        metric = rows[0]["metric"]
    scores, skipped = _by_control(rows, metric, comparison), _skipped(records)
    if not scores and not skipped:
        return []
    return [ControlScores(f"Controls · {records.name}", comparison, metric, scores, skipped, True)]


def _by_control(rows: list[dict], metric: str, comparison: Comparison) -> dict[str, pd.DataFrame]:
    """Average each subject's sessions, of those that the comparison rests on."""
    subjects = {str(subject): subject for subject in comparison.scores.index}
    recordings = {(str(subject), session) for subject, session in comparison.recordings.index}
    table = pd.DataFrame(
        [
            (row["control"], subjects[str(row["subject"])], row["pipeline"], row["scores"][metric])
            for row in rows
            if (str(row["subject"]), row["session"]) in recordings and metric in row["scores"]
        ],
        columns=["control", "subject", "pipeline", "score"],
    )
    scores = {}
    for control in (WHOLE.name, *CONTROLS):
        chosen = table[table["control"] == control]
        if len(chosen):
            means = chosen.pivot_table("score", "subject", "pipeline")
            order = [name for name in comparison.scores if name in means] or list(means)
            scores[control] = means.reindex(comparison.scores.index)[order].dropna(how="all")
    return scores


def _skipped(records: Controls) -> list[tuple[str, str]]:
    return list(dict.fromkeys((row["control"], row["reason"]) for row in records.skipped))
