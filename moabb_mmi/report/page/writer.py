"""The one page writer: sections in; the page, its figures and its tables out."""

import base64
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from moabb_mmi import __version__
from moabb_mmi._io.csv_files import write_csv
from moabb_mmi._io.writing import files_in_use, past_open_files, write_atomically
from moabb_mmi.names import safe_filename
from moabb_mmi.report.figures.fonts import small_font
from moabb_mmi.report.figures.style import add_heading, report_style, save_figure
from moabb_mmi.report.page.alarms import Alarm
from moabb_mmi.report.page.answers import Answer
from moabb_mmi.report.page.forks import call_all
from moabb_mmi.report.page.latex import to_latex
from moabb_mmi.report.page.tables import Table

_PIXELS_PER_INCH = 110


@dataclass(frozen=True)
class Part:
    """A heading with its figure, its table or both. ``name`` goes into their file names."""

    name: str
    heading: str
    text: str
    draw: Callable[[], Figure] | None = None
    table: Table | None = None
    folded: bool = False


@dataclass(frozen=True)
class Section:
    """Parts that share their data.

    A figure or table may be copied out of the page, so each is marked with its ``origin``, and
    with the kind of data, "simulated" or "surrogate", if they are ``made_up``. ``stamp`` adds the
    same to a CSV table as columns. ``name``, unless empty, starts the file names.
    """

    name: str
    title: str
    origin: str
    made_up: str
    stamp: Callable[[pd.DataFrame], pd.DataFrame]
    settings: Sequence[str]
    parts: Sequence[Part]
    verdict: str = ""
    notes: Sequence[str] = ()

    @property
    def warning(self) -> str:
        """What every figure and table of made-up data must say."""
        if not self.made_up:
            return ""
        return f"{self.made_up.upper()} DATA: supports no claim about accuracy"


@past_open_files()
def write_page(
    output: str | os.PathLike[str],
    sections: Sequence[Section],
    *,
    title: str,
    subtitle: str,
    alert: str,
    methods: Mapping[str, str],
    answers: Sequence[Answer] = (),
    gaps: Sequence[str] = (),
    alarms: Sequence[Alarm] = (),
    reading_notes: Sequence[str] = (),
    write_texts: Callable[[Path], Mapping[str, str]] | None = None,
    jobs: int = 1,
) -> Path:
    """Write ``report.html``, ``figures/`` and ``tables/``.

    ``alert`` explains made-up data. The ``answers`` open the page, each linked to the section of
    its title, and a section without a title goes with them. ``gaps`` is what the run left unscored.
    ``alarms`` and ``reading_notes`` come before all that. ``write_texts`` writes other files into
    the folder, and returns their names by the words that link to them.
    """
    folder = Path(output)
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Give a folder for the report.")
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    calls = [
        partial(_write_part, part, section, folder, prefix)
        for section, prefix in zip(sections, _distinct_prefixes(sections), strict=True)
        for part in section.parts
    ]
    with report_style():
        small_font()  # before any fork, which would leave its file behind
        parts = call_all(calls, jobs)
    files_in_use().update(*(part["in_use"] for part in parts))
    shown = iter(parts)
    written = []
    for section in sections:
        written.append((section, [next(shown) | {"part": part} for part in section.parts]))
    page = render(
        "report.html.j2",
        title=title,
        subtitle=subtitle,
        made_up=max(section.made_up for section in sections) if sections else "",
        alert=alert,
        sections=written,
        methods=methods,
        answers=answers,
        gaps=gaps,
        alarms=alarms,
        reading_notes=reading_notes,
        texts=write_texts(folder) if write_texts else {},
        anchors={section.title: f"section-{k}" for k, section in enumerate(sections)},
        version=__version__,
    )
    write_atomically(folder / "report.html", page)
    return folder / "report.html"


def render(template: str, **values: Any) -> str:
    """Fill a template, with every value escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)


def _distinct_prefixes(sections: Sequence[Section]) -> list[str]:
    """Return what each section's file names start with."""
    taken = set()
    prefixes = []
    for section in sections:
        if not section.name:
            prefixes.append("")
            continue
        is_opening = not section.title  # those have parts of other names
        stem = base = safe_filename(section.name)
        copy = 1
        while (is_opening, stem.lower()) in taken:  # some file systems ignore case
            copy += 1
            stem = f"{base}-{copy}"
        taken.add((is_opening, stem.lower()))
        prefixes.append(f"{stem}_")
    return prefixes


def _write_part(part: Part, section: Section, folder: Path, prefix: str) -> dict[str, Any]:
    """Write the files of a part, and return what the page needs to show it."""
    name = prefix + part.name
    shown: dict[str, Any] = {"name": name}
    if part.draw:
        figure = part.draw()
        add_heading(figure, section.origin, section.warning)
        picture = save_figure(figure, folder / "figures" / f"{name}.png")
        shown["picture"] = base64.b64encode(picture).decode()
        shown["size"] = [round(side * _PIXELS_PER_INCH) for side in figure.get_size_inches()]
    if table := part.table:
        write_csv(section.stamp(table.data), folder / "tables" / f"{name}.csv")
        marks = [f"{mark}." for mark in (section.warning, section.origin) if mark]
        caption = " ".join([*marks, table.caption, *section.notes])
        latex = to_latex(table.cells, caption, table.names, table.bold, table.raised)
        write_atomically(folder / "tables" / f"{name}.tex", latex)
    return shown | {"in_use": files_in_use()}  # a fork has a set of its own
