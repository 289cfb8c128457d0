"""The sections of a reproduction's page."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from moabb_mmi.paper import figures, tables
from moabb_mmi.paper.comparison import (
    best_method,
    compare_accuracies,
    confusion_matrix,
    mean_rows,
    paired_t_tests,
)
from moabb_mmi.paper.description import ReproductionSetup
from moabb_mmi.paper.published import BINARY_EXPERIMENTS, CITATION, FOUR_CLASS_EXPERIMENTS
from moabb_mmi.report.figures.confusion import confusion_figure
from moabb_mmi.report.page.tables.scores import confusion_table
from moabb_mmi.report.page.writer import Part, Section, write_page

_TIME_SERIES = (
    "Loaded by MOABB, which filters the continuous runs to 8-32 Hz. The paper’s 3 s are assumed to "
    "be 3-6 s of the trial (1-4 s after the cue). Plain sample covariances in each band; no trial "
    "is rejected."
)
_COVARIANCES = "The covariances in the given files, used as they are."
_METHODS = {
    "Decoder": "The paper’s tree: tongue against the rest, feet against the hands, right against "
    "left. Each level has its own CSP, reduction and kernel density classifier with uniform "
    "priors, all fitted on training trials alone.",
    "Folds": "Stratified by the four classes, and the same for every method. Table I scores each "
    "level of session 1’s decoders on the test trials of that level’s classes. Across sessions is "
    "the mean of both directions.",
    "Differences": "Ours minus the paper’s, before rounding. The paper’s folds and initial weights "
    "are unknown, so its figures cannot be met exactly.",
}


def write_reproduction(
    scores: pd.DataFrame, confusions: pd.DataFrame, run: ReproductionSetup, output: str | Path
) -> Path:
    """Write a self-contained HTML page that puts our results beside the paper's.

    Parameters
    ----------
    scores : DataFrame
        Columns experiment, method, subject, repeat and accuracy (in %).
    confusions : DataFrame
        Columns experiment, method, subject, actual, predicted and count.
    run : ReproductionSetup
        How the scores were made.
    output : str or Path
        The folder for ``report.html``, ``figures/`` (PDF and PNG) and ``tables/`` (CSV and LaTeX).

    Returns
    -------
    Path
        The page.
    """
    settings = run.settings(scores)
    sections = [
        Section(
            name="",
            title=title,
            origin=" · ".join(["BNCI2014_001", *settings]),
            made_up="surrogate" if run.surrogate else "",
            stamp=lambda table: table.assign(surrogate=run.surrogate),
            settings=settings,
            parts=parts,
            notes=run.all_notes(scores) if title == "Summary" else (),
        )
        for title, parts in _parts(compare_accuracies(scores), confusions).items()
    ]
    page_title = "Reproduction on BNCI2014_001"
    if run.surrogate:
        page_title += " (surrogate data)"
    return write_page(
        output,
        sections,
        title=page_title,
        subtitle=f"Published figures: {CITATION}",
        alert="The input was made-up signals in the layout of the data set. This page shows that "
        "the protocol runs; its accuracies, differences and tests say nothing about the paper or "
        "any method.",
        methods={"Trials": _COVARIANCES if run.from_covariances else _TIME_SERIES, **_METHODS},
    )


def _parts(accuracies: pd.DataFrame, confusions: pd.DataFrame) -> dict[str, list[Part]]:
    tests = paired_t_tests(accuracies)
    means = Part(
        "means",
        "Means over subjects",
        "Each panel is one block of the paper's tables.",
        partial(figures.means_figure, accuracies),
        tables.means_table(mean_rows(accuracies)),
    )
    matrices = {}
    for experiment in FOUR_CLASS_EXPERIMENTS:
        method = best_method(accuracies, experiment)
        matrices[experiment, method] = confusion_matrix(confusions, experiment, method)
    confusion = Part(
        "confusion",
        "Confusion matrices",
        "For the method with our highest mean, averaged over subjects and repeats. "
        "confusions.csv has the counts of every method.",
        partial(confusion_figure, {"\n".join(cell): matrix for cell, matrix in matrices.items()}),
        confusion_table(matrices, ["experiment", "method"]),
        folded=True,
    )
    table_1 = _table_parts("table1", "Two classes", BINARY_EXPERIMENTS, accuracies, tests)
    table_2 = _table_parts("table2", "Four classes", FOUR_CLASS_EXPERIMENTS, accuracies, tests)
    return {
        "Summary": [means],
        "Table I: two classes, session 1": list(table_1),
        "Table II: four classes": [*table_2, confusion],
    }


def _table_parts(
    stem: str,
    title: str,
    experiments: tuple[str, ...],
    accuracies: pd.DataFrame,
    tests: pd.DataFrame,
) -> Iterator[Part]:
    caption = "Median, quartiles and extremes."
    if not tests.empty:
        caption += " Stars mark our paired t-tests: * p < 0.05, ** p < 0.01, *** p < 0.001."
    yield Part(
        f"{stem}_boxes",
        f"{title}: spread over subjects",
        caption,
        partial(figures.box_figure, accuracies, tests, experiments),
    )
    for experiment in experiments:
        name = f"{stem}_{experiment.lower().replace(' ', '-')}"
        yield Part(name, experiment, "", table=tables.subjects_table(accuracies, experiment))
        if not tests.empty:
            table = tables.t_tests_table(tests, experiment)
            yield Part(f"{name}_t-tests", f"{experiment}: t-tests", "", table=table, folded=True)
