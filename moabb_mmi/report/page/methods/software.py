"""The methods text on the code: each pipeline as it was run, and the versions."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from moabb_mmi import __version__
from moabb_mmi.report.page.methods.draft import Draft, literal, paragraph, series
from moabb_mmi.report.results.records import RunRecord

# As MOABB's own package metadata cite it.
_MOABB = "10.1088/1741-2552/aadea0"
_TITLES = {"python": "Python", "moabb": "MOABB", "mne": "MNE-Python", "pyriemann": "pyRiemann"}
_TITLES |= {"numpy": "NumPy", "scipy": "SciPy"}


def pipeline_paragraphs(draft: Draft) -> Iterator[str]:
    """List the pipelines with their steps and citations."""
    rows, items, unknown = draft.contents.rows, [], []
    for name, scores in rows.groupby("pipeline", sort=False):
        runs = [run for run in draft.contents.records if run.pipeline_file(name)]
        if not runs:
            unknown.append(name)
            items.append(f"- **{literal(name)}**.")
            continue
        sources = [source for run in runs for source in _citations(run, name)]
        if not sources:
            draft.open_points.append(f"No citation is recorded for {literal(name)}.")
        items.append(
            paragraph(
                f"- **{literal(name)}**{draft.bibliography.cite(sources)}:",
                _definitions(name, runs),
                _use_of_test_trials(scores),
            )
        )
    if unknown:
        draft.open_points.append(f"The results do not record the steps of {series(unknown)}.")
    lead_in = "We scored these pipelines."
    if len(unknown) < len(items):
        lead_in += " Parameters that are not given had their defaults."
    yield lead_in
    yield "\n".join(items)


def version_paragraphs(draft: Draft) -> Iterator[str]:
    """Give the versions behind the scores, once for each set of them."""
    datasets: dict[str, list[str]] = {}
    for run in draft.contents.records:
        versions = run.manifest.get("versions", {})
        if versions:
            text = series(
                f"{_TITLES.get(name, name)} {number}" for name, number in versions.items()
            )
            datasets.setdefault(text, []).extend(run.manifest.get("datasets", ()))
    for text, names in datasets.items():
        scores = (
            "The scores" if len(datasets) == 1 else f"The scores on {series(dict.fromkeys(names))}"
        )
        citation = draft.bibliography.cite([_MOABB])
        yield f"{scores} were computed with {text}. The benchmark builds on MOABB{citation}."
    foreign = [name for name in draft.contents.rows["dataset"].unique() if not draft.runs_on(name)]
    if foreign:
        draft.open_points.append(f"No versions are recorded for the scores on {series(foreign)}.")
    yield f"The statistics, tables and figures were made with moabb-mmi {__version__}."


def _citations(run: RunRecord, name: str) -> list[str]:
    # Only the manifest has those of a Python file, and earlier releases have only the YAML file.
    recorded = run.manifest.get("citations", {}).get(name)
    return recorded or run.pipeline(name).get("citations", [])


def _definitions(name: str, runs: list[RunRecord]) -> str:
    datasets: dict[str, list[str]] = {}
    for run in runs:
        datasets.setdefault(_definition(run, name), []).extend(run.manifest.get("datasets", ()))
    if len(datasets) == 1:
        return next(iter(datasets))
    return paragraph(
        *(f"On {series(dict.fromkeys(names))}: {text}" for text, names in datasets.items())
    )


def _definition(run: RunRecord, name: str) -> str:
    content, file = run.pipeline(name), run.pipeline_file(name)
    if file and file.suffix == ".txt":
        return f"{_code(file.read_text(encoding='utf-8'))}."
    if not content:
        return f"as defined in the file {_code(file.name if file else name)}."
    steps = content.get("pipeline", [])
    sentences = ["; then ".join(map(_step, steps)) + "."]
    if any(paradigm.startswith("FilterBank") for paradigm in content.get("paradigms", ())):
        sentences.append("It was given MOABB’s filter bank, in place of the one band.")
    if any(step.get("name") == "FastFgMDM" for step in steps):
        sentences.append("This gives the scores of pyRiemann’s FgMDM, but not its fit times.")
    if grid := content.get("param_grid"):
        sentences.append(
            f"A search within each fold’s training trials chose from {_code(_value(grid))}."
        )
    return paragraph(*sentences)


def _step(step: dict[str, Any]) -> str:
    package = str(step.get("from")).partition(".")[0]
    text = f"{_code(step.get('name'))} ({literal(package)})"
    parameters = step.get("parameters") or {}
    # The rate is each data set's own, and stands with it.
    given = [_code(f"{key}={_value(value)}") for key, value in parameters.items() if key != "sfreq"]
    return f"{text} with {', '.join(given)}" if given else text


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_value(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return str(value)


def _code(text: object) -> str:
    return "`" + " ".join(str(text).replace("`", "'").split()) + "`"


def _use_of_test_trials(scores: pd.DataFrame) -> str:
    is_offered, uses = scores["adapt"] != "", scores["uses_target"]
    sentences = []
    if uses[~is_offered].any():
        sentences.append("It adapted to its test trials, without their labels.")
    if is_offered.any() and uses[is_offered].notna().any() and not uses[is_offered].any():
        sentences.append("It ignored the target’s trials where they were offered.")
    return paragraph(*sentences)
