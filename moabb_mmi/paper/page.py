"""Writing a reproduction's page, and its figures and tables as files."""

import base64
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from moabb_mmi import __version__
from moabb_mmi.paper import figures, tables
from moabb_mmi.paper.comparison import (
    best_method,
    compare_accuracies,
    confusion_matrix,
    mean_rows,
    paired_t_tests,
)
from moabb_mmi.paper.description import SURROGATE, Run
from moabb_mmi.paper.published import BINARY_EXPERIMENTS, CITATION, FOUR_CLASS_EXPERIMENTS
from moabb_mmi.report.latex import to_latex
from moabb_mmi.report.results import write_csv
from moabb_mmi.report.sections import Part
from moabb_mmi.report.style import ALERT, INK, report_style, save_figure
from moabb_mmi.textfiles import write_atomically

# A table of more columns is scaled to the width of a LaTeX page.
_MOST_COLUMNS = 7


def write_reproduction(
    scores: pd.DataFrame, confusions: pd.DataFrame, run: Run, output: str | Path
) -> Path:
    """Write a self-contained HTML page that puts our results beside the paper's.

    Parameters
    ----------
    scores : DataFrame
        Columns experiment, method, subject, repeat and accuracy (in %).
    confusions : DataFrame
        Columns experiment, method, subject, actual, predicted and count.
    run : Run
        How the scores were made.
    output : str or Path
        The folder for ``report.html``, ``figures/`` (PDF and PNG) and ``tables/`` (CSV and LaTeX).

    Returns
    -------
    Path
        The page.
    """
    folder = Path(output)
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    settings = run.settings(scores)
    with report_style():
        sections = {
            title: [_write_part(part, run.surrogate, settings, folder) for part in parts]
            for title, parts in _sections(compare_accuracies(scores), confusions).items()
        }
    report = Path(__file__).parents[1]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([report / "paper", report / "report" / "templates"]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("reproduction.html.j2").render(
        run=run,
        settings=settings,
        notes=run.all_notes(scores),
        sections=sections,
        citation=CITATION,
        version=__version__,
    )
    write_atomically(folder / "report.html", page)
    return folder / "report.html"


def _sections(accuracies: pd.DataFrame, confusions: pd.DataFrame) -> dict[str, list[Part]]:
    tests = paired_t_tests(accuracies)
    means = Part(
        "means",
        "Means over subjects",
        "Each panel is one block of the paper's tables.",
        partial(figures.means_figure, accuracies),
        tables.means_table(mean_rows(accuracies)),
    )
    best = [(name, best_method(accuracies, name)) for name in FOUR_CLASS_EXPERIMENTS]
    matrices = {cell: confusion_matrix(confusions, *cell) for cell in best}
    confusion = Part(
        "confusion",
        "Confusion matrices",
        "For the method with our highest mean, averaged over subjects and repeats. "
        "confusions.csv has the counts of every method.",
        partial(figures.confusion_figure, matrices),
        tables.confusion_table(matrices),
        folded=True,
    )
    return {
        "Summary": [means],
        "Table I: two classes, session 1": [
            *_table_parts("table1", "Two classes", BINARY_EXPERIMENTS, accuracies, tests)
        ],
        "Table II: four classes": [
            *_table_parts("table2", "Four classes", FOUR_CLASS_EXPERIMENTS, accuracies, tests),
            confusion,
        ],
    }


def _table_parts(
    stem: str,
    title: str,
    experiments: tuple[str, ...],
    accuracies: pd.DataFrame,
    tests: pd.DataFrame,
) -> Iterator[Part]:
    stars = " Stars mark our paired t-tests: * p < 0.05, ** p < 0.01, *** p < 0.001."
    yield Part(
        f"{stem}_boxes",
        f"{title}: spread over subjects",
        "Median, quartiles and extremes." + stars * (not tests.empty),
        partial(figures.box_figure, accuracies, tests, experiments),
    )
    for experiment in experiments:
        name = f"{stem}_{experiment.lower().replace(' ', '-')}"
        yield Part(name, experiment, "", table=tables.subjects_table(accuracies, experiment))
        if not tests.empty:
            table = tables.t_tests_table(tests, experiment)
            yield Part(f"{name}_t-tests", f"{experiment}: t-tests", "", table=table, folded=True)


def _write_part(part: Part, surrogate: bool, settings: list[str], folder: Path) -> dict[str, Any]:
    """Write the files of a part, each with its provenance, and return what the page shows."""
    shown: dict[str, Any] = {"part": part}
    provenance = f"BNCI2014_001; {'; '.join(settings)}"
    warning = [SURROGATE] * surrogate
    if part.draw:
        figure = part.draw()
        heading = "\n".join([*warning, part.heading, provenance])
        figure.suptitle(heading, x=0.01, ha="left", color=ALERT if surrogate else INK, size=9.5)
        picture = folder / "figures" / f"{part.name}.png"
        save_figure(figure, picture)
        shown["picture"] = base64.b64encode(picture.read_bytes()).decode()
    if table := part.table:
        write_csv(table.data.assign(surrogate=surrogate), folder / "tables" / f"{part.name}.csv")
        caption = ". ".join([*warning, table.caption.removesuffix("."), provenance]) + "."
        latex = to_latex(table.cells, caption, table.names)
        if table.cells.shape[1] > _MOST_COLUMNS:
            latex = latex.replace(r"\begin{tabular}", r"\resizebox{\linewidth}{!}{\begin{tabular}")
            latex = latex.replace(r"\end{tabular}", r"\end{tabular}}")
        write_atomically(folder / "tables" / f"{part.name}.tex", latex)
    return shown
