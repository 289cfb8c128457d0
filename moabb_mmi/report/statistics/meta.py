"""Which data sets a meta-analysis may combine: like protocols, and other people."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from moabb_mmi.names import counted, name_key
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.results.protocol import Protocol
from moabb_mmi.report.statistics.paired import Pair, combined_tests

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

    @property
    def means(self) -> pd.DataFrame:
        """The means of pipelines by data sets, ordered by their lead over the others."""
        means = pd.DataFrame({one.protocol.dataset: one.scores.mean() for one in self.members})
        lead = self.protocols[0].scale.sign * (means - means.mean()).mean(axis=1)
        return means.loc[lead.sort_index().sort_values(ascending=False, kind="stable").index]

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
        first, *others = (protocol.settings() for protocol in self.protocols)
        return [phrase for phrase in first if all(phrase in other for other in others)]

    @property
    def title(self) -> str:
        """The number of data sets, and what tells this meta-analysis from the others."""
        first = self.members[0]
        evaluation = [first.protocol.evaluation_name] if first.protocol.evaluation else []
        details = [phrase for phrase in self.settings if phrase in first.title]
        parts = [f"Across {counted(len(self.members), 'data set')}", *evaluation, *details]
        return " · ".join(dict.fromkeys([*parts, first.protocol.metric_name]))

    def tests(self, pairs: Sequence[Pair] | None = None) -> pd.DataFrame:
        """Test these pairs, or all, on the data sets that have both pipelines."""
        return combined_tests(
            [one.scores for one in self.members],
            list(self.means.index),
            pairs,
            self.protocols[0].scale.sign,
        )


def meta_analyses(found: Iterable[Comparison]) -> tuple[list[MetaAnalysis], dict[str, str]]:
    """Return the meta-analyses, and by its title why a comparison was kept out of one."""
    analyses, reasons = [], {}
    for alike in _grouped(found, _likeness):
        has_twins = len({member.protocol.dataset for member in alike}) < len(alike)
        # Of two tasks on one data set, each joins only the same task on other data sets.
        for group in _grouped(alike, lambda p: replace(p, dataset="")) if has_twins else [alike]:
            kept: dict[str, set[str]] = {}
            for member in sorted(group, key=lambda member: -len(member.scores)):
                name, people = member.protocol.dataset, _people(member.protocol.dataset)
                if shared := [other for other in kept if kept[other] & people]:
                    reasons[member.title] = (
                        f"{name} has people in common with {shared[0]}, so it is left out of "
                        "tests across data sets."
                    )
                else:
                    kept[name] = people
            if len(kept) > 1:
                analyses.append(MetaAnalysis([m for m in group if m.protocol.dataset in kept]))
    return analyses, reasons


def _people(dataset: str) -> set[str]:
    """Name the groups of people that a data set was recorded from."""
    key = name_key(dataset)
    key = re.sub(r"^(\d{3})(20\d\d)$", r"bnci\2\1", key)  # old MOABB wrote 001-2014
    study = _STUDIES.match(key)
    return {study[0]} if study else _PEOPLE.get(key, {dataset})


def _likeness(protocol: Protocol) -> Hashable:
    band, folds = (protocol.fmin, protocol.fmax), protocol.cv
    scoring = (protocol.evaluation, protocol.metric, protocol.metric_assumed, folds)
    training = (protocol.data_size, protocol.adapt, protocol.calibration_trials)
    return (*scoring, band, *training, protocol.with_sources, protocol.simulated)


def _grouped(
    found: Iterable[Comparison], key: Callable[[Protocol], Hashable]
) -> list[list[Comparison]]:
    groups = defaultdict(list)
    for comparison in found:
        groups[key(comparison.protocol)].append(comparison)
    return list(groups.values())
