"""The sections on where a score comes from: the controls, the variants and the EEG itself."""

from dataclasses import replace
from functools import partial

import pandas as pd

from moabb_mmi._formatting import p_value
from moabb_mmi.names import counted
from moabb_mmi.protocol.controls import CONTROLS
from moabb_mmi.protocol.metrics import metric_of
from moabb_mmi.protocol.variants import SEED
from moabb_mmi.report.figures.eeg import maps_figure, profile_figure
from moabb_mmi.report.figures.series import controls_figure, sweep_figure
from moabb_mmi.report.page.answers import Answer
from moabb_mmi.report.page.sections import section_of
from moabb_mmi.report.page.sections.answers import answers_part
from moabb_mmi.report.page.sources import survival
from moabb_mmi.report.page.tables import Table, first_of_each, intervals
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.statistics.controls import ControlScores
from moabb_mmi.report.statistics.eeg import Overview
from moabb_mmi.report.statistics.variants import Sweep

_QUICK = (
    "The quick decoder is ridge regression on log-covariances, cross-validated in each session."
)
_SOUND = "Where shuffled folds can mislead, whole runs or blocks are left out."


def controls_section(study: ControlScores, answer: Answer) -> Section:
    """Describe the scores under each control, and the leads on imagery alone."""
    parts = []
    if study.scores:
        text = (
            "Imagery shows on the motor channels, and lasts. A high score anywhere else may come "
            "from the eyes, the muscles or the cue. From three subjects on, bars are 95% "
            f"intervals. {_SOUND}"
        )
        if study.is_quick:
            text += f" {_QUICK} Add --controls all for every control and pipeline."
        draw = partial(controls_figure, study) if len(study.scores) > 1 else None
        parts.append(Part("controls", "Controls", text, draw, _controls_table(study)))
    if len(answer.tests):
        text = "The pairs of the answers above, tested again on the motor channels from 1 s."
        table = _leads_table(answer.tests, study)
        parts.append(Part("imagery", "Leads on imagery alone", text, None, table))
    section = _section(study.comparison, study.title, "controls", answer.cautions, parts)
    return _of_dataset(section, study.comparison) if study.is_quick else section


def sweep_section(sweep: Sweep, answer: Answer) -> Section:
    """Describe the scores as one setting varies."""
    comparison, metric = sweep.comparison, sweep.comparison.protocol.scale
    text = "Means over subjects; with few pipelines, bars are their 95% intervals."
    if len(sweep.pipelines) < len(comparison.scores.columns):
        text += " Dashed lines are the other pipelines, as given."
    if sweep.factor == SEED:
        text += " Each seed deals other folds, and seeds our decoders."
    draw = partial(sweep_figure, sweep) if len(sweep.values) > 1 else None
    parts = [Part("curve", f"Scores by {sweep.factor}", text, draw, _means_table(sweep))]
    if sweep.factor == SEED:
        text = "How far the seed alone moves each pipeline."
        parts.append(Part("spread", "Spread", text, None, _spread_table(sweep)))
        if len(answer.tests):
            part = answers_part([("", comparison.marks.on(answer.tests))], answer.tests, metric)
            parts.append(replace(part, heading="Differences of the means over the seeds"))
    elif len(answer.tests):
        text = "Each pipeline against itself, at two values."
        table = _pairs_table(answer.tests, sweep)
        parts.append(Part("tests", "Values in pairs", text, None, table, len(answer.tests) > 10))
    return _section(comparison, sweep.title, f"vary-{sweep.factor}", answer.cautions, parts)


def eeg_section(overview: Overview) -> Section:
    """Describe the maps of a data set's class differences, and its score over time and bands."""
    parts = []
    if len(overview.power):
        text = (
            "Class differences in mu (8–13 Hz) and beta (13–30 Hz) power, within the band and "
            "window that were scored. Imagining a hand lowers the power over the opposite motor "
            "cortex. A difference at the rim is likely the eyes’ or the muscles’. From 8 channels "
            "on, the reference is their average. Too few electrodes for a map are drawn as bars."
        )
        parts.append(Part("maps", "Where the classes differ", text, partial(maps_figure, overview)))
    if len(overview.scores):
        text = (
            "The score of each window and band alone. Imagery builds up over a second and lasts; a "
            f"peak in the first half second is a response to the cue. {_QUICK} It uses at most 32 "
            f"channels here. {_SOUND}"
        )
        draw, table = partial(profile_figure, overview), _profile_table(overview)
        parts.append(Part("profile", "When, and in which band", text, draw, table, folded=True))
    section = _section(overview.comparison, overview.title, "eeg", [], parts)
    return _of_dataset(section, overview.comparison)


def _section(
    comparison: Comparison, title: str, name: str, notes: list[str], parts: list[Part]
) -> Section:
    section = section_of(replace(comparison, title=title), comparison.marks, notes, parts)
    return replace(section, name=f"{section.name}_{name}")


def _of_dataset(section: Section, comparison: Comparison) -> Section:
    """Free a section from the evaluation and the pipelines of the comparison that it came from."""
    protocol = comparison.protocol
    scope = counted(len(comparison.scores), "subject")
    return replace(
        section,
        name=f"{protocol.dataset}_{section.name.rpartition('_')[2]}",
        origin=f"{section.title} · {scope}",
        settings=[scope, *filter(None, [protocol.events.replace(" ", ", "), protocol.band])],
        stamp=lambda table: table.assign(dataset=protocol.dataset, simulated=protocol.simulated),
    )


def _controls_table(study: ControlScores) -> Table:
    data = pd.concat(study.scores, names=["control"]).stack().dropna()
    data = data.rename_axis(["control", "subject", "pipeline"]).reset_index(name="score")
    means = data.pivot_table("score", "pipeline", "control", sort=False)
    cells = means.map(study.metric.text).rename_axis(index="Pipeline", columns=None).reset_index()
    meanings = [f"{name}, {CONTROLS[name].description}" for name in means if name in CONTROLS]
    caption = f"Mean {study.metric.label} over subjects. The controls are {'; '.join(meanings)}."
    return Table(data.assign(metric_of_score=study.metric_name), cells, caption, names=1)


def _leads_table(leads: pd.DataFrame, study: ControlScores) -> Table:
    metric = study.metric
    alone = leads[["ci_low_imagery", "ci_high_imagery"]].set_axis(["ci_low", "ci_high"], axis=1)
    cells = {
        "Pipeline": leads["pipeline"],
        "Versus": leads["versus"],
        "Whole trial": [metric.text(value, "+") for value in leads["difference"]],
        "95% interval": intervals(leads, metric),
        "Imagery": [metric.text(value, "+") for value in leads["difference_imagery"]],
        "Its interval": intervals(alone, metric),
        "Verdict": [survival(test) for test in leads.itertuples()],
    }
    caption = "Mean differences, with the intervals of the max-T test within each family of pairs."
    return Table(leads, pd.DataFrame(cells), caption, names=2)


def _means_table(sweep: Sweep) -> Table:
    means, protocol = sweep.means(), sweep.comparison.protocol
    cells = means.pivot_table("mean", "pipeline", "value", sort=False).reindex(columns=sweep.values)
    cells = cells.map(protocol.scale.text).rename_axis(index="Pipeline", columns=None)
    caption = f"Mean {protocol.metric_label} by {sweep.factor}."
    return Table(means.assign(factor=sweep.factor), cells.reset_index(), caption, names=1)


def _spread_table(sweep: Sweep) -> Table:
    spreads, text = sweep.spreads(), sweep.comparison.protocol.scale.text
    titles = {
        "mean": "Mean",
        "sd": "SD",
        "min": "Lowest",
        "max": "Highest",
        "widest": "One subject",
    }
    cells = spreads[list(titles)].map(text).rename(columns=titles)
    cells.insert(0, "Pipeline", spreads["pipeline"])
    caption = "The mean over subjects from seed to seed, and the widest range of one subject."
    return Table(spreads, cells, caption, names=1)


def _pairs_table(tests: pd.DataFrame, sweep: Sweep) -> Table:
    metric = sweep.comparison.protocol.scale
    cells = {
        "Pipeline": first_of_each(tests["pipeline"]),
        "Value": tests["value"],
        "Against": tests["versus"],
        "Difference": [metric.text(value, "+") for value in tests["difference"]],
        "95% interval": intervals(tests, metric),
        "p": tests["p_maxt"].map(p_value),
    }
    caption = "Paired tests over subjects. The p-values are corrected for all rows, by max-T."
    data = tests.rename(columns={"versus": "against"}).assign(factor=sweep.factor)
    return Table(data, pd.DataFrame(cells), caption, names=3)


def _profile_table(overview: Overview) -> Table:
    metric, keys = metric_of(overview.metric), ["over", "channels", "start", "end"]
    means = overview.scores.groupby(keys, sort=False, as_index=False)["score"].mean()
    units = means["over"].map({"time": "s", "bands": "Hz"})
    cells = {
        "Channels": means["channels"],
        "From": means["start"].map("{:g}".format),
        "To": means["end"].map("{:g}".format) + " " + units,
        "Score": means["score"].map(metric.text),
    }
    caption = f"The quick decoder’s mean {metric.label} in %."
    return Table(overview.scores, pd.DataFrame(cells), caption, names=2)
