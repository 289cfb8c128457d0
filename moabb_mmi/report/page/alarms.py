"""What the page says first when a score can come from the run."""

import pandas as pd

from moabb_mmi.names import counted, listed
from moabb_mmi.protocol.confounds import HOW_TO_RECORD, INSEPARABLE, RUNS
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.confounds import is_inflated
from moabb_mmi.report.statistics.questions import lead_pipeline


def inflation_alarm(comparison: Comparison, reference: str | None) -> str:
    """Give both figures of a comparison whose shuffled scores were replaced; else nothing."""
    if (shuffled := comparison.means_of("score_shuffled")) is None:
        return ""
    names, metric = list(comparison.scores), comparison.protocol.scale
    lead = lead_pipeline(names, reference) or names[0]
    confounds = comparison.rows.drop_duplicates(["subject", "session"])["confound"]
    kinds = set(confounds) - {""}
    cause = " or ".join(
        "follow the runs" if it == RUNS else "come in blocks" for it in sorted(kinds)
    )
    both = (
        f"{metric.text(mean)}{metric.suffix}"
        for mean in (shuffled[lead], comparison.scores[lead].mean())
    )
    return (
        f"{comparison.protocol.dataset}: in {confounds.ne('').sum()} of "
        f"{counted(len(confounds), 'session')} the classes {cause}, so with shuffled folds a "
        "decoder can score by recognising when a trial was recorded. The mean "
        f"{comparison.protocol.metric_name} of {comparison.marks.label(lead)} is "
        f"{next(both)} with shuffled folds, and {next(both)} by run. Believe the score by run: "
        "the rankings and tests below use it."
    )


def inseparable_alarms(frame: pd.DataFrame) -> list[str]:
    """Name the sessions of loaded results for which nothing can be claimed."""
    rows = frame[is_inflated(frame) & (frame["confound"] == INSEPARABLE)]
    return [
        f"{dataset}: nothing is claimed for {listed(places)}. A class has only one run or block "
        "there, so a decoder can score by recognising that, without any imagery, and no split "
        f"can help. {HOW_TO_RECORD}"
        for dataset, own in rows.groupby("dataset")
        if (
            places := dict.fromkeys(
                f"subject {it.subject} (session {it.session})" for it in own.itertuples()
            )
        )
    ]
