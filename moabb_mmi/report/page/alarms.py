"""What the page says first, where a score may not be that of the imagery."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product

import pandas as pd

from moabb_mmi.names import counted, listed
from moabb_mmi.protocol.confounds import CONFOUNDS, HOW_TO_RECORD, INSEPARABLE
from moabb_mmi.protocol.metrics import metric_of
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.confounds import is_misleading
from moabb_mmi.report.results.controls import Controls
from moabb_mmi.report.results.history import earlier_settings
from moabb_mmi.report.results.loading import Results
from moabb_mmi.report.results.records import RunRecord, run_records
from moabb_mmi.report.statistics.chance import baseline
from moabb_mmi.report.statistics.questions import lead_pipeline

# A measured chance level this far below a guess's needs a word.
_LOW_CHANCE = 0.02


@dataclass(frozen=True)
class Alarm:
    """A short heading, and the sentences that follow it."""

    heading: str
    text: str


def confound_alarm(comparison: Comparison, reference: str | None) -> Alarm | None:
    """Give both figures of a comparison whose shuffled scores were replaced."""
    shuffled = comparison.means_of("score_shuffled")
    of_sessions = comparison.rows.drop_duplicates(["subject", "session"])["confound"]
    confounds = [confound for name, confound in CONFOUNDS.items() if name in set(of_sessions)]
    if shuffled is None or not confounds:
        return None
    names, protocol = list(comparison.scores), comparison.protocol
    lead = lead_pipeline(names, reference) or names[0]
    with_shuffling, by_run = (
        protocol.scale.text(mean) + protocol.scale.suffix
        for mean in (shuffled[lead], comparison.scores[lead].mean())
    )
    causes = " or ".join(confound.cause for confound in confounds)
    effects = ", or ".join(dict.fromkeys(confound.effect for confound in confounds))
    return Alarm(
        confounds[0].heading,
        f"{protocol.dataset}: in {of_sessions.ne('').sum()} of "
        f"{counted(len(of_sessions), 'session')} {causes}, so with shuffled folds {effects}. The "
        f"mean {protocol.metric_name} of {comparison.marks.label(lead)} is {with_shuffling} with "
        f"shuffled folds, and {by_run} by run. Believe the score by run: the rankings and tests "
        "below use it.",
    )


def inseparable_alarms(frame: pd.DataFrame) -> list[Alarm]:
    """Name the sessions of loaded results for which nothing can be claimed, and MOABB's figure."""
    alarms = []
    is_inseparable = is_misleading(frame) & (frame["confound"] == INSEPARABLE.name)
    for (dataset, metric), rows in frame[is_inseparable].groupby(["dataset", "metric"]):
        places = [f"subject {row.subject} (session {row.session})" for row in rows.itertuples()]
        text = (
            f"{dataset}: nothing is claimed for {listed(dict.fromkeys(places))}. There "
            f"{INSEPARABLE.cause}, so {INSEPARABLE.effect}, and no split can help."
        )
        scale, whole = metric_of(metric), rows[rows["calibration_trials"].isna()]
        means = whole.groupby("pipeline", sort=False)["score"].mean().dropna()
        if len(means):
            figures = [f"{name} {scale.text(mean)}{scale.suffix}" for name, mean in means.items()]
            text += (
                f" MOABB’s mean {scale.label}, which is therefore no evidence of imagery: "
                f"{', '.join(figures)}."
            )
        alarms.append(Alarm(INSEPARABLE.heading, f"{text} {HOW_TO_RECORD}"))
    return alarms


def doubt_alarms(results: Results) -> list[Alarm]:
    """Repeat what the checks of the data told the benchmarks that wrote these results."""
    doubts = [doubt for run in run_records(results) for doubt in run.manifest.get("doubts", ())]
    return [Alarm("Check the data.", str(doubt)) for doubt in dict.fromkeys(doubts)]


def reading_notes(records: list[RunRecord], datasets: Collection[str]) -> list[str]:
    """Repeat what the benchmarks guessed of the user's files, and their faulty electrodes."""
    notes = []
    for record, name in product(records, sorted(datasets)):
        described = record.dataset(name)
        for sentence in (*described.get("guesses", ()), *described.get("electrodes", ())):
            notes.append(f"{name}: {sentence}" if len(datasets) > 1 else str(sentence))
    return list(dict.fromkeys(notes))


def control_alarms(controls: list[Controls]) -> list[Alarm]:
    """Repeat the verdicts of the controls."""
    alarms = [
        Alarm("A score can come from the eyes or the cue.", f"{trials.name}: {verdict['text']}")
        for trials in controls
        for verdict in trials.verdicts
    ]
    return list(dict.fromkeys(alarms))


def history_alarms(results: Results) -> list[Alarm]:
    """List the other settings under which the same folder has scored the same data."""
    if not (tried := earlier_settings(results)):
        return []
    text = (
        f"This folder has scored the same data under {counted(len(tried), 'other setting')}: "
        f"{'; '.join(tried)}. Those runs are in earlier/. The best of several scores too high even "
        "on noise, so report all that were tried; --vary does that."
    )
    return [Alarm("Other settings were tried.", text)]


def low_chance_note(comparison: Comparison) -> str:
    """Say why permuted labels score below a guess, if they do."""
    guess, scale = baseline(comparison), comparison.protocol.scale
    levels = [comparison.means_of(column) for column in ("chance", "chance_shuffled")]
    lowest = min((level.mean() for level in levels if level is not None), default=None)
    if guess is None or guess.warning or lowest is None or scale.sign < 0:
        return ""
    if lowest > guess.score - _LOW_CHANCE:
        return ""
    return (
        f"A measured chance level, {scale.text(lowest)}{scale.suffix}, lies below the "
        f"{scale.text(guess.score)}{scale.suffix} of a guess. The signal drifts, so a test trial "
        "resembles its neighbours, and with that trial held out they have another class more "
        "often than its own, most of all where the classes alternate. Few permutations also "
        "leave the level uncertain. Compare a score with the level measured on its own folds."
    )
