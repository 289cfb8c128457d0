"""The methods text on what was checked, what that found, and what was done about it."""

from collections.abc import Iterator

import pandas as pd

from moabb_mmi.names import counted
from moabb_mmi.protocol.confounds import CONFOUNDS, INSEPARABLE, RUNS, SHARED, TIME, Confound
from moabb_mmi.report.page.methods.draft import Draft, extent, literal, paragraph, series
from moabb_mmi.report.page.methods.evaluation import RUN_FOLDS
from moabb_mmi.report.results.confounds import is_misleading

# Every release that writes the column `split` has these. A later manifest lists its own.
_FIRST_CHECKS = (RUNS.name, TIME.name, INSEPARABLE.name)


def check_paragraphs(draft: Draft) -> Iterator[str]:
    """Describe the checks for confounds, and the permutation tests."""
    rows = draft.contents.rows
    checked = rows[rows["split"] != ""]
    for dataset in rows.loc[rows["split"] == "", "dataset"].unique():
        draft.open_points.append(f"No check of the folds is recorded for {literal(dataset)}.")
    datasets: dict[tuple[str, ...], list[str]] = {}
    for dataset in checked["dataset"].unique():
        datasets.setdefault(_checks_of(draft, dataset), []).append(dataset)
    for checks, names in datasets.items():
        causes = "; whether ".join(CONFOUNDS[name].cause for name in checks)
        sessions = (
            "Each session"
            if len(names) == rows["dataset"].nunique()
            else f"Each session of {series(names)}"
        )
        findings = [_findings(name, checked[checked["dataset"] == name]) for name in names]
        yield paragraph(f"{sessions} was checked for whether {causes}.", *findings)
    if (is_misleading(rows) & (rows["confound"] != INSEPARABLE.name)).any():
        yield f"Scores by run come from {RUN_FOLDS}."
    if rows["confound"].eq(SHARED.name).any():
        yield "All folds but the shuffled ones keep trials that share samples on one side."
    yield _of_own_files(draft, list(rows["dataset"].unique()))
    yield _permutations(rows)
    for alarm in draft.contents.alarms:
        draft.open_points.append(
            f"The report warns: {literal(alarm.heading)} {literal(alarm.text)}"
        )


def _checks_of(draft: Draft, dataset: str) -> tuple[str, ...]:
    """Name the checks that every run on a data set made."""
    made = [run.manifest.get("checks", _FIRST_CHECKS) for run in draft.runs_on(dataset)]
    made = made or [_FIRST_CHECKS]
    rows = draft.contents.rows
    raised = set(rows.loc[rows["dataset"] == dataset, "confound"])
    return tuple(name for name in CONFOUNDS if name in raised or all(name in c for c in made))


def _findings(dataset: str, rows: pd.DataFrame) -> str:
    n_sessions = len(rows.drop_duplicates(["subject", "session"]))
    sentences = []
    for name, confound in CONFOUNDS.items():
        affected = rows[rows["confound"] == name]
        if len(affected):
            count = len(affected.drop_duplicates(["subject", "session"]))
            sentences.append(
                f"In {count} of {counted(n_sessions, 'session')} of {literal(dataset)}, "
                f"{confound.cause}."
            )
            sentences.append(_remedy(confound, affected))
    return paragraph(*sentences) or f"Nothing was found in {literal(dataset)}."


def _remedy(confound: Confound, rows: pd.DataFrame) -> str:
    if not is_misleading(rows).any():
        return ""
    if confound == INSEPARABLE:
        return "No folds can score those soundly, so we report no within-session score for them."
    return f"With shuffled folds {confound.effect}. We therefore report their scores by run."


def _of_own_files(draft: Draft, datasets: list[str]) -> str:
    """Name the check that only the user's files get, in the releases that list their checks."""
    checked = []
    for name in datasets:
        runs = draft.runs_on(name)
        if draft.recorded(name, "markers") and all("checks" in run.manifest for run in runs):
            checked.append(name)
    if not checked:
        return ""
    return (
        f"The files of {series(checked)} were also checked for signs that each class had been "
        "standardised or cleaned on its own."
    )


def _permutations(rows: pd.DataFrame) -> str:
    measured = rows[rows["p_chance"].notna()]
    if measured.empty:
        return ""
    counts = measured["permutations"].dropna()
    number = f"{extent(counts)} " if len(counts) else ""
    return (
        f"On {series(measured['dataset'].unique())}, each session’s chance level and p-value were "
        f"measured with {number}permutations of its labels within runs, by blocks where the "
        "classes came in blocks. A person’s sessions were combined by Fisher’s method."
    )
