"""Scores arranged for a fair comparison: one protocol, and the same subjects for every pipeline."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from moabb_mmi.names import match_name
from moabb_mmi.report.protocol import Protocol, Results, by_protocol, load_results
from moabb_mmi.report.statistics import competition_ranks

_CELL = ["subject", "session"]
_MOST_LISTED = 8


@dataclass(frozen=True)
class Comparison:
    """The pipelines that were run on one data set under one protocol.

    Attributes
    ----------
    protocol : Protocol
        The shared settings.
    title : str
        Data set and evaluation, with whatever else tells this comparison from the others.
    scores : pandas.DataFrame
        Subjects by ranked pipelines, best first, without gaps. Each is a mean over the sessions
        that every ranked pipeline has.
    all_scores : pandas.DataFrame
        The same, with the subjects and pipelines that were left out, and NaN in the gaps.
    times : pandas.Series
        The median time of a fit of each ranked pipeline, in seconds.
    notes : tuple of str
        What was left out or averaged.
    """

    protocol: Protocol
    title: str
    scores: pd.DataFrame
    all_scores: pd.DataFrame
    times: pd.Series
    notes: tuple[str, ...]


def comparisons(results: Results, pipelines: Sequence[str] | None = None) -> list[Comparison]:
    """Split results into comparisons, optionally of some pipelines only."""
    frame = load_results(results)
    if pipelines is not None:
        typed = [pipelines] if isinstance(pipelines, str) else pipelines
        names = [match_name(name, frame["pipeline"], "pipeline") for name in typed]
        frame = frame[frame["pipeline"].isin(names)]
    groups = [group for group in by_protocol(frame) if group[1]["score"].notna().any()]
    if not groups:
        raise ValueError("The chosen pipelines have no score. Choose others.")
    protocols = [protocol for protocol, _ in groups]
    return [_compare(protocol, _title(protocol, protocols), rows) for protocol, rows in groups]


def families(found: Iterable[Comparison]) -> list[list[Comparison]]:
    """Group the comparisons that a meta-analysis may combine: like protocols, other subjects."""

    def alike(protocol: Protocol) -> Hashable:
        band = (protocol.fmin, protocol.fmax)
        scoring = (protocol.evaluation, protocol.metric, protocol.metric_assumed, protocol.cv)
        return (*scoring, band, protocol.data_size, protocol.simulated)

    combined = []
    for group in _grouped(found, alike):
        if len({member.protocol.dataset for member in group}) == len(group):
            combined.append(group)
        else:  # two tasks on the same people are not independent evidence
            combined += _grouped(group, lambda protocol: replace(protocol, dataset=""))
    return [group for group in combined if len(group) > 1]


def listing(items: Iterable[object]) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def counted(count: int, noun: str) -> str:
    """Return "1 subject" or "2 subjects"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _grouped(
    found: Iterable[Comparison], key: Callable[[Protocol], Hashable]
) -> list[list[Comparison]]:
    groups = defaultdict(list)
    for comparison in found:
        groups[key(comparison.protocol)].append(comparison)
    return list(groups.values())


def _title(protocol: Protocol, protocols: list[Protocol]) -> str:
    def phrases(of: Protocol) -> list[str]:
        return of.settings() + ["simulated"] * of.simulated

    siblings = [
        phrases(other)
        for other in protocols
        if (other.dataset, other.evaluation) == (protocol.dataset, protocol.evaluation)
    ]
    own = [phrase for phrase in phrases(protocol) if any(phrase not in s for s in siblings)]
    evaluation = [protocol.evaluation_name] if protocol.evaluation else []
    return " · ".join([protocol.dataset, *evaluation, *own])


def _compare(protocol: Protocol, title: str, rows: pd.DataFrame) -> Comparison:
    rows, notes = _without_repeats(rows, title)
    means = rows.groupby([*_CELL, "pipeline"])[["score", "time"]].mean()
    cells = means["score"].unstack("pipeline")
    ranked = _rankable(cells)
    shared = cells[ranked].dropna()

    scores = shared.groupby("subject").mean()
    scores = scores[competition_ranks(scores.mean()).sort_values(kind="stable").index]
    order = [*scores, *(name for name in cells if name not in ranked)]
    all_scores = scores.combine_first(cells.groupby("subject").mean())[order]
    times = means["time"].unstack("pipeline").loc[shared.index, scores.columns].median()
    notes += _gap_notes(cells, ranked, shared.index)
    return Comparison(protocol, title, scores, all_scores, times, tuple(notes))


def _without_repeats(rows: pd.DataFrame, title: str) -> tuple[pd.DataFrame, list[str]]:
    notes = []
    run = [*_CELL, "pipeline", "seed", "permutation"]
    distinct = rows.drop_duplicates([*run, "score"])
    if len(distinct) < len(rows):
        notes.append(f"{counted(len(rows) - len(distinct), 'repeated row')} counted only once.")
    scored = distinct.dropna(subset="score")
    for row in scored[scored.duplicated(run)].itertuples():
        session = f", session {row.session}" if row.session else ""
        raise ValueError(
            f"{title}: {row.pipeline!r} has several different scores for subject {row.subject}"
            f"{session}, so the results join runs that they do not tell apart. Add a column that "
            "does (session, evaluation, paradigm, events, cv or seed), or keep one run."
        )
    if scored.duplicated([*_CELL, "pipeline"]).any():
        notes.append("Runs that differ only in their seed or permutation were averaged.")
    if scored.groupby("pipeline")["seed"].agg(lambda s: frozenset(s.dropna())).nunique() > 1:
        notes.append("The pipelines were run with different seeds, so their folds may differ.")
    return distinct, notes


def _rankable(cells: pd.DataFrame) -> list[str]:
    """Drop the least complete pipelines until the rest share half of the fullest one's sessions."""
    coverage = cells.count().sort_values(ascending=False, kind="stable")
    names = list(coverage.index)
    while 2 * len(cells[names].dropna()) < coverage.max():
        names.pop()
    return sorted(names)


def _gap_notes(cells: pd.DataFrame, ranked: list[str], shared: pd.Index) -> list[str]:
    notes = [
        f"{name} is neither ranked nor tested: it has {cells[name].count()} of the "
        f"{len(cells)} scores."
        for name in cells
        if name not in ranked
    ]
    lost = cells.index.difference(shared)
    if len(lost):
        kept = set(shared.get_level_values("subject"))
        places = dict.fromkeys(
            f"subject {subject}" + (f" (session {session})" if subject in kept else "")
            for subject, session in lost
        )
        incomplete = [name for name in ranked if cells[name].isna().any()]
        notes.append(
            f"Left out for every pipeline, so that all are compared on the same recordings: "
            f"{listing(places)}. Scores are missing there for {listing(incomplete)}."
        )
    return notes
