"""Which data sets a meta-analysis may combine: like protocols, and other people."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from moabb_mmi.names import counted, name_key
from moabb_mmi.protocol.columns import COMPARED
from moabb_mmi.report.results.comparison import Comparison, ordered_by_lead
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.statistics.combined import combined_tests
from moabb_mmi.report.statistics.paired import Pair

# Data sets must agree in these. Their classes, windows, channels and folds may each be their own.
_ALIKE = (
    "evaluation",
    "metric",
    "metric_assumed",
    "fmin",
    "fmax",
    "data_size",
    "adapt",
    "calibration_trials",
    "with_sources",
    "simulated",
)
# MOABB publishes each of these studies as several data sets, with people in common.
_STUDIES = re.compile(
    "castillos|erpcore2021|guttmannflury2025|kojima2024|lee2019|lee2021mobile|mamem"
    "|martinezcagigal2023|nguyen2017|physionet|shin2017|alex(?=mi|andremotor)"
    r"|bi201\d[ab]|cattan2019vr|bnci\d{7}|dreyer2023[abc]"
)
_PEOPLE = {
    "dreyer2023": {"dreyer2023a", "dreyer2023b", "dreyer2023c"},
    "biil": {"bi2014a", "bi2014b", "bi2015a", "bi2015b", "cattan2019vr"},
}


@dataclass(frozen=True)
class MetaAnalysis:
    """Comparisons on different data sets, each with people of its own."""

    members: list[Comparison]
    title: str

    @property
    def order(self) -> list[str]:
        """The pipelines, by their lead over the others."""
        return ordered_by_lead(self.members)

    @property
    def protocols(self) -> list[Protocol]:
        """The protocol of each member."""
        return [member.protocol for member in self.members]

    @property
    def marks(self) -> Marks:
        """The daggers of the pipelines, on any of the data sets."""
        return Marks.joined(member.marks for member in self.members)

    @property
    def settings(self) -> list[str]:
        """The phrases of the settings that all members have."""
        return _shared_settings(self.members)

    def tests(self, pairs: Sequence[Pair] | None = None) -> pd.DataFrame:
        """Test these pairs, or all, on the data sets that have both pipelines."""
        scores = [member.scores for member in self.members]
        return combined_tests(scores, self.order, pairs, self.protocols[0].scale)

    def shared_tests(self, pairs: Sequence[Pair] | None = None) -> pd.DataFrame:
        """Test those of the pairs that more than one data set has."""
        tests = self.tests(pairs)
        return tests[tests["datasets"] > 1].reset_index(drop=True)

    def having(self, pair: Pair) -> list[Comparison]:
        """Return the members on which a pair is tested."""
        return [
            member
            for member in self.members
            if len(member.scores) > 1 and set(pair) <= set(member.scores)
        ]


def meta_analyses(comparisons: Sequence[Comparison]) -> tuple[list[MetaAnalysis], dict[str, str]]:
    """Return the meta-analyses, and by its title why a comparison is in none."""
    groups = []
    reasons: dict[str, str] = {}
    for alike in _grouped(comparisons, _ALIKE):
        # Of two tasks or windows on one data set, each joins only its like on other data sets.
        for candidates in _grouped(alike, _varied_within_a_dataset(alike)):
            members, left_out = _of_different_people(candidates)
            reasons |= left_out
            if len(members) > 1:
                groups.append(members)
    combined = {member.title for members in groups for member in members}
    for comparison in comparisons:
        if comparison.title not in combined and comparison.title not in reasons:
            reason = _why_alone(comparison, comparisons)
            if reason:
                reasons[comparison.title] = reason
    return _with_distinct_titles([MetaAnalysis(group, _title(group)) for group in groups]), reasons


def _grouped(comparisons: Iterable[Comparison], columns: Sequence[str]) -> list[list[Comparison]]:
    groups = defaultdict(list)
    for comparison in comparisons:
        groups[tuple(getattr(comparison.protocol, name) for name in columns)].append(comparison)
    return list(groups.values())


def _varied_within_a_dataset(alike: Sequence[Comparison]) -> list[str]:
    varied = set()
    for first, *others in _grouped(alike, ["dataset"]):
        for other in others:
            varied.update(first.protocol.differs_in(other.protocol))
    return [name for name in COMPARED if name in varied]


def _of_different_people(candidates: list[Comparison]) -> tuple[list[Comparison], dict[str, str]]:
    """Keep the largest of data sets that share people, and say by title why the others go."""
    kept: list[str] = []
    reasons = {}
    for candidate in sorted(candidates, key=lambda comparison: -len(comparison.scores)):
        name = candidate.protocol.dataset
        overlapping = [other for other in kept if _people(other) & _people(name)]
        if overlapping:
            reasons[candidate.title] = (
                f"{name} has people in common with {overlapping[0]}, so it is left out of tests "
                "across data sets."
            )
        else:
            kept.append(name)
    return [member for member in candidates if member.protocol.dataset in kept], reasons


def _why_alone(comparison: Comparison, comparisons: Sequence[Comparison]) -> str:
    """Name what parts a comparison from the most similar one on another data set, if any."""
    protocol = comparison.protocol
    alike = [other for other in comparisons if not protocol.differs_in(other.protocol, _ALIKE)]
    varied = _varied_within_a_dataset(alike)
    has_alike = any(other.protocol.dataset != protocol.dataset for other in alike)
    candidates, columns = (alike, varied) if has_alike else (comparisons, _ALIKE)
    others = [other.protocol for other in candidates if other.protocol.dataset != protocol.dataset]
    others = [other for other in others if protocol.differs_in(other, columns)]
    if not others:
        return ""
    nearest = min(others, key=lambda other: len(protocol.differs_in(other, columns)))
    differing = protocol.differs_in(nearest, columns)
    reason = (
        f"These scores are not combined with those of {nearest.dataset}, since they differ in "
        f"{protocol.contrast(nearest, differing)}."
    )
    if has_alike:
        reason += (
            " Where one data set has several such settings, each joins only its like. Report one "
            "setting of each data set to combine them."
        )
    elif "metric" in differing:
        reason += " --metric gives benchmark folders one metric."
    return reason


def _shared_settings(members: Sequence[Comparison]) -> list[str]:
    first, *others = (member.protocol.settings() for member in members)
    return [phrase for phrase in first if all(phrase in other for other in others)]


def _title(members: Sequence[Comparison]) -> str:
    """Give the number of data sets, and the shared settings that the members' titles name."""
    protocol = members[0].protocol
    parts = [f"Across {counted(len(members), 'data set')}"]
    if protocol.evaluation:
        parts.append(protocol.evaluation_name)
    for phrase in _shared_settings(members):
        if any(phrase in member.title for member in members):
            parts.append(phrase)
    return " · ".join(dict.fromkeys([*parts, protocol.metric_name]))


def _with_distinct_titles(analyses: list[MetaAnalysis]) -> list[MetaAnalysis]:
    counts = Counter(analysis.title for analysis in analyses)
    distinct = []
    for analysis in analyses:
        if counts[analysis.title] > 1:
            members = "; ".join(member.title for member in analysis.members)
            analysis = replace(analysis, title=f"{analysis.title} ({members})")
        distinct.append(analysis)
    return distinct


def _people(dataset: str) -> set[str]:
    """Name the groups of people that a data set was recorded from."""
    key = name_key(dataset)
    key = re.sub(r"^(\d{3})(20\d\d)$", r"bnci\2\1", key)  # old MOABB wrote 001-2014
    study = _STUDIES.match(key)
    return {study[0]} if study else _PEOPLE.get(key, {dataset})
