"""Sentences on where a score comes from: its controls, and how it moves with the settings."""

from typing import Any

import pandas as pd

from moabb_mmi.names import counted, listed, spoken
from moabb_mmi.protocol.controls import CONTROLS, IMAGERY, WHOLE
from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.protocol.variants import SEED
from moabb_mmi.report.page.answers import Answer, comparison_answer
from moabb_mmi.report.statistics.controls import ControlScores
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS
from moabb_mmi.report.statistics.questions import lead_pipeline
from moabb_mmi.report.statistics.variants import Sweep

_MOST_TOLD = 4


def controls_answer(study: ControlScores, reference: str | None) -> Answer:
    """Give the leading decoder's controls, and say which leads survive on imagery alone."""
    findings, leads = [], study.leads(reference)
    if WHOLE.name in study.scores:
        findings.append(_profile(study, reference))
    shown = study.comparison.marks.on(leads)
    if len(shown) <= _MOST_TOLD:
        findings += [_lead(test, study.metric) for test in shown.itertuples()]
    else:
        findings += _many_leads(shown, study.metric)
    cautions = [f"The control {name} was skipped: {reason}." for name, reason in study.skipped]
    simulated = study.comparison.protocol.simulated
    return Answer(study.title, simulated, findings, cautions, leads)


def sweep_answer(sweep: Sweep, reference: str | None) -> Answer:
    """Say how far a setting moves the scores, and which of its values differ clearly."""
    findings, cautions = [_reach(sweep)], []
    if sweep.factor == SEED:
        averaged = comparison_answer(sweep.averaged(), reference)
        findings += [f"On the mean over the seeds, {finding}" for finding in averaged.findings]
        tests = averaged.tests
    else:
        tests = sweep.tests()
        findings += _differences(sweep, tests)
        cautions.append("The best of several values scores too high: report all that you tried.")
    if not sweep.shares_trials:
        cautions.append(
            "The variants do not all score the same trials, since a window can reach past the end "
            "of a recording or into a span that is marked as bad. Their folds differ there too."
        )
    return Answer(sweep.title, sweep.comparison.protocol.simulated, findings, cautions, tests)


def _profile(study: ControlScores, reference: str | None) -> str:
    names, metric = list(study.scores[WHOLE.name]), study.metric
    lead = lead_pipeline(names, reference) or names[0]
    controls, figures = CONTROLS | {WHOLE.name: WHOLE}, []
    for name, scores in study.scores.items():
        if lead in scores:
            mean = f"{metric.text(scores[lead].mean())}{metric.suffix}"
            figures.append(f"{mean} on {controls[name].description}")
    who = "A quick decoder" if study.is_quick else study.comparison.marks.label(lead)
    return f"{who} has a mean {metric.label} of {'; '.join(figures)}."


def _lead(test: Any, metric: Metric) -> str:
    whole = _difference(test.difference, test.ci_low, test.ci_high, metric)
    alone = _difference(test.difference_imagery, test.ci_low_imagery, test.ci_high_imagery, metric)
    sentence = (
        f"{test.pipeline} against {test.versus}: {whole} on the whole trial, and {alone} on "
        f"{IMAGERY.name} alone."
    )
    if test.subjects < FEWEST_SUBJECTS:
        return sentence
    return f"{sentence} {survival(test).capitalize()}."


def survival(test: Any) -> str:
    """Say what becomes of a pair's verdict on imagery alone."""
    if test.subjects < FEWEST_SUBJECTS:
        return "too few subjects"
    if not test.better:
        return "a lead shows only on imagery" if test.better_imagery else "neither is a clear lead"
    if test.better == test.better_imagery:
        return "the lead survives"
    return "the lead is reversed" if test.better_imagery else "no clear lead remains"


def _many_leads(leads: pd.DataFrame, metric: Metric) -> list[str]:
    sentences = []
    for name, tests in leads.groupby("pipeline", sort=False):
        whole, alone = (
            _range(tests["difference"], metric),
            _range(tests["difference_imagery"], metric),
        )
        sentence = (
            f"{name} scores {whole}{metric.points} against {counted(len(tests), 'rival')} on the "
            f"whole trial, and {alone} on imagery alone."
        )
        won = tests[tests["better"] == name]
        kept = list(won.loc[won["better_imagery"] == name, "versus"])
        lost = [rival for rival in won["versus"] if rival not in kept]
        if kept:
            sentence += f" Its lead over {spoken(kept)} survives."
        if lost:
            sentence += f" No clear lead remains over {spoken(lost, 'or')}."
        sentences.append(sentence)
    return sentences


def _range(differences: pd.Series, metric: Metric) -> str:
    ends = [metric.text(end, "+") for end in (differences.min(), differences.max())]
    return " to ".join(dict.fromkeys(ends))


def _difference(difference: float, low: float, high: float, metric: Metric) -> str:
    points = f"{metric.text(difference, '+')}{metric.points}"
    return points if pd.isna(low) else f"{points} (95% interval {metric.span(low, high)})"


def _reach(sweep: Sweep) -> str:
    metric, spreads = sweep.comparison.protocol.scale, sweep.comparison.marks.on(sweep.spreads())
    widest = spreads.loc[(spreads["max"] - spreads["min"]).idxmax()]
    most = " the most," if len(spreads) > 1 else ""
    return (
        f"Over {counted(len(sweep.values), 'value')}, the mean of {widest['pipeline']} moves{most} "
        f"from {metric.text(widest['min'])} to {metric.text(widest['max'])}{metric.suffix}. One "
        f"subject’s score moves by up to {metric.text(spreads['widest'].max())}{metric.points}."
    )


def _differences(sweep: Sweep, tests: pd.DataFrame) -> list[str]:
    if len(sweep.scores) < FEWEST_SUBJECTS:
        return [f"It takes {FEWEST_SUBJECTS} subjects to test the values against each other."]
    metric, clear = sweep.comparison.protocol.scale, []
    for test in tests[tests["better"] != ""].itertuples():
        worse = test.versus if test.better == test.value else test.value
        name, gain = sweep.comparison.marks.label(test.pipeline), abs(test.difference)
        clear.append(f"{name} with {test.better} than {worse} (by {metric.text(gain)})")
    corrected = f"corrected for {counted(len(tests), 'pair')}"
    if not clear:
        return [f"No two values differ clearly, {corrected}."]
    return [f"Clearly better, {corrected}: {listed(clear, _MOST_TOLD)}."]
