"""methods.md and references.bib: what was really run, as the draft of a paper's methods."""

import hashlib
import warnings
from pathlib import Path

from moabb_mmi._io.writing import write_atomically
from moabb_mmi.report.page.contents import Contents
from moabb_mmi.report.page.methods.checks import check_paragraphs
from moabb_mmi.report.page.methods.data import data_paragraphs
from moabb_mmi.report.page.methods.draft import Draft
from moabb_mmi.report.page.methods.evaluation import evaluation_paragraphs
from moabb_mmi.report.page.methods.software import pipeline_paragraphs, version_paragraphs
from moabb_mmi.report.page.methods.sources import control_paragraphs, variant_paragraphs
from moabb_mmi.report.page.methods.statistics import statistics_paragraphs

_SECTIONS = {
    "Data": data_paragraphs,
    "Pipelines": pipeline_paragraphs,
    "Evaluation": evaluation_paragraphs,
    "Checks": check_paragraphs,
    "Statistics": statistics_paragraphs,
    "Controls": control_paragraphs,
    "Varied settings": variant_paragraphs,
    "Software": version_paragraphs,
}
_COMMENTS = {".md": "<!-- {} -->", ".bib": "% {}"}


def write_methods(contents: Contents, folder: Path) -> dict[str, str]:
    """Write both files, and return their names by what they hold."""
    draft = Draft(contents)
    blocks = ["# Methods"]
    for heading, describe in _SECTIONS.items():
        paragraphs = [paragraph for paragraph in describe(draft) if paragraph]
        if paragraphs:
            blocks += [f"## {heading}", *paragraphs]
    if draft.bibliography:
        draft.open_points.append(
            "Each reference has only the DOI or the text that its source gives. Complete and check "
            "them, and merge any work that is given both ways."
        )
    if draft.open_points:
        points = "\n".join(f"- {point}" for point in dict.fromkeys(draft.open_points))
        blocks += ["## To complete before you submit", points]
    return {
        "methods text": _write(folder / "methods.md", "\n\n".join(blocks) + "\n"),
        "references": _write(folder / "references.bib", draft.bibliography.bibtex()),
    }


def _write(path: Path, text: str) -> str:
    """An author edits these files, or has others of their names. Those are never replaced."""
    target, number = path, 1
    while target.exists() and not _is_as_written(target):
        number += 1
        target = path.with_stem(f"{path.stem}-{number}")
    if target != path:
        warnings.warn(
            f"{path} holds your own text, and stays. The new one is {target.name}.", stacklevel=2
        )
    write_atomically(target, f"{_signature(path, text)}\n{text}")
    return target.name


def _is_as_written(path: Path) -> bool:
    signature, _, text = path.read_text(encoding="utf-8", errors="replace").partition("\n")
    return signature == _signature(path, text)


def _signature(path: Path, text: str) -> str:
    checksum = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]
    return _COMMENTS[path.suffix].format(f"Written by moabb-mmi, checksum {checksum}")
