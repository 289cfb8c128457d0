"""The methods text on how trials became folds, and folds a score."""

from collections.abc import Iterator

import pandas as pd

from moabb_mmi.protocol.evaluations import BY_RUN, BY_TIME, EVALUATIONS
from moabb_mmi.report.page.methods.draft import Draft, literal, paragraph, series
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.gaps import gaps_in
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.statistics.curves import Curves

RUN_FOLDS = (
    "folds that leave out whole runs, each with every class; where the runs do not allow that, "
    "they leave out contiguous blocks of trials"
)


def evaluation_paragraphs(draft: Draft) -> Iterator[str]:
    """Describe each scheme once, with the data sets that had it; then what could not be scored."""
    contents = draft.contents
    described = [(comparison, _scheme(draft, comparison)) for comparison, _ in contents.comparisons]
    for curves, _ in contents.curves:
        text = paragraph(_scheme(draft, curves.comparison), _calibration(curves))
        described.append((curves.comparison, text))
    datasets: dict[tuple[str, str], list[str]] = {}
    for comparison, text in described:
        heading = comparison.protocol.evaluation_name.capitalize()
        datasets.setdefault((heading, text), []).append(comparison.protocol.dataset)
    for (heading, text), names in datasets.items():
        yield f"**{literal(heading)}** ({series(dict.fromkeys(names))}). {text}"
    for comparison, _ in described:
        if comparison.notes:
            yield f"{literal(comparison.title)}: {literal(' '.join(comparison.notes))}"
    for gap in gaps_in(contents.records):
        draft.open_points.append(f"The run is incomplete. {literal(gap)}")


def _scheme(draft: Draft, comparison: Comparison) -> str:
    protocol = comparison.protocol
    folds = _folds(protocol, comparison.rows)
    if not folds:
        draft.open_points.append(
            f"The results on {literal(protocol.dataset)} do not record their folds."
        )
    if protocol.metric_assumed or not protocol.metric:
        draft.open_points.append(
            f"The results on {literal(protocol.dataset)} do not name their metric."
        )
    return paragraph(folds, protocol.mode_notice, _score(protocol))


def _folds(protocol: Protocol, rows: pd.DataFrame) -> str:
    kind, cv = protocol.kind, protocol.cv
    if not cv:
        return ""
    if kind not in EVALUATIONS.values():
        return f"The folds were {literal(cv)}."
    if cv == BY_TIME.cv_across:
        return "Each session was tested after training on that subject’s earlier sessions."
    if not kind.is_within:
        return f"Each {kind.held_out} was tested after training on the {kind.sources}."
    if cv.startswith(BY_RUN.cv_within):
        return f"Each session was cross-validated with {RUN_FOLDS} ({literal(cv)})."
    if cv.startswith(BY_TIME.cv_within):
        return (
            "Each session was cut into consecutive blocks, and each block after the first was "
            f"tested after training on the trials before it ({literal(cv)})."
        )
    seeds = [f"{seed:.0f}" for seed in sorted(rows["seed"].dropna().unique())]
    seeded = f", seed {series(seeds)}" if seeds else ""
    text = (
        f"Each session was cross-validated with shuffled, stratified folds ({literal(cv)}{seeded})"
    )
    if protocol.by_run:
        return f"{text}, except where the checks below called for other folds."
    return f"{text}."


def _score(protocol: Protocol) -> str:
    if not protocol.metric:
        return "A subject’s score is the mean over their sessions."
    if protocol.metric == "bits":
        score = "Wolpaw’s information per trial in bits, from its balanced accuracy"
    elif protocol.kind.is_within:
        score = f"the mean {literal(protocol.metric_name)} of its folds"
    else:
        score = f"its {literal(protocol.metric_name)}"
    return f"A session’s score is {score}, and a subject’s is the mean over their sessions."


def _calibration(curves: Curves) -> str:
    sizes = series(sorted(set(curves.points["calibration_trials"])))
    trainings = series(dict.fromkeys(curves.points["training"]))
    return (
        f"For learning curves, the pipelines were given {sizes} labelled trials of "
        f"{curves.comparison.protocol.target} ({trainings})."
    )
