"""What the user must hear about a subject's sessions, before any score on them is believed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from moabb_mmi.names import spoken
from moabb_mmi.protocol.confounds import (
    INSEPARABLE,
    SHARED,
    confound_warning,
)
from moabb_mmi.protocol.evaluations import BY_TIME, SHUFFLED, Evaluation, Mode, Split
from moabb_mmi.study.design import Design
from moabb_mmi.study.sessions import Sessions


def split_warnings(
    sessions: Sessions, evaluation: Evaluation, mode: Mode, split: Split
) -> Iterator[str]:
    """Say where this way of splitting can mislead, and what it assumes or leaves out."""
    if split == SHUFFLED if evaluation.is_within else mode.is_labeled:
        yield from _confound_warnings(sessions, evaluation.is_within)
    if split == BY_TIME if evaluation.is_within else mode.share or mode.is_curve:
        for order in dict.fromkeys(filter(None, map(sessions.assumed_order, sessions.rows))):
            yield (
                "The order of recording is not known, so earlier and later trials are taken from "
                f"an assumed one: {order}."
            )
    if evaluation.held_out == "session" and _groups_span_sessions(sessions):
        yield (
            "Some trials of a session share samples with those of another, or are copies of "
            "them. Each fit leaves out those of its test session, which MOABB's would train on."
        )


def doubts(sessions: Sessions, evaluation: Evaluation) -> Iterator[str]:
    """Say what can be scored in place of a session that no folds can score soundly."""
    for design in map(sessions.design, sessions.rows):
        if evaluation.is_within and INSEPARABLE in design.confounds:
            yield from _cures_of_inseparable(design)


def _confound_warnings(sessions: Sessions, is_within: bool) -> Iterator[str]:
    affected = defaultdict(list)
    for name in sessions.rows:
        for confound in sessions.design(name).confounds:
            if is_within or confound != SHARED:  # an offer takes whole groups
                affected[confound].append(name)
    for confound, names in affected.items():
        yield confound_warning(confound, names, is_within)


def _cures_of_inseparable(design: Design) -> Iterator[str]:
    if choices := design.separable_classes():
        apart = [name for name in design.names if name not in choices[0]]
        options = [f"--events {' '.join(classes)}" for classes in choices]
        yield (
            f"The trials of {spoken(apart)} were recorded apart from the others, so these classes "
            f"cannot be ranked together. What can be ranked is {spoken(options, 'or')}."
        )
    elif design.has_groups:
        yield (
            "The trials form too few groups for folds that keep each group whole. Use the "
            "recordings without augmentation, and windows that do not overlap."
        )


def _groups_span_sessions(sessions: Sessions) -> bool:
    groups = np.concatenate([np.unique(sessions.groups[rows]) for rows in sessions.rows.values()])
    return len(groups) > len(set(groups))
