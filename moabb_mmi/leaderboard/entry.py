"""Entries for MOABB's leaderboard."""

import os
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from moabb_mmi._io.csv_files import write_csv
from moabb_mmi._io.text import read_text
from moabb_mmi._io.writing import past_open_files, write_atomically
from moabb_mmi.data.known import facts_of_code
from moabb_mmi.leaderboard import eligibility
from moabb_mmi.leaderboard.standard import (
    published_name,
    published_origin,
    published_table,
    whole_dataset,
)
from moabb_mmi.names import listed, match_name, name_key, printable, safe_filename
from moabb_mmi.protocol.confounds import CONFOUNDS, INSEPARABLE
from moabb_mmi.report.page.terminal import format_table
from moabb_mmi.report.results.confounds import is_misleading
from moabb_mmi.report.results.loading import as_given, load_results
from moabb_mmi.report.results.protocol import Protocol, by_protocol
from moabb_mmi.report.results.sources import Source


@dataclass(frozen=True)
class LeaderboardEntry:
    """Rows for MOABB's tables, and what goes with them. Printing it gives a summary.

    Attributes
    ----------
    rows : dict of str to str
        For each of MOABB's CSV files, by name, its header and the new rows.
    ranks : pandas.DataFrame
        For each ``table``, ``dataset`` and ``pipeline``: the ``cell``, its ``rank`` ``of`` the
        published rows and itself, the ``leader`` among those rows, and the ``published`` cell of
        the same pipeline, if there is one.
    pipeline_files : dict of str to str
        The text of each YAML file to submit, by relative path.
    refused : list of str
        The results that were left out, with the reasons.
    notes : list of str
        What a reader of the rows should know.
    """

    rows: dict[str, str]
    ranks: pd.DataFrame
    pipeline_files: dict[str, str]
    refused: list[str]
    notes: list[str]

    def __str__(self) -> str:
        blocks = []
        for table, ranks in self.ranks.groupby("table", sort=False):
            standings = format_table(ranks.drop(columns="table").to_dict("list"), left=2)
            rows = "".join(f"{printable(row)}\n" for row in self.rows[f"{table}.csv"].splitlines())
            blocks.append(f"{table}.csv\n{rows}\n{standings}")
        lists = {
            "Pipeline files": list(self.pipeline_files),
            "Left out": self.refused,
            "Notes": self.notes,
        }
        for title, lines in lists.items():
            if lines:
                blocks.append(f"{title}:\n{_bullets(lines)}")
        return "\n\n".join(blocks)


def leaderboard_entry(
    results: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    attest_standard_protocol: bool = False,
    events: Sequence[str] | None = None,
    pipeline_folder: str | os.PathLike[str] | None = None,
) -> LeaderboardEntry:
    """Make rows for MOABB's motor-imagery tables, from the results that are comparable with them.

    Parameters
    ----------
    results : path-like or pandas.DataFrame
        MOABB results, or the output folder of a benchmark.
    output : path-like, optional
        A folder for the rows, ``ranks.csv``, ``summary.txt`` and ``pipelines/``.
    attest_standard_protocol : bool, default=False
        Your word that the settings which the results do not record were the standard ones:
        within-session, 5 folds, 8-32 Hz, whole trials and MOABB's default metric. It never
        overrides what they do record.
    events : list of str, optional
        The classes, where the results do not show them.
    pipeline_folder : path-like, optional
        The YAML files that were run. By default, ``pipelines/`` beside the results.

    Returns
    -------
    LeaderboardEntry
        The rows, their ranks, the files to submit, and whatever was left out.

    Raises
    ------
    ValueError
        If nothing is comparable, with every reason.
    """
    cells, refused, notes = [], [], []
    for protocol, rows in by_protocol(as_given(load_results(results))):
        table, n_classes, faults = _judge(protocol, attest_standard_protocol, events or ())
        accepted, reasons = _cells(protocol, rows, table, n_classes, faults)
        cells += accepted
        refused += reasons
        if accepted:
            notes += _protocol_notes(protocol, rows)
    refused = list(dict.fromkeys(refused))
    if not cells:
        raise ValueError(f"No result is comparable with MOABB's tables:\n{_bullets(refused)}")
    ranks = pd.DataFrame(cells).sort_values(["table", "dataset", "rank"], ignore_index=True)
    repeated = ranks[ranks.duplicated(["table", "dataset", "pipeline"])]
    if not repeated.empty:
        cell = repeated.iloc[0]
        raise ValueError(f"{cell['pipeline']!r} was run twice on {cell['dataset']}. Keep one run.")

    files, lacking = _pipeline_files(results, pipeline_folder, set(ranks["pipeline"]))
    if lacking:
        notes.append(
            f"No YAML file was found for {listed(lacking)}. Give the folder of the files that "
            "were run, with pipeline_folder=... (--pipeline-folder)."
        )
    reruns = sorted(set(ranks.loc[ranks["published"] != "", "pipeline"]))
    if reruns:
        notes.append(f"Already published, so a check rather than a new row: {listed(reruns)}.")
    notes.append(f"Ranks are among {published_origin()}")
    tables = {
        f"{table}.csv": _csv_rows(str(table), table_cells)
        for table, table_cells in ranks.groupby("table")
    }
    entry = LeaderboardEntry(tables, ranks, files, refused, list(dict.fromkeys(notes)))
    if output is not None:
        with past_open_files():
            for name, text in {**tables, **files, "summary.txt": f"{entry}\n"}.items():
                write_atomically(Path(output) / name, text)
            write_csv(ranks, Path(output) / "ranks.csv")
    return entry


def _judge(protocol: Protocol, attested: bool, events: Sequence[str]) -> tuple[str, int, list[str]]:
    """Return a protocol's table, its number of classes, and the faults that keep it out."""
    if protocol.simulated:
        return "", 0, ["the data are simulated"]
    dataset = whole_dataset(protocol.dataset)
    if dataset is None:
        return "", 0, ["no table has a column for this data set"]
    stated = [] if protocol.events else events
    known = {*dataset.events, "left_hand", "right_hand", "feet"}
    classes = eligibility.classes_run(
        protocol, dataset, [match_name(event, sorted(known), "class") for event in stated]
    )
    faults = [
        *eligibility.class_faults(protocol, dataset, classes),
        *eligibility.setting_faults(protocol, dataset),
    ]
    unknown = eligibility.unrecorded(protocol)
    if unknown and not attested:
        faults.append(
            f"the results do not record their {listed(unknown)}; run moabb-mmi benchmark, or, if "
            "you used MOABB's defaults within sessions, say so with attest_standard_protocol=True "
            "(--attest-standard-protocol)"
        )
    return eligibility.table_for(classes, dataset) or "", len(classes), faults


def _cells(
    protocol: Protocol, rows: pd.DataFrame, table: str, n_classes: int, faults: list[str]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the cells of the comparable pipelines, and a line for each reason to refuse some."""
    dataset = None if protocol.simulated else whole_dataset(protocol.dataset)
    cells = []
    refused = defaultdict(list)
    for pipeline, pipeline_rows in rows.groupby("pipeline"):
        scored = pipeline_rows.dropna(subset="score")
        scored = scored.drop_duplicates(["subject", "session", "score"])
        reasons = list(faults)
        if dataset:
            reasons += eligibility.coverage_faults(scored, dataset, n_classes)
        for reason in reasons:
            refused[reason].append(pipeline)
        if dataset and not reasons:
            cells.append(_standing(table, dataset.name, str(pipeline), 100 * scored["score"]))
    setting = [protocol.dataset, protocol.evaluation, protocol.adapt, protocol.events]
    where = ", ".join(part for part in setting if part)
    return cells, [f"{listed(names)} on {where}: {reason}." for reason, names in refused.items()]


def _standing(table: str, dataset: str, pipeline: str, scores: pd.Series) -> dict[str, Any]:
    mean = f"{scores.mean():.2f}"
    column = published_table(table)[dataset]
    is_same = column.index.map(name_key) == name_key(published_name(pipeline))
    means = column.map(lambda cell: float(cell.split("±")[0]))
    return {
        "table": table,
        "dataset": dataset,
        "pipeline": pipeline,
        "cell": f"{mean}±{scores.std(ddof=0):.2f}",
        "rank": 1 + int((means[~is_same] > float(mean)).sum()),
        "of": 1 + int((~is_same).sum()),
        "leader": f"{means.idxmax()} ({means.max():.2f})",
        "published": "".join(column[is_same]),
    }


def _csv_rows(table: str, cells: pd.DataFrame) -> str:
    rows = cells.pivot(index="pipeline", columns="dataset", values="cell")
    rows = rows.reindex(columns=published_table(table).columns)
    # Both kinds of title are reStructuredText: a link to the pipeline, and one to the class.
    rows = rows.rename(columns=":class:`{}`".format, index=_link)
    return rows.to_csv(index_label="Pipeline", lineterminator="\n")


def _link(name: str) -> str:
    on_one_line = " ".join(name.split())
    escaped = re.sub(r"([`\\<>])", r"\\\1", on_one_line)
    return f"`{escaped}`_"


def _protocol_notes(protocol: Protocol, rows: pd.DataFrame) -> list[str]:
    notes = []
    unknown = eligibility.unrecorded(protocol)
    if unknown:
        notes.append(f"{protocol.dataset}: attested by you, not recorded: {listed(unknown)}.")
    if (rows["class_counts"] == "").any():  # they are recorded together
        notes.append(
            f"{protocol.dataset}: the results do not record the data set's arguments, which must "
            "have been its defaults."
        )
    correction = facts_of_code(protocol.dataset).correction
    if correction and protocol.departures:
        notes.append(f"{protocol.dataset}: {correction.reason} Say that your run corrected this.")
    elif correction:
        notes.append(
            f"{protocol.dataset}: {correction.reason} The results record no correction, so the "
            "cell holds only if they come from a MOABB without that fault."
        )
    adaptive = list(rows.loc[rows["uses_target"].fillna(False), "pipeline"].unique())
    if adaptive:
        notes.append(
            f"{protocol.dataset}: say with your entry that these adapt to their test trials, "
            f"without the labels: {listed(adaptive)}."
        )
    for name in rows.loc[is_misleading(rows), "confound"].unique():
        confound = CONFOUNDS[name]
        cure = "Say so" if confound == INSEPARABLE else "Give score_unshuffled"
        notes.append(
            f"{protocol.dataset}: {confound.cause}, so with these folds, as with the table's, "
            f"{confound.effect}. {cure} with your entry."
        )
    if protocol.resample:
        notes.append(f"{protocol.dataset} was resampled to {protocol.resample:g} Hz.")
    if not rows["seed"].dropna().eq(42).all():
        notes.append(f"{protocol.dataset}: the seed is not 42, which moabb.benchmark uses.")
    return notes


def _pipeline_files(
    results: Source, folder: str | os.PathLike[str] | None, names: set[str]
) -> tuple[dict[str, str], list[str]]:
    """Return the named pipelines' files with their contexts, and the names that have none."""
    if folder is not None and not Path(folder).is_dir():
        raise NotADirectoryError(f"{folder} is not a folder. Give the folder of the YAML files.")
    if folder is None:
        if isinstance(results, pd.DataFrame):
            return {}, sorted(names)
        results_folder = Path(results) if Path(results).is_dir() else Path(results).parent
        folder = results_folder / "pipelines"
    paths = set()
    lacking = set(names)
    for path in Path(folder).rglob("*"):
        name = _name_in(path, names)
        if name in names:
            paths.add(path)
            paths.update(path.parent.glob("contexts/[!.]*.yml"))
            lacking.discard(name)
    files = {
        f"pipelines/{path.relative_to(folder).as_posix()}": read_text(path)
        for path in sorted(paths)
    }
    return files, sorted(lacking)


def _name_in(path: Path, names: set[str]) -> str:
    if path.suffix == ".py":  # it is not run, so its own name must tell
        return next((name for name in names if safe_filename(name) == path.stem), "")
    if path.suffix.lower() not in (".yml", ".yaml") or path.name.startswith("."):
        return ""
    try:
        content = yaml.load(read_text(path), Loader=yaml.BaseLoader)  # all text; runs no code
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML. Mend or move it.\n{error}") from error
    return str(content.get("name", "")) if isinstance(content, dict) else ""


def _bullets(lines: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        width=100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(printable(line)) for line in lines)
