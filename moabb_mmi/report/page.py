"""Writing the report: one page, and its figures and tables as files."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from moabb_mmi import __version__
from moabb_mmi.names import match_name, safe_filename
from moabb_mmi.report.comparison import comparisons, counted, families
from moabb_mmi.report.latex import to_latex
from moabb_mmi.report.protocol import Results
from moabb_mmi.report.results import write_csv
from moabb_mmi.report.sections import Part, Section, comparison_section, family_section
from moabb_mmi.report.statistics import WILCOXON_FROM
from moabb_mmi.report.style import SIMULATED, add_heading, report_style, save_figure
from moabb_mmi.report.summaries import with_protocol
from moabb_mmi.textfiles import write_atomically

_PIXELS_PER_INCH = 110


def write_report(
    results: Results,
    output: str | os.PathLike[str],
    *,
    pipelines: Sequence[str] | None = None,
    reference: str | None = None,
    title: str = "Pipeline comparison",
) -> Path:
    """Write a self-contained HTML page on MOABB results, with its figures and tables as files.

    Parameters
    ----------
    results : path-like or pandas.DataFrame
        MOABB results, with at least the columns dataset, subject, pipeline and score.
    output : path-like
        The folder for ``report.html``, ``figures/`` (PDF and PNG) and ``tables/`` (CSV and LaTeX).
    pipelines : list of str, optional
        The pipelines to compare. By default, all.
    reference : str, optional
        The pipeline that the others are plotted against. By default, the best.
    title : str, default="Pipeline comparison"
        The page's heading.

    Returns
    -------
    pathlib.Path
        The page.
    """
    found = comparisons(results, pipelines)
    names = list(dict.fromkeys(name for comparison in found for name in comparison.all_scores))
    if reference is not None:
        reference = match_name(reference, names, "pipeline")
    sections = [family_section(family, reference) for family in families(found)]
    sections += [comparison_section(comparison, reference) for comparison in found]

    folder = Path(output)
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Give a folder for the report.")
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    with report_style():
        written = [
            (section, stem, [_write_part(part, section, folder, stem) for part in section.parts])
            for section, stem in zip(sections, _distinct_stems(sections), strict=True)
        ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("moabb_mmi.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    datasets = {comparison.protocol.dataset for comparison in found}
    page = environment.get_template("report.html.j2").render(
        title=title,
        summary=f"{counted(len(names), 'pipeline')} on {counted(len(datasets), 'data set')}",
        source=None if isinstance(results, pd.DataFrame) else Path(results).name,
        simulated=sorted({c.protocol.dataset for c in found if c.protocol.simulated}),
        sections=written,
        wilcoxon_from=WILCOXON_FROM,
        version=__version__,
    )
    write_atomically(folder / "report.html", page)
    return folder / "report.html"


def _distinct_stems(sections: list[Section]) -> list[str]:
    stems: dict[str, str] = {}  # by lower case, since some file systems ignore case
    for section in sections:
        stem = base = safe_filename(section.name)
        copy = 1
        while stem.lower() in stems:
            copy += 1
            stem = f"{base}-{copy}"
        stems[stem.lower()] = stem
    return list(stems.values())


def _write_part(part: Part, section: Section, folder: Path, stem: str) -> dict[str, Any]:
    """Write the files of a part, and return what the page needs to show it."""
    name = f"{stem}_{part.name}"
    shown: dict[str, Any] = {"part": part, "name": name}
    if part.draw:
        figure = part.draw()
        add_heading(figure, f"{section.title} · {section.scope}", section.simulated)
        picture = folder / "figures" / f"{name}.png"
        save_figure(figure, picture)
        shown["picture"] = base64.b64encode(picture.read_bytes()).decode()
        shown["size"] = [round(side * _PIXELS_PER_INCH) for side in figure.get_size_inches()]
    if table := part.table:
        data = with_protocol(table.data, section.title, *section.protocols)
        write_csv(data, folder / "tables" / f"{name}.csv")
        warning = [f"{SIMULATED}."] if section.simulated else []
        caption = " ".join(
            [*warning, f"{section.title}, {section.scope}.", table.caption, *section.notes]
        )
        latex = to_latex(table.cells, caption, table.names)
        write_atomically(folder / "tables" / f"{name}.tex", latex)
    return shown
