"""Scores arranged for a fair comparison: one protocol, and the same subjects for every pipeline."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from moabb_mmi.names import counted, listed, match_name, natural_key
from moabb_mmi.protocol.evaluations import BY_RUN
from moabb_mmi.report.results.confounds import is_misleading
from moabb_mmi.report.results.loading import Results, as_given, load_results
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.results.protocol import Protocol, by_protocol

# MOABB stores scores in single precision, so equal differences disagree in the seventh decimal.
TIE = 1e-6
_CELL = ["subject", "session"]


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
    recordings : pandas.DataFrame
        The channels and class counts of each subject and session behind ``scores``.
    uses_target : dict of str to bool
        Whether a pipeline used trials of the person or session under test, where recorded.
    rows : pandas.DataFrame
        The loaded rows behind ``scores``.
    """

    protocol: Protocol
    title: str
    scores: pd.DataFrame
    all_scores: pd.DataFrame
    times: pd.Series
    notes: tuple[str, ...]
    recordings: pd.DataFrame
    uses_target: dict[str, bool]
    rows: pd.DataFrame

    @property
    def scope(self) -> str:
        """The number of subjects in words."""
        subjects = counted(len(self.all_scores), "subject")
        is_whole = len(self.scores) == len(self.all_scores)
        return subjects if is_whole else f"compared on {len(self.scores)} of {subjects}"

    @property
    def subject_labels(self) -> list[str]:
        """Every subject, with a star for those that were left out of the ranking."""
        compared = self.scores.index
        return [str(name) if name in compared else f"{name}*" for name in self.all_scores.index]

    def means_of(self, column: str) -> pd.Series | None:
        """Average another column as the scores are, unless some row lacks it."""
        if column not in self.rows or self.rows[column].isna().any():
            return None
        by_subject = self.rows.groupby(["pipeline", "subject"])[column].mean()
        return by_subject.groupby("pipeline").mean()[self.scores.columns]

    @property
    def marks(self) -> Marks:
        """The daggers that its pipelines' names get when they are shown."""
        return Marks.of(bool(self.protocol.adapt), self.uses_target)

    def marked(self) -> "Comparison":
        """Return a copy for a figure to draw, with the daggers on the names."""
        label = self.marks.label
        return replace(
            self,
            scores=self.scores.rename(columns=label),
            all_scores=self.all_scores.rename(columns=label),
            times=self.times.rename(label),
            rows=self.marks.on(self.rows),
            uses_target={},
        )


def competition_ranks(means: pd.Series) -> pd.Series:
    """Rank from the highest down; ties share the better rank."""
    return means.map(lambda mean: 1 + int((means > mean + TIE).sum()))


def ordered_by_lead(compared: Sequence[Comparison]) -> list[str]:
    """Order the pipelines of several comparisons by their mean lead over the others."""
    leads = []
    for comparison in compared:
        merits = comparison.protocol.scale.sign * comparison.scores.mean()
        leads.append(merits - merits.mean())
    mean_leads = pd.concat(leads, axis=1).mean(axis=1).sort_index()
    return list(mean_leads.sort_values(ascending=False, kind="stable").index)


def comparisons(results: Results, pipelines: Sequence[str] | None = None) -> list[Comparison]:
    """Split results into comparisons, optionally of some pipelines only."""
    frame = chosen_results(results, pipelines)
    if datasets := list(frame.loc[is_misleading(frame), "dataset"].unique()):
        warnings.warn(
            f"In {listed(datasets)} some sessions have a confound, so these shuffled scores can "
            "be too high or too low. Pass report.unshuffled(results) for the ones to believe.",
            stacklevel=3,
        )
    return compare_all(frame)


def chosen_results(results: Results, pipelines: Sequence[str] | None) -> pd.DataFrame:
    """Load the results of some pipelines, or of all, under the settings as given."""
    frame = as_given(load_results(results))
    if pipelines is not None:
        typed = [pipelines] if isinstance(pipelines, str) else pipelines
        names = [match_name(name, frame["pipeline"], "pipeline") for name in typed]
        frame = frame[frame["pipeline"].isin(names)]
    if frame["score"].isna().all():
        raise ValueError("The chosen pipelines have no score. Choose others.")
    return frame


def compare_all(frame: pd.DataFrame) -> list[Comparison]:
    """Make a comparison of each protocol that has a score in loaded results."""
    groups = [
        (protocol, rows) for protocol, rows in by_protocol(frame) if rows["score"].notna().any()
    ]
    protocols = [protocol for protocol, _ in groups]
    return [compare(protocol, title_among(protocol, protocols), rows) for protocol, rows in groups]


def title_among(protocol: Protocol, protocols: list[Protocol]) -> str:
    """Name a protocol by what tells it from the others, and always by its adaptation and split."""
    siblings = [
        _phrases(other)
        for other in protocols
        if (other.dataset, other.evaluation) == (protocol.dataset, protocol.evaluation)
    ]
    always_said = [protocol.mode_label]
    if protocol.has_own_folds:
        always_said.append(protocol.folds)
    parts = [protocol.dataset]
    if protocol.evaluation:
        parts.append(protocol.evaluation_name)
    for phrase in _phrases(protocol):
        if phrase in always_said or any(phrase not in sibling for sibling in siblings):
            parts.append(phrase)
    return " · ".join(parts)


def _phrases(protocol: Protocol) -> list[str]:
    return [*protocol.settings(), "simulated"] if protocol.simulated else protocol.settings()


def compare(protocol: Protocol, title: str, rows: pd.DataFrame) -> Comparison:
    """Arrange the loaded rows of one protocol."""
    rows, notes = _without_repeats(rows, title)
    means = rows.groupby([*_CELL, "pipeline"])[["score", "time"]].mean()
    cells = means["score"].unstack("pipeline")
    ranked = _rankable(cells)
    shared = cells[ranked].dropna()

    scores = _in_natural_order(shared.groupby("subject").mean())
    ranks = competition_ranks(protocol.scale.sign * scores.mean())
    scores = scores[ranks.sort_values(kind="stable").index]
    order = [*scores, *(name for name in cells if name not in ranked)]
    all_scores = _in_natural_order(scores.combine_first(cells.groupby("subject").mean())[order])
    times = means["time"].unstack("pipeline").loc[shared.index, scores.columns].median()
    notes += _gap_notes(cells, ranked, shared.index)
    scored = rows[rows["pipeline"].isin(ranked) & rows["score"].notna()]
    if (scored.groupby(_CELL)["channels"].nunique() > 1).any():
        notes.append("The pipelines were given different numbers of channels of one recording.")
    counted_rows = scored[scored["class_counts"] != ""]
    if (counted_rows.groupby(_CELL)["class_counts"].nunique() > 1).any():
        notes.append(
            "The pipelines were scored on different trials of one recording. If the runs had "
            "different data, give each data set its own --name."
        )
    _check_folds(scored, title)
    facts = scored[[*_CELL, "channels", "channels_left_out", "class_counts"]]
    facts = facts.set_index(_CELL).mask(lambda cells: cells == "")
    recordings = _in_natural_order(facts.groupby(_CELL).first().loc[shared.index])
    uses_target = rows.dropna(subset="uses_target").groupby("pipeline")["uses_target"].any()
    used = scored[pd.MultiIndex.from_frame(scored[_CELL]).isin(shared.index)]
    return Comparison(
        protocol=protocol,
        title=title,
        scores=scores,
        all_scores=all_scores,
        times=times,
        notes=tuple(notes),
        recordings=recordings,
        uses_target=uses_target.to_dict(),
        rows=used,
    )


def why_apart(comparison: Comparison, compared: Sequence[Comparison]) -> str:
    """Say why other pipelines on this data set and evaluation are not compared with these."""
    protocol = comparison.protocol
    for other in compared:
        differing = protocol.differs_in(other.protocol)
        absent = [name for name in other.all_scores if name not in comparison.all_scores]
        if absent and not {"dataset", "evaluation", "adapt"} & set(differing):
            return (
                f"These scores are not compared with those of {listed(absent)}, since they differ "
                f"in {protocol.contrast(other.protocol, differing)}."
            )
    return ""


def left_out_channels(rows: pd.DataFrame) -> list[str]:
    """Return the channels that any of these rows lacks."""
    cells = rows["channels_left_out"].dropna()
    return list(dict.fromkeys(name.strip() for cell in cells for name in cell.split(",") if name))


def _in_natural_order(table: pd.DataFrame) -> pd.DataFrame:
    """Sort rows by their labels, with S2 before S10."""
    keys = [natural_key(str(row)) for row in table.index]
    return table.iloc[sorted(range(len(keys)), key=keys.__getitem__)]


def _without_repeats(rows: pd.DataFrame, title: str) -> tuple[pd.DataFrame, list[str]]:
    notes = []
    run = [*_CELL, "pipeline", "seed", "permutation"]
    distinct = rows.drop_duplicates([*run, "score"])
    if len(distinct) < len(rows):
        notes.append(f"{counted(len(rows) - len(distinct), 'repeated row')} counted only once.")
    scored = distinct.dropna(subset="score")
    clashes = scored[scored.duplicated(run)]
    if len(clashes):
        row = clashes.iloc[0]
        session = f", session {row.session}" if row.session else ""
        raise ValueError(
            f"{title}: {row.pipeline!r} has several different scores for subject {row.subject}"
            f"{session}, so the results join runs that they do not tell apart. Add a column that "
            "does (session, evaluation, paradigm, events, cv or seed), or keep one run. If the "
            "runs had different data, give each data set its own --name."
        )
    if scored.duplicated([*_CELL, "pipeline"]).any():
        notes.append("Runs that differ only in their seed or permutation were averaged.")
    seeds = scored.groupby("pipeline")["seed"].agg(lambda column: frozenset(column.dropna()))
    if seeds.nunique() > 1:
        notes.append("The pipelines were run with different seeds, so their folds may differ.")
    return distinct, notes


def _check_folds(rows: pd.DataFrame, title: str) -> None:
    """Refuse to set a score by run against a shuffled one, as joined folders can."""
    is_by_run = rows["split"] == BY_RUN.name
    has_rival_by_run = is_by_run.groupby([rows[column] for column in _CELL]).transform("any")
    shuffled = rows[has_rival_by_run & ~is_by_run]
    if len(shuffled):
        row = shuffled.iloc[0]
        raise ValueError(
            f"{title}: {row.pipeline!r} has only a shuffled score for subject {row.subject}, where "
            "another run found a confound and scored by run. Run both benchmarks with this "
            "release on the same subjects, or both with --split runs."
        )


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
            f"{listed(places)}. Scores are missing there for {listed(incomplete)}."
        )
    return notes
